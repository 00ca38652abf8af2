/** A plan with the elements that a call is about. */
import {
  type Element,
  ElementState,
  type Outcome,
  type Pipeline,
  type Problem,
  type RunEvent,
  type Selector,
} from "@fornix/contracts";
import { badRequest, counted } from "@fornix/errors";
import { problemEvent, warningEvent } from "./events.js";
import type { HeldStudy } from "./holding.js";
import type { Plan, Services } from "./plan.js";
import { prefixesOf, select } from "./selection.js";

export interface Selected {
  readonly elements: readonly Element[];
  /** Selected candidates that lack some file. */
  readonly leftOut: readonly Outcome[];
  /** Whether no selector narrowed the study. */
  readonly whole: boolean;
}

export interface Study extends Selected, Pick<HeldStudy, "resolve" | "hold" | "fetches"> {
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

export const buildStudy = (
  { plan, resolve, hold, fetches }: HeldStudy,
  selected: Selected,
  services: Services,
): Study => ({
  ...selected,
  plan,
  services,
  resolve,
  hold,
  fetches,
});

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
