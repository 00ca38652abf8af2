/** What is printed when a run or a validation has ended. */
import { ElementState, type RunForecast } from "@fornix/contracts";
import { counted } from "@fornix/errors";
import { describePartlyExcluded, findExcluded, type Followed, outcomeToJson, quoted } from "./follow.js";
import { EXIT, formatDuration, print, printJson } from "./output.js";

export function asJson({ plan, outcomes }: Followed): object {
  return {
    features: plan.features.map(({ id, name }) => ({ id, name })),
    elements: outcomes.map((outcome) => ({ ...outcomeToJson(outcome), due: outcome.due, warnings: outcome.warnings })),
  };
}

export const describeReplacing = ({ replacedResults, replacedElements }: RunForecast): string =>
  replacedResults === 0
    ? "no stored results"
    : `${counted(replacedResults, "stored result")} of ${counted(replacedElements, "element")}`;

export function printFeaturesAndFailures(followed: Followed, verb: "failed" | "would fail"): void {
  const { plan, outcomes } = followed;
  print(`Features: ${plan.features.map(({ name }) => name).join(", ")}`);
  const { wholly, partly } = findExcluded(followed);
  const excluded = verb === "failed" ? "excluded" : "would be excluded";
  if (wholly.length > 0)
    print(`${counted(wholly.length, "element")} ${excluded} by the pipeline's rules: ${quoted(wholly, 50)}`);
  for (const line of describePartlyExcluded(partly, excluded)) print(line);
  const failed = outcomes.filter(({ state }) => state === ElementState.FAILED);
  if (failed.length > 0)
    print(`${counted(failed.length, "element")} ${verb}, for the reasons above: ${quoted(failed, 50)}`);
}

/** Also sets the exit status. */
export function printRun(followed: Followed, file: string, json = false): void {
  const { succeeded, failed, upToDate, skipped, location, filePerElement, seconds } = followed.summary;
  process.exitCode = failed > 0 ? EXIT.failed : EXIT.ok;
  if (json) return printJson({ ...asJson(followed), location, file_per_element: filePerElement, seconds });
  print(
    `Stored ${succeeded} of ${counted(followed.plan.elements, "element")} in ${location} (${formatDuration(seconds)}).`,
  );
  if (upToDate > 0) print(`${upToDate} up to date already, ${succeeded - upToDate} computed.`);
  const kept = skipped - findExcluded(followed).wholly.length;
  if (kept > 0) print(`${counted(kept, "element")} skipped, since the storage may not replace results.`);
  printFeaturesAndFailures(followed, "failed");
  if (failed > 0 && followed.plan.features.some(({ metadata }) => metadata?.branch))
    print("Where a reason names a branch, the element's other branches are stored.");
  // A new exclusion takes results away, which the collected file has to learn too.
  const newlyExcluded = followed.outcomes.some(({ excluded, due }) => excluded && due.length > 0);
  if (filePerElement && (succeeded > upToDate || newlyExcluded))
    print(`To merge the elements' files: fornix collect ${file}`);
}
