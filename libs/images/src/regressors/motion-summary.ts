import { encodeNumbers, type Motion } from "@fornix/contracts";
import { FornixError } from "@fornix/errors";
import type { Header } from "@fornix/images";
import type { Confounds } from "./confound-table.js";
import type { Regressor } from "./regressor.js";

/** Whether it takes one volume out of the fit, as fMRIPrep's `motion_outlier` columns do. */
const isOneVolume = ({ values }: Regressor): boolean =>
  values.includes(1) && values.filter((value) => value !== 0).length === 1;

/** What the quality report shows of a confound table. */
export function summariseMotion(
  confounds: Confounds,
  regressors: readonly Regressor[],
  { keptVolumes }: Header,
): Motion {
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
