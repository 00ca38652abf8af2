import { resolve } from "node:path";
import {
  compareElements,
  type Element,
  ElementState,
  elementToJson,
  type Outcome,
  type Problem,
  RunOptions as WireOptions,
  RunPlan,
  type RunResponse,
} from "@fornix/contracts";
import { asFornixError, badRequest, FornixError, messageOf, required } from "@fornix/errors";
import * as z from "zod";
import { type GatewayOptions, gatewayOptions, loadWiring, streamFrom } from "./gateway.js";
import { checkedOptions } from "./options.js";

export interface RunOptions extends GatewayOptions {
  /** Only these elements, each written as for `--element`. */
  readonly elements?: readonly string[];
  /** How many elements to work on at once. Default: the cores on offer. */
  readonly jobs?: number;
  /** Such as "600M" or "4G". Default: half of what there is. */
  readonly memory?: string;
  /** Also compute what is up to date. */
  readonly force?: boolean;
  /** First keep junifer's results in the store as this pipeline's, if they agree with it. */
  readonly adopt?: boolean;
  /** Services and back ends that run elsewhere, each written as for `--connect`. */
  readonly connect?: readonly string[];
  /** Where the relative paths of a pipeline object start. Default: the current folder. */
  readonly folder?: string;
  /** Is told each event. If it throws, the run ends with that error. */
  readonly onProgress?: (event: RunEvent) => void;
}

export interface RunOutcome {
  /** Such as `{ subject: "01", task: "rest" }`. */
  readonly element: Readonly<Record<string, string>>;
  readonly state: "stored" | "up-to-date" | "failed" | "skipped";
  /** Why it failed or was skipped. */
  readonly reason?: string;
  /** The features that a rule such as `min_time` excludes it from. It is skipped if they are all that it has. */
  readonly excluded?: readonly string[];
  readonly warnings: readonly string[];
}

/** Later releases may add other types. */
export type RunEvent =
  | { readonly type: "warning"; readonly message: string }
  | { readonly type: "planned"; readonly total: number; readonly features: readonly string[] }
  | { readonly type: "started"; readonly element: RunOutcome["element"] }
  | ({ readonly type: "finished"; readonly done: number; readonly total: number } & RunOutcome);

export interface RunResult {
  /** The store, or the pattern of its files if each element has its own. */
  readonly location: string;
  readonly features: readonly string[];
  /** In the elements' order. */
  readonly outcomes: readonly RunOutcome[];
  /** Those of the outcomes that failed. */
  readonly failed: readonly RunOutcome[];
  /** About the pipeline as a whole. */
  readonly warnings: readonly string[];
}

const runOptions = gatewayOptions.extend({
  // An empty list would select everything.
  elements: z.array(z.string()).min(1).optional(),
  jobs: z.int().min(1).max(9999).optional(),
  memory: z.string().optional(),
  force: z.boolean().optional(),
  adopt: z.boolean().optional(),
  connect: z.array(z.string()).optional(),
  folder: z.string().optional(),
  onProgress: z.custom<RunOptions["onProgress"]>((value) => typeof value === "function").optional(),
});

/**
 * Computes and stores what is missing or stale, as `fornix run` does. The pipeline is a YAML file's path, or an object
 * with the same keys. A wrong pipeline is an error; a failed element is an outcome.
 */
export async function runPipeline(pipeline: string | object, options: RunOptions = {}): Promise<RunResult> {
  checkedOptions("runPipeline", z.object({ pipeline: z.union([z.string().min(1), z.looseObject({})]) }), { pipeline });
  const checked = checkedOptions("runPipeline", runOptions, options);
  const { elements, jobs, force, adopt, connect, folder, onProgress } = checked;
  const [{ capacityOf, parseSize, readSelectors }, { formatProblem, loadPipeline, pipelineFromText }, yaml] =
    await Promise.all([loadWiring(), import("@fornix/pipeline"), import("yaml")]);
  let memory: number | undefined;
  try {
    memory = checked.memory === undefined ? undefined : parseSize(checked.memory);
  } catch (error) {
    throw badRequest(`runPipeline: memory: ${messageOf(error)}`);
  }
  const fromFile = typeof pipeline === "string";
  if (fromFile && folder !== undefined) {
    throw badRequest(`runPipeline: the paths in ${pipeline} start from its own folder. Leave \`folder\` out.`);
  }
  const { pipeline: loaded, ...needs } = fromFile
    ? loadPipeline(pipeline)
    : pipelineFromText(
        yaml.default.stringify(pipeline, { aliasDuplicateObjects: false, compat: "yaml-1.1" }),
        "pipeline",
        resolve(folder ?? "."),
      );
  const request = {
    pipeline: loaded,
    options: WireOptions.create({ selectors: readSelectors(elements), jobs, memoryBytes: memory, force, adopt }),
  };
  const choice = { ...needs, connect, capacity: capacityOf({ jobs, memory }), computing: true };
  return follow(
    streamFrom(checked, choice, (gateway, call) => gateway.run(request, call)),
    // The user has never seen the lines of an object's YAML.
    (problem) => formatProblem(loaded.name, fromFile ? problem : { ...problem, line: 0 }),
    onProgress ?? (() => undefined),
  );
}

function outcomeOf({ state, due, reason, warnings, excluded }: Outcome, element: Element): RunOutcome {
  const common = {
    element: elementToJson(element),
    warnings,
    ...(excluded && { excluded: excluded.features.map(({ name }) => name) }),
  };
  if (state === ElementState.STORED) return { ...common, state: due.length > 0 ? "stored" : "up-to-date" };
  return { ...common, state: state === ElementState.SKIPPED ? "skipped" : "failed", reason };
}

async function follow(
  responses: AsyncIterable<RunResponse>,
  describe: (problem: Problem) => string,
  tell: (event: RunEvent) => void,
): Promise<RunResult> {
  const [errors, warnings]: string[][] = [[], []];
  const ended: { element: Element; outcome: RunOutcome }[] = [];
  let plan = RunPlan.create();
  let location: string | undefined;
  const features = (): string[] => plan.features.map(({ name }) => name);
  try {
    for await (const response of responses) {
      const event = response.event?.event;
      switch (event?.$case) {
        case "problem": {
          const message = describe(event.problem);
          (event.problem.warning ? warnings : errors).push(message);
          if (event.problem.warning) tell({ type: "warning", message });
          break;
        }
        case "plan":
          plan = event.plan;
          tell({ type: "planned", total: plan.elements, features: features() });
          break;
        case "started":
          tell({ type: "started", element: elementToJson(event.started) });
          break;
        case "outcome": {
          const element = required(event.outcome.element, "The element");
          const outcome = outcomeOf(event.outcome, element);
          ended.push({ element, outcome });
          tell({ type: "finished", done: ended.length, total: plan.elements, ...outcome });
          break;
        }
        case "summary":
          location = event.summary.location;
      }
    }
  } catch (error) {
    if (errors.length === 0) throw error;
    const { kind, message } = asFornixError(error);
    throw new FornixError(kind, [...errors, message].join("\n"));
  }
  if (location === undefined) throw new FornixError("internal", "The gateway ended the run without a summary.");
  const outcomes = ended.sort((a, b) => compareElements(a.element, b.element)).map(({ outcome }) => outcome);
  return {
    location,
    features: features(),
    outcomes,
    failed: outcomes.filter(({ state }) => state === "failed"),
    warnings,
  };
}
