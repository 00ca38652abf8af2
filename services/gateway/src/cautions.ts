/** Warnings about a pipeline as a whole, such as a marker after a step that spoils it. Each is given once. */
import { problem } from "@fornix/components";
import type { CheckedMarker } from "./features.js";
import type { Report } from "./plan.js";

export function reportCautions(markers: readonly CheckedMarker[], report: Report): void {
  const told = new Set<string>();
  function tell(at: CheckedMarker["at"], parameter: string, message: string): void {
    if (!told.has(message)) report(at, problem([parameter], message, true));
    told.add(message);
  }
  for (const marker of markers) {
    const { steps } = marker.lineage;
    for (const { at, dataType, cautions } of [...steps, marker]) {
      for (const { parameter, message, after } of cautions) {
        if (!after) {
          tell(at, parameter, message);
          continue;
        }
        const cause = steps.find((step) => step.dataType === dataType && Object.hasOwn(step.effects, after));
        if (cause) tell(cause.at, cause.effects[after], message);
      }
    }
  }
}
