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
import { badRequest, counted, FornixError } from "@fornix/errors";
import { problemEvent, warningEvent } from "./events.js";
import type { HeldStudy } from "./holding.js";
import type { Plan, Services } from "./plan.js";
import { allMatchInOrder, type Listed, mayBeReordered, prefixesOf, select, widenPrefixes } from "./selection.js";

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

type Lister = Pick<HeldStudy, "list" | "fetches">;

type Listing = Listed & { readonly warnings: readonly string[] };

async function list(held: Lister, prefixes: readonly Selector[]): Promise<Listing> {
  const found = { elements: [] as Element[], leftOut: [] as Outcome[], warnings: [] as string[] };
  for await (const { elements, leftOut, warnings } of held.list(prefixes)) {
    for (const element of elements) found.elements.push(element);
    for (const outcome of leftOut) found.leftOut.push({ ...outcome, state: ElementState.SKIPPED });
    for (const warning of warnings) found.warnings.push(warning);
  }
  return found;
}

/** Lists what the selectors mean in the keys' order, and more only if that does not satisfy them. */
async function listWanted(held: Lister, selectors: readonly Selector[], keys: readonly string[]): Promise<Listing> {
  const prefixes = prefixesOf(selectors, keys);
  if (prefixes.length === 0 || !mayBeReordered(selectors, keys)) return list(held, prefixes);
  const found = await list(held, prefixes).catch((error: unknown) => {
    // In a dataset, no file fits if no subject has such a name.
    if (error instanceof FornixError && error.kind === "bad-input") return undefined;
    throw error;
  });
  if (found && allMatchInOrder(found, selectors, keys)) return found;
  return list(held, widenPrefixes(selectors, keys, held.fetches));
}

export async function* resolveSelection(
  held: Lister,
  plan: Pick<Plan, "elementKeys" | "selectors">,
  given: readonly Selector[],
): AsyncGenerator<RunEvent, Selected> {
  if (given.length > 0 && plan.selectors.length > 0)
    yield warningEvent("--element replaces the pipeline's `elements`.");
  const selectors = given.length > 0 ? given : plan.selectors;
  const found = await listWanted(held, selectors, plan.elementKeys);
  yield* found.warnings.map(warningEvent);
  const { warnings, ...selected } = select(found, selectors, plan.elementKeys);
  yield* warnings.map(warningEvent);
  return { ...selected, whole: selectors.length === 0 };
}

export function planEvent({ plan, elements }: Study, jobs: number): RunEvent {
  const features = plan.markers.flatMap((marker) => marker.features);
  return {
    event: { $case: "plan", plan: { elementKeys: [...plan.elementKeys], elements: elements.length, features, jobs } },
  };
}
