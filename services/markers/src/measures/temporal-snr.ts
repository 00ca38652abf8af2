import { builtInMeasure } from "../built-in-parts.js";
import { moments } from "../regions/voxel-sinks.js";

/** No scanner's data is this poor: below it everywhere, the mean has been taken out. */
const NO_MEAN = 1e-3;

export const temporalSnr = builtInMeasure({
  kind: "TemporalSNR",
  summary: "The temporal signal-to-noise ratio (mean over standard deviation) of the voxels of",
  join: "average",
  outputs: { tsnr: "vector" },
  wording: () => ({ what: "The temporal signal-to-noise ratio", quantity: "Temporal SNR (mean / SD)" }),
  async compute(input) {
    const { engine, placed: regions } = input;
    const [{ mean, sd }] = await engine.read(moments(regions.voxels));
    const ratios = mean.map((value, voxel) => (sd[voxel] > 0 ? value / sd[voxel] : NaN));
    const tsnr = regions.summarise(ratios, mean);
    if (!ratios.some((ratio) => Math.abs(ratio) > NO_MEAN)) {
      input.warn(
        "Temporal SNR is about 0 everywhere, as after detrending or standardising. " +
          "Compute it in a pipeline without them, or on a branch of its own.",
      );
    }
    return { tsnr };
  },
});
