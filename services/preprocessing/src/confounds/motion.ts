/** The motion that a step used, for the quality report and for the record. */
import { encodeNumbers, type Motion } from "@fornix/contracts";
import { FornixError } from "@fornix/errors";
import type { Header } from "@fornix/images";
import {
  BASE_COLUMNS,
  type Confounds,
  HEAD_RADIUS_MM,
  type MotionOptions,
  type Regressor,
  tableArray,
} from "@fornix/images/regressors";
import type { Design, StepRecord } from "../cleaning.js";

/** Whether it takes one volume out of the fit, as fMRIPrep's `motion_outlier` columns do. */
const isOneVolume = ({ values }: Regressor): boolean =>
  values.includes(1) && values.filter((value) => value !== 0).length === 1;

/** What the quality report shows of a confound table. */
export function summariseMotion(confounds: Confounds, { regressors }: Design, { keptVolumes }: Header): Motion {
  function column(name: string): Uint8Array {
    try {
      return encodeNumbers(new Float32Array(confounds.column(name)));
    } catch (error) {
      // A missing or faulty column that no result needs must not fail the element.
      if (error instanceof FornixError) return new Uint8Array();
      throw error;
    }
  }
  return {
    volumes: encodeNumbers(Uint32Array.from(keptVolumes)),
    displacement: column("framewise_displacement"),
    dvars: column("std_dvars"),
    regressedVolumes: regressors
      .filter(
        (each) =>
          each.source === "non_steady_state" || (["spike", "columns"].includes(each.source) && isOneVolume(each)),
      )
      .flatMap(({ values }) => keptVolumes.filter((_, t) => values[t] === 1)),
  };
}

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
