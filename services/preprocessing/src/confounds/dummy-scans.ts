import type { Header } from "@fornix/images";
import { readConfounds } from "@fornix/images/regressors";
import type { StepContext } from "../step.js";

/** How many of an image's volumes there are up to and including the last that its table flags as not steady. */
export async function countDummyScans(header: Header, context: StepContext): Promise<number> {
  const confounds = await readConfounds(header, context);
  if (confounds.isMotionFile)
    context.recorder.warn("A motion file flags no dummy scans, so `dummy_scans: auto` drops none. Give their number.");
  const counts = confounds
    .matching("non_steady_state_outlier*")
    .map((name) => confounds.column(name).findLastIndex((flag) => flag > 0) + 1);
  return Math.max(0, ...counts);
}
