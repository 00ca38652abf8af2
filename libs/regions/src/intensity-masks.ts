/** Masks made from the mean of the data over time. */
import { badInput } from "@fornix/errors";
import { type Mask, maskWhere } from "@fornix/images";
import type { Shape } from "@fornix/kernels";
import { planSmoothing } from "@fornix/numerics/signal";
import { median } from "@fornix/numerics/statistics";
import type { BackgroundMask, EpiMask } from "./mask-language.js";
import { cleanUp } from "./morphology.js";

/** Cuts the histogram at its widest gap, which lies between the air and the head. */
export function epiMask(mean: Float64Array, shape: Shape, options: EpiMask): Mask {
  const smooth = options.opening > 0 ? planSmoothing(shape, [1, 1, 1], 1).apply(Float32Array.from(mean)) : mean;
  const values = new Float64Array(smooth).map((value) =>
    options.ensure_finite && !Number.isFinite(value) ? 0 : value,
  );
  const sorted = values.filter((value) => !(options.exclude_zeros && value === 0)).sort();
  const first = Math.floor(options.lower_cutoff * sorted.length);
  const end = Math.min(Math.floor(options.upper_cutoff * sorted.length), sorted.length - 1);
  if (first >= end) throw badInput(`compute_epi_mask has too few voxels (${sorted.length}) between its cut-offs.`);
  let widest = first;
  for (let i = first; i < end; i++) if (sorted[i + 1] - sorted[i] > sorted[widest + 1] - sorted[widest]) widest = i;
  const threshold = (sorted[widest] + sorted[widest + 1]) / 2;
  return cleanUp(
    maskWhere(values, (value) => value >= threshold),
    shape,
    options,
  );
}

/** Keeps what differs from the value on the grid's border. */
export function backgroundMask(mean: Float64Array, shape: Shape, options: BackgroundMask): Mask {
  const border: number[] = [];
  let stride = 1;
  for (const length of shape) {
    for (let voxel = 0; voxel < mean.length; voxel++) {
      const at = Math.floor(voxel / stride) % length;
      if (at < options.border_size) border.push(mean[voxel]);
      if (at >= length - options.border_size) border.push(mean[voxel]);
    }
    stride *= length;
  }
  const background = median(Float64Array.from(border));
  const inside = maskWhere(mean, (value) => (Number.isNaN(background) ? !Number.isNaN(value) : value !== background));
  return cleanUp(inside, shape, options);
}
