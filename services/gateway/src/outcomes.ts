/** The outcomes of an element's branches, and the one outcome that they add up to. */
import { type BranchFailure, type Element, ElementState, type Feature, Outcome } from "@fornix/contracts";

export const excludedOutcome = (element: Element, features: readonly Feature[], reason: string): Outcome =>
  Outcome.create({
    element,
    state: ElementState.SKIPPED,
    reason,
    excluded: { features: features.map(({ id, name }) => ({ id, name })) },
  });

/** Of a branch that has no results for these features. */
export function failureOutcome(element: Element, features: readonly Feature[], failure: BranchFailure): Outcome {
  const { branch, reason, excluded } = failure;
  return excluded
    ? excludedOutcome(element, features, branch ? `The branch "${branch}" is excluded: ${reason}` : reason)
    : Outcome.create({
        element,
        state: ElementState.FAILED,
        reason: branch ? `In the branch "${branch}": ${reason}` : reason,
      });
}

const reasonsOf = (outcomes: readonly Outcome[]): string[] => [
  ...new Set(outcomes.map(({ reason }) => reason).filter(Boolean)),
];

/** Failed if any branch failed, and skipped if all are excluded. Otherwise an exclusion is a warning. */
export function combineOutcomes(outcomes: readonly Outcome[]): Outcome {
  if (outcomes.length === 1) return outcomes[0];
  const exclusions = outcomes.filter(({ state, excluded }) => state === ElementState.SKIPPED && excluded);
  const others = outcomes.filter((outcome) => !exclusions.includes(outcome));
  const failures = others.filter(({ state }) => state === ElementState.FAILED);
  const deciding = [failures, others].find(({ length }) => length > 0) ?? exclusions;
  const features = outcomes.flatMap(({ excluded }) => excluded?.features ?? []);
  const warnings = [...outcomes.flatMap((each) => each.warnings), ...(others.length > 0 ? reasonsOf(exclusions) : [])];
  return {
    ...deciding[0],
    reason: reasonsOf(deciding).join(" "),
    warnings: [...new Set(warnings)],
    notices: outcomes.flatMap(({ notices }) => notices),
    seconds: Math.max(...outcomes.map(({ seconds }) => seconds)),
    excluded: features.length > 0 ? { features } : undefined,
  };
}
