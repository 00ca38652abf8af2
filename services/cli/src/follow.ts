/** Shows a call's events as they come, and keeps what the closing summary needs. */
import type { Ended } from "@fornix/client";
import {
  compareElements,
  elementName,
  ElementState,
  elementToJson,
  type Outcome,
  type Problem,
  RunPlan,
  type RunResponse,
  type RunSummary,
} from "@fornix/contracts";
import { counted, FornixError, listSome, required } from "@fornix/errors";
import { excludedToJson, stateName } from "@fornix/gateway/web/json";
import { formatProblem } from "@fornix/pipeline";
import { collectWarnings } from "./element-warnings.js";
import { verbosityOf } from "./options.js";
import { EXIT, say } from "./output.js";
import { NO_PROGRESS, showProgress } from "./progress.js";

export interface Followed {
  readonly plan: RunPlan;
  /** In the elements' order. */
  readonly outcomes: readonly Ended[];
  readonly summary: RunSummary;
}

export interface FollowOptions {
  /** The pipeline, for messages. */
  readonly file: string;
  readonly verbose?: number;
  /** Whether the command lists the outcomes itself, so that none is told as it comes. */
  readonly listing?: boolean;
}

const ended = (outcome: Outcome): Ended => ({ ...outcome, element: required(outcome.element, "The element") });
const inOrder = (outcomes: readonly Ended[]): Ended[] =>
  outcomes.toSorted((a, b) => compareElements(a.element, b.element));

export const quoted = (outcomes: readonly Ended[], most?: number): string =>
  listSome(
    outcomes.map(({ element }) => `"${elementName(element)}"`),
    most,
  );

export const outcomeToJson = (outcome: Ended): object => ({
  element: elementToJson(outcome.element),
  state: stateName(outcome),
  reason: outcome.reason || null,
  ...excludedToJson(outcome),
});

/** The elements that the pipeline's rules exclude from all features, and those that they exclude from only some. */
export function findExcluded({ plan, outcomes }: Followed): { wholly: Ended[]; partly: Ended[] } {
  const countOf = ({ excluded }: Ended): number => excluded?.features.length ?? 0;
  return {
    wholly: outcomes.filter((outcome) => countOf(outcome) > 0 && countOf(outcome) >= plan.features.length),
    partly: outcomes.filter((outcome) => countOf(outcome) > 0 && countOf(outcome) < plan.features.length),
  };
}

/** A line for each set of features that some elements are excluded from. */
export function describePartlyExcluded(partly: readonly Ended[], verb: string): string[] {
  const namesOf = ({ excluded }: Ended): string => listSome((excluded?.features ?? []).map(({ name }) => name).sort());
  return [...new Set(partly.map(namesOf))].map((names) => {
    const group = partly.filter((outcome) => namesOf(outcome) === names);
    return `${counted(group.length, "element")} ${verb} only from ${names}: ${quoted(group, 50)}`;
  });
}

const MAX_REASONS = 20;

/** A line for each reason, however many elements share it. */
export function byReason(outcomes: readonly Ended[]): string[] {
  const groups = new Map<string, Ended[]>();
  for (const outcome of inOrder(outcomes)) {
    if (!groups.has(outcome.reason)) groups.set(outcome.reason, []);
    groups.get(outcome.reason)?.push(outcome);
  }
  const lines = [...groups].map(([reason, group]) => `  ${quoted(group, 5)}: ${reason}`);
  return lines.length > MAX_REASONS ? [...lines.slice(0, MAX_REASONS), "  `fornix status` gives the rest."] : lines;
}

export function describeProblem(file: string, problem: Problem): string {
  if (!problem.warning) return `error: ${formatProblem(file, problem)}`;
  return `warning: ${problem.line === 0 ? problem.message : formatProblem(file, problem)}`;
}

export async function follow(
  responses: AsyncIterable<RunResponse>,
  { file, verbose, listing }: FollowOptions,
): Promise<Followed> {
  const verbosity = verbosityOf(verbose);
  const [outcomes, pending]: Ended[][] = [[], []];
  const told = collectWarnings();
  let plan = RunPlan.create();
  let summary: RunSummary | undefined;
  let progress = NO_PROGRESS;
  let working = false;

  function report({ element, state, reason, warnings, notices }: Ended): void {
    const name = elementName(element);
    if (state === ElementState.FAILED) progress.say(`error: ${name} failed: ${reason}`);
    if (!verbosity.warnings) return;
    const all = state === ElementState.SKIPPED ? [...warnings, reason] : warnings;
    for (const line of told.add(name, { warnings: all, notices })) progress.say(line);
  }

  try {
    for await (const response of responses) {
      const event = response.event?.event;
      switch (event?.$case) {
        case "problem":
          if (verbosity.warnings || !event.problem.warning) progress.say(describeProblem(file, event.problem));
          break;
        case "plan":
          plan = event.plan;
          progress.stop();
          if (verbosity.progress) progress = showProgress(plan.elements, 1, { label: "Checking ", brief: true });
          break;
        case "pending":
          pending.push(ended(event.pending));
          progress.advance();
          break;
        case "work":
          working = true;
          progress.stop();
          progress = NO_PROGRESS;
          if (!verbosity.progress || pending.length === 0) break;
          say(
            [`Computing ${pending.length} of ${counted(plan.elements, "element")}:`, ...byReason(pending)].join("\n"),
          );
          progress = showProgress(event.work.elements, event.work.jobs);
          break;
        case "outcome":
          outcomes.push(ended(event.outcome));
          if (!listing) report(ended(event.outcome));
          progress.advance();
          break;
        case "summary":
          summary = event.summary;
      }
    }
    if (!summary) throw new FornixError("internal", "The gateway ended the run without a summary.");
  } catch (error) {
    // An error no longer means that nothing was computed.
    if (working) process.exitCode = EXIT.failed;
    throw error;
  } finally {
    progress.stop();
  }
  for (const line of told.closing()) say(line);
  return { plan, outcomes: inOrder(outcomes), summary };
}
