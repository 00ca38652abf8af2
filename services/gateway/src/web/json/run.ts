/** A run as the commands and the web API give it. */
import { type Outcome, type Run, RunSummary } from "@fornix/contracts";
import type { RunJson } from "../shapes.js";

export const stateOf = ({ state }: Run): string => state.replace("RUN_STATE_", "").toLowerCase();
export const stateName = ({ state }: Outcome): string => state.replace("ELEMENT_STATE_", "").toLowerCase();
/** The names of the features that a rule of the pipeline excludes the element from, if there are any. */
export const excludedToJson = ({ excluded }: Outcome): { excluded?: string[] } =>
  excluded ? { excluded: excluded.features.map(({ name }) => name) } : {};
export const countsOf = ({ summary }: Run): RunSummary => summary ?? RunSummary.create();

export function runToJson(run: Run): RunJson {
  const { succeeded, upToDate, failed, skipped, pending, location } = countsOf(run);
  return {
    id: run.id,
    state: stateOf(run),
    pipeline: run.name,
    request_id: run.requestId || null,
    submitted: run.submitted,
    ended: run.ended || null,
    elements: { all: run.elements, stored: succeeded, up_to_date: upToDate, failed, skipped, pending },
    features: run.features.map(({ id, name, image }) => ({ id, name, ...(image && { image }) })),
    location: location || null,
    error: run.error || null,
  };
}
