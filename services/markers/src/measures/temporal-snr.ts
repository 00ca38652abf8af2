import { voxelMoments } from "@fornix/kernels";
import { builtInMeasure } from "../built-in-parts.js";
import { moments } from "../regions/voxel-sinks.js";

/** No scanner's data is this poor: below it everywhere, the mean has been taken out. */
const NO_MEAN = 1e-3;
const NO_MEAN_WARNING =
  "Temporal SNR is about 0 everywhere, as after detrending or standardising. " +
  "Compute it in a pipeline without them, or on a branch of its own.";

const divide = ({ mean, sd }: Record<"mean" | "sd", Float64Array>): Float64Array =>
  mean.map((value, voxel) => (sd[voxel] > 0 ? value / sd[voxel] : NaN));

const hasMean = (ratios: Float64Array): boolean => ratios.some((ratio) => Math.abs(ratio) > NO_MEAN);

export const temporalSnr = builtInMeasure({
  kind: "TemporalSNR",
  summary: "The temporal signal-to-noise ratio (mean over standard deviation) of the voxels of",
  join: "average",
  outputs: { tsnr: "vector" },
  wording: () => ({ what: "The temporal signal-to-noise ratio", quantity: "Temporal SNR (mean / SD)" }),
  async compute({ engine, placed: regions, warn }) {
    const [measured] = await engine.read(moments(regions.voxels));
    const ratios = divide(measured);
    const tsnr = regions.summarise(ratios, measured.mean);
    if (!hasMean(ratios)) warn(NO_MEAN_WARNING);
    return { tsnr };
  },
  voxels: {
    zscore: true,
    async compute({ engine, placed, warn }) {
      let blocksWithMean = 0;
      const [{ tsnr }] = await engine.read(
        placed.maps({ tsnr: 1 }, (block) => {
          const ratios = divide(voxelMoments(block));
          if (hasMean(ratios)) blocksWithMean++;
          return { tsnr: ratios };
        }),
      );
      if (blocksWithMean === 0) warn(NO_MEAN_WARNING);
      return { tsnr: { image: tsnr } };
    },
  },
});
