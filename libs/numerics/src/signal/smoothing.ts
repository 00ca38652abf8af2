/** Spatial smoothing of one volume at a time. */
import { badInput, badRequest, counted, tooLarge } from "@fornix/errors";
import { blendWithFaces, convolveAxes, type Shape } from "@fornix/kernels";

export interface Smoothing {
  /** How far a voxel's result reaches, in voxels along each axis. It can exceed the grid. */
  readonly radius: Shape;
  /** Smooths a whole grid into a new array. NaN and infinite values count as 0. */
  apply(volume: Float32Array): Float32Array;
}

export const FWHM_PER_SIGMA = Math.sqrt(8 * Math.LN2);
const SIGMAS_REACHED = 4;
const MAX_RADIUS = 1000;
const FAST_WEIGHTS = { centre: 1 / 2.2, face: 0.2 / 2.2 };

/** From the centre outwards. Both sides together sum to 1. */
function gaussianWeights(fwhm: number, voxelSize: number): Float64Array {
  if (!(Number.isFinite(fwhm) && fwhm >= 0)) throw badRequest(`fwhm must be 0 mm or more, not ${fwhm}.`);
  if (fwhm === 0) return Float64Array.of(1);
  if (!(Number.isFinite(voxelSize) && voxelSize > 0)) {
    throw badInput(`Smoothing needs voxel sizes above 0 mm, but one is ${voxelSize}. Check the image's affine.`);
  }
  const sigma = fwhm / (FWHM_PER_SIGMA * voxelSize);
  const radius = Math.floor(SIGMAS_REACHED * sigma + 0.5);
  if (radius > MAX_RADIUS) {
    throw tooLarge(
      `An fwhm of ${fwhm} mm reaches ${radius} voxels of ${voxelSize} mm; the limit is ${MAX_RADIUS}. ` +
        `Check that both are in millimetres.`,
    );
  }
  const weights = Float64Array.from({ length: radius + 1 }, (_, k) => Math.exp(-0.5 * (k / sigma) ** 2));
  const total = 2 * weights.reduce((sum, weight) => sum + weight) - weights[0];
  return weights.map((weight) => weight / total);
}

function onGrid(shape: Shape, radius: Shape, smooth: Smoothing["apply"]): Smoothing {
  const voxels = shape[0] * shape[1] * shape[2];
  return {
    radius,
    apply(volume) {
      if (volume.length === voxels) return smooth(volume);
      throw badInput(
        `A ${shape.join(" x ")} grid has ${counted(voxels, "voxel")}, but the volume has ${volume.length}.`,
      );
    },
  };
}

/**
 * `fwhm` is the width in mm of a Gaussian with mirrored edges, for all axes or for each; 0 or null leaves an axis
 * alone. "fast" blends each voxel with its six face neighbours instead, whatever their size.
 */
export function planSmoothing(
  shape: Shape,
  voxelSizes: readonly [number, number, number],
  fwhm: number | readonly (number | null)[] | "fast" | null,
): Smoothing {
  if (fwhm === "fast") return onGrid(shape, [1, 1, 1], (volume) => blendWithFaces(volume, shape, FAST_WEIGHTS));
  const widths = fwhm === null || typeof fwhm === "number" ? [fwhm, fwhm, fwhm] : fwhm;
  if (widths.length !== 3) {
    throw badRequest(`fwhm has ${counted(widths.length, "value")}. Give one number, or a list of three: one per axis.`);
  }
  const weights = widths.map((width, axis) => gaussianWeights(width ?? 0, voxelSizes[axis]));
  const [x, y, z] = weights.map(({ length }) => length - 1);
  return onGrid(shape, [x, y, z], (volume) => convolveAxes(volume, shape, weights));
}
