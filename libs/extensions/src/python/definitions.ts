/** Makes ordinary definitions of those that a Python module described. Their functions call its process. */
import type { NdArray } from "@fornix/images";
import type { Parameters } from "../parameters.js";
import type { Role } from "../define.js";
import type {
  ElementInput,
  ImageChange,
  MarkerInput,
  MeasureInput,
  OutputKinds,
  Requirements,
} from "../definitions.js";
import { fault, nameSubject, type Origin, withErrorOrigin } from "../error-origin.js";
import { buildHostedGrabber, buildHostedMarker, buildHostedStep } from "../junifer/builders.js";
import type { Entry } from "../entry.js";
import { createCallbacks } from "./callbacks.js";
import type { Invoke } from "./calls.js";
import { completeOutputs, measureRegions, type ReturnedOutputs } from "./outputs.js";
import { convertParameters, type JsonSchema } from "./parameters.js";
import { createRunner } from "./runner.js";

/** Makes a definition of the fields that Python gave. It is checked afterwards, as any extension's. */
type Builder = (fields: never, invoke: Invoke) => object;

/** Fields that are not listed go into the definition as they are. */
interface ComputingFields {
  readonly parameters?: JsonSchema;
  readonly requires?: Requirements;
  readonly extraInputs?: readonly string[];
  /** The items that it reads of the data type that it runs on, such as "confounds". */
  readonly items?: readonly string[];
  /** What the method `run` is called for: a region's voxels, or a step's part of the image. Null is once. */
  readonly form?: "voxels" | "series" | "volume" | "whole" | null;
}

function buildComputing({ parameters, requires, extraInputs = [], items = [], ...rest }: ComputingFields): object {
  const { form: _, ...fields } = rest;
  const ownItems = (_: unknown, type: string): string[] => [...extraInputs, ...items.map((item) => `${type}.${item}`)];
  return {
    ...fields,
    parameters: convertParameters(parameters),
    // Python has looked for its own packages.
    requires: requires && { ...requires, packages: undefined },
    extraInputs: items.length > 0 && Array.isArray(extraInputs) ? ownItems : extraInputs,
  };
}

/** Gives a function that calls the method `run` on an element, with a piece of its data or without. */
function bindElement(
  invoke: Invoke,
  input: ElementInput,
  parameters: Parameters,
): (piece?: object) => Promise<unknown> {
  const { element, dataType, signal, warn } = input;
  const callbacks = createCallbacks(input);
  return (piece) => invoke("run", { element, dataType, parameters, piece }, { callbacks, signal, warn });
}

function buildMarker(fields: ComputingFields & { readonly outputs: OutputKinds }, invoke: Invoke): object {
  return {
    ...buildComputing(fields),
    async compute(input: MarkerInput & Partial<MeasureInput>, parameters: Parameters) {
      const run = bindElement(invoke, input, parameters) as (piece?: object) => Promise<ReturnedOutputs>;
      const { regions } = input;
      const returned = await (regions && fields.form === "voxels" ? measureRegions(regions, run) : run());
      return completeOutputs(returned, fields.outputs, regions?.names);
    },
  };
}

/** The image and the result, each here and in Python, and the copy that is kept of the result. */
const WHOLE_STEP_COPIES = 5;

function buildStep(fields: ComputingFields, invoke: Invoke): object {
  return {
    ...buildComputing(fields),
    async prepare(input: ElementInput, parameters: Parameters): Promise<ImageChange> {
      const run = bindElement(invoke, input, parameters);
      async function change(values: NdArray, indices?: NdArray): Promise<NdArray> {
        const changed = (await run({ values, indices })) as NdArray | number;
        const shape = typeof changed === "number" ? [] : changed.shape;
        if (shape.join() === values.shape.join()) return changed as NdArray;
        throw new Error(
          `It got the shape (${values.shape.join(", ")}), but returned (${shape.join(", ")}). A step must keep the shape.`,
        );
      }
      if (fields.form === "series") return { eachBlock: change };
      if (fields.form === "volume") return { eachVolume: (volume) => change(volume) };
      return fields.form === "whole"
        ? { whole: change, copies: WHOLE_STEP_COPIES }
        : { keep: (await run()) as number[] };
    },
  };
}

const BUILDERS: Readonly<Partial<Record<Role, Builder>>> = {
  marker: buildMarker,
  measure: buildMarker,
  preprocessor: buildStep,
  "junifer marker": buildHostedMarker,
  "junifer preprocessor": buildHostedStep,
  "junifer data grabber": buildHostedGrabber,
  "data type": (fields: object) => fields,
  regions: (fields: object) => fields,
};

export function buildEntries(whole: Origin): Entry[] {
  const described = whole.source.python ?? [];
  // junifer's pipelines also list modules that only help others.
  if (described.length === 0 && !whole.source.packages.junifer)
    throw fault(
      whole,
      "It defines nothing. Decorate a function with `measure`, `marker` or `step` from `fornix`, or register something with junifer.",
    );
  const call = createRunner(whole.source);
  return described.map(({ role, file, line, fields }, position) => {
    const origin = { ...whole, file, line, subject: nameSubject(role, fields) };
    const build = BUILDERS[role];
    if (!build) throw fault(origin, "It cannot be written in Python.");
    const invoke: Invoke = (method, given, context) =>
      call({ ...context, definition: position, origin, method, arguments: given });
    return { role, origin, definition: withErrorOrigin(origin, () => build(fields as never, invoke)) };
  });
}
