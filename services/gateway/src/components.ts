/** Has each service check its components. The gateway knows no kind by name. */
import { problem } from "@fornix/components";
import type { Call, CheckResponse, Component, DescribeResponse, Pipeline, Storage } from "@fornix/contracts";
import { suggest } from "@fornix/errors";
import type { Report } from "./plan.js";

/** The two methods that all four services have. */
export type Checker = Pick<Storage, "describe" | "check">;

/** A component that passed its check, on one data type if it is a step or marker. */
export interface Checked extends Pick<
  CheckResponse,
  | "needs"
  | "offers"
  | "outputs"
  | "elementKeys"
  | "extensions"
  | "cautions"
  | "effects"
  | "joinable"
  | "defaultName"
  | "wording"
  | "storagePolicy"
> {
  readonly at: readonly (string | number)[];
  readonly component: Component;
  readonly dataType: string;
  readonly revision: number;
  /** Of the service that offers it. */
  readonly version: string;
}

export interface Written {
  readonly kind: string;
  readonly [parameter: string]: unknown;
}

export interface ComponentChecks {
  /** Whether the service takes branches and joined runs. */
  readonly namedImages: boolean;
  hasParameter(kind: string, parameter: string): Promise<boolean>;
  /** For a data grabber or storage. */
  one(at: Checked["at"], written: Written): Promise<Checked | undefined>;
  /** For a step or marker: once for each type that it runs on. `available` is undefined if the grabber failed. */
  onTypes(
    at: Checked["at"],
    written: Written,
    on: readonly string[] | null | undefined,
    available: readonly string[] | undefined,
  ): Promise<Checked[]>;
}

export async function checksBy(
  service: Checker,
  pipeline: Pipeline,
  report: Report,
  call: Call,
  idle = false,
): Promise<ComponentChecks> {
  const { kinds, version, namedImages = false }: DescribeResponse = await service.describe({ brief: true }, call);
  const kindOf = (written: Written): (typeof kinds)[number] | undefined =>
    kinds.find(({ name }) => name === written.kind);

  /** `skip` is given for a type that the pipeline has not named, and is called if the component leaves that alone. */
  async function check(
    at: Checked["at"],
    written: Written,
    dataType = "",
    skip?: () => void,
  ): Promise<Checked | undefined> {
    const { kind, ...parameters } = written;
    const { folder, workingFolder } = pipeline;
    const request = { component: { kind, parameters }, dataType, folder, workingFolder, idle };
    const response = await service.check(request, call);
    if (skip && response.onlyIfNamed) return void skip();
    for (const found of response.problems) report(at, found);
    if (response.problems.some(({ warning }) => !warning)) return undefined;
    const component = { kind, parameters: response.parameters };
    return { ...response, at, component, dataType, version, revision: kindOf(written)?.revision ?? 0 };
  }

  return {
    namedImages,
    async hasParameter(kind, parameter) {
      const described = (await service.describe({ brief: false }, call)).kinds.find(({ name }) => name === kind);
      return Object.hasOwn((described?.parametersSchema?.properties as object | undefined) ?? {}, parameter);
    },
    one: check,
    async onTypes(at, written, on, available) {
      const supported = kindOf(written)?.dataTypes ?? [""];
      const asked = [...new Set(on ?? supported)];
      const known = kindOf(written) !== undefined && available !== undefined;
      const absent = known ? asked.filter((type) => supported.includes(type) && !available.includes(type)) : [];
      if (absent.length === asked.length) {
        const message = `${written.kind} runs on ${asked.join(", ")}, but the data grabber's \`types\` are ${available?.join(", ")}.`;
        report(at, problem(["on"], message));
        // Its parameters may be wrong as well.
        if (asked.length > 0) await check(at, written, asked[0]);
      } else if (on) {
        for (const type of absent)
          report(at, problem(["on"], `The data grabber has no ${type}, so it is skipped.`, true));
      }
      const checked = [];
      const skipped: string[] = [];
      for (const type of asked.filter((each) => !absent.includes(each)))
        checked.push(await check(at, written, type, on ? undefined : () => skipped.push(type)));
      if (skipped.length > 0 && skipped.length === checked.length)
        report(
          at,
          problem(
            ["on"],
            `${written.kind} is not set to run on ${skipped.join(", ")}. Check \`on\` and the data grabber's \`types\`.`,
          ),
        );
      return checked.filter((each) => each !== undefined);
    },
  };
}

/** What a step's `required_data_types` lacks. */
export function checkRequiredTypes(
  at: Checked["at"],
  types: readonly string[],
  available: readonly string[],
  report: Report,
): void {
  for (const type of types.filter((each) => !available.includes(each))) {
    report(at, problem(["required_data_types"], `The data grabber has no "${type}". ${suggest(type, available)}`));
  }
}
