/** Makes definitions of the classes that `fornix/_junifer/registered.py` described. */
import { IMAGE_TYPES, problem } from "@fornix/components";
import type { CheckRequest, CheckResponse } from "@fornix/contracts";
import { suggest } from "@fornix/errors";
import type { NdArray } from "@fornix/images";
import * as z from "zod";
import type { Parameters } from "../parameters.js";
import { BUILT_IN_TYPES } from "../built-in-types.js";
import type { OutputKind, Requirements } from "../definitions.js";
import { RESULT_KINDS } from "../output-kinds.js";
import type { Invoke } from "../python/calls.js";
import { type Changed, buildChangedImage } from "./changed-image.js";
import { runOnElement } from "./element.js";
import {
  type Hosted,
  type HostedGrabber,
  type HostedMarker,
  type HostedOutput,
  type HostedStep,
  reportingErrors,
} from "./hosted.js";
import { listNeeds } from "./needs.js";

interface ClassFields {
  readonly kind: string;
  readonly summary?: string;
  readonly requires: Requirements;
  readonly arguments: readonly { readonly name: string; readonly isRequired: boolean; readonly default?: unknown }[];
  /** For a class with `**kwargs`: the keys that it or its ancestors mention. */
  readonly otherKeys: readonly string[] | null;
  /** Null if only an instance can tell. */
  readonly dataTypes: readonly string[] | null;
}

/** What an instance says of itself. */
interface Inspected {
  readonly runs: boolean;
  /** Whether it runs on the type without an `on`. */
  readonly isDefault: boolean;
  readonly words?: readonly string[];
  readonly name?: string;
  readonly outputs?: Readonly<Record<string, OutputKind>>;
}

function buildClass({ kind, summary, requires, arguments: listed, otherKeys }: ClassFields): Hosted {
  const shape = Object.fromEntries(
    listed.map(({ name, isRequired, default: value }) => {
      const any = z.unknown();
      return [name, isRequired ? any.nonoptional() : value === undefined ? any.optional() : any.default(value)];
    }),
  );
  const names = Object.keys(shape);
  return {
    kind,
    summary,
    requires,
    parameters: otherKeys ? z.looseObject(shape) : z.strictObject(shape),
    review: (parameters) =>
      Object.keys(parameters)
        .filter((key) => otherKeys && !otherKeys.includes(key))
        .map((parameter) => ({
          parameter,
          warning: `${kind} takes any key, but its code never names this one. ${suggest(parameter, names)}`,
        })),
  };
}

function inspectClass(
  { kind }: ClassFields,
  invoke: Invoke,
  [parameters, { dataType, idle = false }]: [Parameters, CheckRequest],
  describe: (found: Inspected) => Partial<CheckResponse>,
): Promise<Partial<CheckResponse>> {
  async function inspect(): Promise<Partial<CheckResponse>> {
    const allTypes = [...new Set([...BUILT_IN_TYPES, dataType])];
    const found = (await invoke("check", { parameters, dataType, idle, allTypes })) as Inspected;
    const onlyIfNamed = !found.isDefault;
    if (!found.runs) return { onlyIfNamed, problems: [problem(["on"], `${kind} does not run on ${dataType}.`)] };
    return { onlyIfNamed, needs: listNeeds(found.words ?? [], parameters, dataType), ...describe(found) };
  }
  return reportingErrors(inspect());
}

export const buildHostedMarker = (fields: ClassFields, invoke: Invoke): HostedMarker => ({
  ...buildClass(fields),
  dataTypes: fields.dataTypes ?? BUILT_IN_TYPES,
  inspect: (...given) =>
    inspectClass(fields, invoke, given, ({ name, outputs = {} }) => ({
      defaultName: name,
      outputs: Object.entries(outputs).map(([output, kind]) => ({ name: output, kind: RESULT_KINDS[kind] })),
    })),
  async compute(parameters, name, access) {
    type Sent = Omit<HostedOutput, "values"> & { readonly values: NdArray<Float64Array> };
    const outputs = (await runOnElement(invoke, { parameters, name }, access)) as Record<string, Sent>;
    return Object.fromEntries(
      Object.entries(outputs).map(([key, each]) => [key, { ...each, values: each.values.data }]),
    );
  },
});

export const buildHostedStep = (fields: ClassFields, invoke: Invoke): HostedStep => ({
  ...buildClass(fields),
  dataTypes: fields.dataTypes ?? IMAGE_TYPES,
  inspect: (parameters, request) =>
    inspectClass(fields, invoke, [parameters, request], ({ words }) => ({
      offers: words?.includes("mask") ? [{ dataType: request.dataType, name: "mask", space: "" }] : [],
    })),
  apply: async (image, parameters, access) =>
    buildChangedImage(image, (await runOnElement(invoke, { parameters }, access)) as Changed, access),
});

export const buildHostedGrabber = (fields: ClassFields, invoke: Invoke): HostedGrabber => ({
  ...buildClass(fields),
  invoke,
});
