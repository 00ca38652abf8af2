/** What every call on a pipeline starts with: its plan, and the elements that it is about. */
import {
  type Call,
  type Element,
  ElementState,
  type Outcome,
  type Pipeline,
  type Problem,
  type RunEvent,
  type RunRequest,
  type Selector,
} from "@fornix/contracts";
import { badRequest, counted, required, suggest } from "@fornix/errors";
import { compile } from "./compile.js";
import { type Events, problemEvent, warningEvent } from "./events.js";
import { type HeldStudy, holdStudy } from "./holding.js";
import type { Plan, Services } from "./plan.js";
import { prefixesOf, select } from "./selection.js";

export interface Selected {
  readonly elements: readonly Element[];
  /** Selected candidates that lack some file. */
  readonly leftOut: readonly Outcome[];
  /** Whether no selector narrowed the study. */
  readonly whole: boolean;
}

export interface Study extends Selected, Pick<HeldStudy, "hold" | "fetches"> {
  readonly plan: Plan;
  readonly services: Services;
}

/** Tells the problems, and then refuses the pipeline unless it gave a result. */
export function* accepted<T>(
  pipeline: Pipeline,
  result: T | undefined,
  problems: readonly Problem[],
): Generator<RunEvent, T> {
  yield* problems.map(problemEvent);
  if (result) return result;
  const errors = counted(problems.filter(({ warning }) => !warning).length, "error");
  throw badRequest(`${pipeline.name} has ${errors}. Nothing was computed.`);
}

/** Checks a pipeline and holds its study, which the caller must close. */
export async function* holdPipeline(
  { pipeline: sent, options }: RunRequest,
  services: Services,
  call: Call,
  computing = true,
): AsyncGenerator<RunEvent, HeldStudy> {
  const pipeline = required(sent, "The pipeline");
  const compiled = await compile(pipeline, services, call, computing);
  const plan = narrowed(yield* accepted(pipeline, compiled.plan, compiled.problems), options?.features ?? []);
  return holdStudy(plan, services.datagrabber, call);
}

export const buildStudy = ({ plan, hold, fetches }: HeldStudy, selected: Selected, services: Services): Study => ({
  ...selected,
  plan,
  services,
  hold,
  fetches,
});

export async function* withStudy(
  request: RunRequest,
  services: Services,
  call: Call,
  use: (study: Study) => Events,
  computing = true,
): Events {
  const held = yield* holdPipeline(request, services, call, computing);
  let summary, warnings;
  try {
    yield* held.warnings.map(warningEvent);
    const selected = yield* resolveSelection(held, held.plan, request.options?.selectors ?? []);
    summary = yield* use(buildStudy(held, selected, services));
  } finally {
    warnings = await held.close();
  }
  yield* warnings.map(warningEvent);
  return summary;
}

function narrowed(plan: Plan, features: readonly string[]): Plan {
  if (features.length === 0) return plan;
  const known = plan.recorded.recipes.map(({ name }) => name);
  const unknown = features.find((name) => !known.includes(name));
  if (unknown !== undefined) throw badRequest(`The pipeline makes no feature "${unknown}". ${suggest(unknown, known)}`);
  return { ...plan, markers: plan.markers.filter((each) => each.features.some(({ name }) => features.includes(name))) };
}

export async function* resolveSelection(
  held: Pick<HeldStudy, "list">,
  plan: Pick<Plan, "elementKeys" | "selectors">,
  given: readonly Selector[],
): AsyncGenerator<RunEvent, Selected> {
  if (given.length > 0 && plan.selectors.length > 0)
    yield warningEvent("--element replaces the pipeline's `elements`.");
  const selectors = given.length > 0 ? given : plan.selectors;
  const found = { elements: [] as Element[], leftOut: [] as Outcome[] };
  for await (const { elements, leftOut, warnings } of held.list(prefixesOf(selectors, plan.elementKeys))) {
    for (const element of elements) found.elements.push(element);
    for (const outcome of leftOut) found.leftOut.push({ ...outcome, state: ElementState.SKIPPED });
    yield* warnings.map(warningEvent);
  }
  return { ...select(found, selectors, plan.elementKeys), whole: selectors.length === 0 };
}

export function planEvent({ plan, elements }: Study, jobs: number): RunEvent {
  const features = plan.markers.flatMap((marker) => marker.features);
  return {
    event: { $case: "plan", plan: { elementKeys: [...plan.elementKeys], elements: elements.length, features, jobs } },
  };
}
