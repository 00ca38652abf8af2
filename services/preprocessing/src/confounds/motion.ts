import { encodeNumbers, type Motion } from "@fornix/contracts";
import { FornixError } from "@fornix/errors";
import type { Header } from "@fornix/images";
import type { Design } from "../cleaning.js";
import type { Confounds } from "./table.js";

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
      .filter(({ source }) => source === "spike" || source === "non_steady_state")
      .flatMap(({ values }) => keptVolumes.filter((_, t) => values[t] === 1)),
  };
}
