/** The motion that a step used, for the record. */
import {
  BASE_COLUMNS,
  type Confounds,
  HEAD_RADIUS_MM,
  type MotionOptions,
  tableArray,
} from "@fornix/images/regressors";
import type { StepRecord } from "../cleaning.js";

/** The six parameters and the displacement that was computed from them, for each volume that entered the step. */
export function recordMotion(
  confounds: Confounds,
  { filter, headRadiusMm = HEAD_RADIUS_MM }: MotionOptions,
): StepRecord {
  return {
    facts: { head_radius: headRadiusMm, motion_filter: filter?.applied ?? null },
    arrays: [
      tableArray(
        "motion",
        BASE_COLUMNS.motion.map((name) => confounds.column(name)),
      ),
      tableArray("framewise_displacement", [confounds.column("framewise_displacement")]),
    ],
  };
}
