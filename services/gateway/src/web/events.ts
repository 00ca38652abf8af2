/** The gateway's events as lines of JSON. */
import {
  elementName,
  ElementState,
  elementToJson,
  Outcome,
  type Problem,
  type RunEvent,
  type ValidateResponse,
  type WatchRunResponse,
} from "@fornix/contracts";
import { required } from "@fornix/errors";
import { excludedToJson, runToJson, stateName } from "./json/run.js";
import type { ElementJson, EventJson, ProblemJson } from "./shapes.js";

export const problemToJson = ({ warning, message, path, line, column }: Problem): ProblemJson => ({
  type: "problem",
  severity: warning ? "warning" : "error",
  message,
  path,
  line: line || null,
  column: column || null,
});

function outcomeToElementJson(outcome: Outcome, state = stateName(outcome)): ElementJson {
  const element = required(outcome.element, "The element");
  return {
    type: "element",
    element: elementToJson(element),
    name: elementName(element),
    state,
    up_to_date: outcome.state === ElementState.STORED && outcome.due.length === 0,
    reason: outcome.reason || null,
    ...excludedToJson(outcome),
    warnings: outcome.warnings,
    seconds: outcome.seconds || null,
  };
}

/** Undefined for those that only count what other lines tell. */
function eventToJson(told: RunEvent | undefined): EventJson | undefined {
  const event = told?.event;
  switch (event?.$case) {
    case "problem":
      return problemToJson(event.problem);
    case "plan": {
      const { elements, features } = event.plan;
      return { type: "plan", elements, features: features.map(({ id, name }) => ({ id, name })) };
    }
    case "pending":
      return outcomeToElementJson(event.pending);
    case "started":
      return outcomeToElementJson(Outcome.create({ element: event.started }), "working");
    case "outcome":
      return outcomeToElementJson(event.outcome);
    default:
      return undefined;
  }
}

export async function* eventsOfCheck(responses: AsyncIterable<ValidateResponse>): AsyncGenerator<EventJson> {
  for await (const { event } of responses) {
    const json = eventToJson(event);
    if (json) yield json;
    if (event?.event?.$case !== "summary") continue;
    const { succeeded, failed, memoryBytes, forecast } = event.event.summary;
    yield {
      type: "checked",
      ready: succeeded,
      failed,
      memory_bytes: memoryBytes,
      disk_bytes: forecast?.diskBytes ?? 0,
      replaced_results: forecast?.replacedResults ?? 0,
    };
  }
}

export async function* eventsOfWatch(responses: AsyncIterable<WatchRunResponse>): AsyncGenerator<EventJson> {
  for await (const { sequence, part } of responses) {
    const json: EventJson | undefined =
      part?.$case === "ended" ? { type: "ended", run: runToJson(part.ended) } : eventToJson(part?.event);
    if (json) yield { sequence, ...json };
  }
}
