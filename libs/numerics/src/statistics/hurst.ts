import { badInput } from "@fornix/errors";
import { mean } from "./aggregations.js";
import { centred, requireVolumes, varies } from "./series.js";

/** A window with no more residual variance than this counts as a straight line, and is left out. */
const LEAST_VARIANCE = 1e-8;

/** The Hurst exponent by detrended fluctuation analysis. NaN if at some window size nothing fluctuates. */
export function hurstExponent(x: Float64Array): number {
  requireVolumes("The Hurst exponent", 20, x.length);
  const sizes = windowSizes(x.length);
  if (sizes.length < 2) {
    throw badInput(
      `The Hurst exponent needs two window sizes between 10 and a tenth of the run, but ${x.length} volumes give ` +
        "only one. Use a run of at least 110 volumes, or one of fewer than 100.",
    );
  }
  if (!varies(x)) return NaN;
  const profile = centred(x);
  for (let t = 1; t < profile.length; t++) profile[t] += profile[t - 1];
  const logSizes = centred(Float64Array.from(sizes, Math.log));
  const logFluctuations = sizes.map((size) => Math.log(fluctuation(profile, size)));
  return (
    logSizes.reduce((sum, logSize, i) => sum + logSize * logFluctuations[i], 0) /
    logSizes.reduce((sum, logSize) => sum + logSize * logSize, 0)
  );
}

/** Whole sizes spaced evenly in the logarithm from 10 to a tenth of the run, which may be the smaller of the two. */
export function windowSizes(volumes: number): number[] {
  const tenth = Math.floor(volumes / 10);
  // Without the 1e-9, a size that is whole in exact arithmetic could be rounded down to the one below.
  const sizes = Array.from({ length: tenth }, (_, k) => Math.floor(10 * (tenth / 10) ** (k / (tenth - 1)) + 1e-9));
  return [...new Set(sizes)];
}

/** The root mean square about a straight line, over half-overlapping windows. */
function fluctuation(profile: Float64Array, size: number): number {
  let sum = 0;
  let count = 0;
  for (let start = 0; start < profile.length - size; start += Math.floor(size / 2)) {
    const variance = varianceAboutLine(profile.subarray(start, start + size));
    if (variance > LEAST_VARIANCE) {
      sum += variance;
      count++;
    }
  }
  return Math.sqrt(sum / count);
}

function varianceAboutLine(y: Float64Array): number {
  const size = y.length;
  const middle = (size - 1) / 2;
  const level = mean(y);
  let slope = 0;
  for (let t = 0; t < size; t++) slope += (t - middle) * (y[t] - level);
  slope /= (size * (size * size - 1)) / 12;
  let squares = 0;
  for (let t = 0; t < size; t++) {
    const residual = y[t] - level - slope * (t - middle);
    squares += residual * residual;
  }
  return squares / size;
}
