/** What is amiss with a pipeline as a whole, such as a marker after a step that spoils it. Each is told once. */
import { problem } from "@fornix/components";
import type { CheckedMarker } from "./features.js";
import type { Report } from "./plan.js";

export function reportCautions(markers: readonly CheckedMarker[], report: Report): void {
  const told = new Set<string>();
  function tell(at: CheckedMarker["at"], parameter: string, message: string, refuses = false): void {
    if (!told.has(message)) report(at, problem([parameter], message, !refuses));
    told.add(message);
  }
  for (const marker of markers) {
    const { steps } = marker.lineage;
    for (const { at, dataType, cautions } of [...steps, marker]) {
      for (const { parameter, message, after, refuses } of cautions) {
        if (!after) {
          tell(at, parameter, message, refuses);
          continue;
        }
        const cause = steps.find((step) => step.dataType === dataType && Object.hasOwn(step.effects, after));
        if (!cause) continue;
        const refusal = `The marker "${marker.name}" cannot follow this ${cause.component.kind}. `;
        tell(cause.at, cause.effects[after], refuses ? refusal + message : message, refuses);
      }
    }
  }
}
