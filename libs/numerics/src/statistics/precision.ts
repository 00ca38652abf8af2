/** The inverse of a covariance estimate, refused where it would only be magnified rounding error. */
import { badInput, counted } from "@fornix/errors";
import { gramMatrix } from "@fornix/kernels";
import { factorize, solveLower } from "./cholesky.js";
import { fillCovariance, ledoitWolf } from "./covariance.js";
import { centred, isConstant, type SeriesSet } from "./series.js";
import { dot, scaleAndAddRidge, transposed } from "./vectors.js";

export interface PrecisionOptions {
  readonly empirical: boolean;
  /** How many independent values a series still has after filtering and confound regression, if known. */
  readonly degreesOfFreedom?: number;
}

/** The largest relative error of rounding to float32. */
const FLOAT32_ROUNDING = 2 ** -24;
/** Noise as a share of the standard deviation, at least: a series may have been rounded before it lost its mean. */
const NOISE_FLOOR = 1e-6;
/** How much of the variance in any direction may be noise. */
const MAX_NOISE_SHARE = 0.01;

const SHRINKAGE_REMEDY =
  "Set conn_method_params: {empirical: false} for the Ledoit-Wolf estimate, which has an inverse.";

/** Fills the P × P `result` with the precision matrix of series that are not empty. */
export function fillPrecision(result: Float64Array, series: SeriesSet, options: PrecisionOptions): void {
  const { empirical, degreesOfFreedom } = options;
  if (empirical) requireEmpiricalInverse(series, degreesOfFreedom);
  const volumes = series[0].length;
  const deviations = series.map(centred);
  const inverted =
    series.length > volumes ? invertOverVolumes(result, deviations) : invertOverRegions(result, deviations, empirical);
  if (inverted && noiseShare(result, series, deviations) <= MAX_NOISE_SHARE) return;
  const subject = `covariance of ${series.length} series over ${counted(volumes, "volume")}`;
  throw badInput(
    empirical
      ? `The empirical ${subject} is singular at the precision of the data: some series are combinations of ` +
          `others, as after filtering or confound regression. ${SHRINKAGE_REMEDY}`
      : `The ${subject} is singular even with shrinkage: the series vary too little. Use more volumes.`,
  );
}

function requireEmpiricalInverse(series: SeriesSet, degreesOfFreedom = Infinity): void {
  const refuse = (reason: string): never => {
    throw badInput(
      `The empirical covariance of ${series.length} series has no inverse: ${reason}. ${SHRINKAGE_REMEDY}`,
    );
  };
  const volumes = series[0].length;
  if (series.length >= volumes) refuse(`it needs more volumes than series, and there are ${volumes}`);
  if (series.length > degreesOfFreedom) {
    refuse(`preprocessing left only ${counted(degreesOfFreedom, "degree")} of freedom in the ${volumes} volumes`);
  }
  const constant = series.filter(isConstant).length;
  if (constant > 0) refuse(`${constant} of them ${constant === 1 ? "is" : "are"} constant`);
}

/** Inverts the covariance itself. Returns whether it has an inverse. */
function invertOverRegions(result: Float64Array, deviations: SeriesSet, empirical: boolean): boolean {
  const size = deviations.length;
  fillCovariance(result, deviations, empirical);
  const factor = factorize(result, size, Number.EPSILON);
  if (factor.rank < size) return false;
  const unitVector = (index: number): Float64Array => new Float64Array(size).fill(1, index, index + 1);
  const inverseFactor = deviations.map((_, index) => solveLower(factor, unitVector(index)));
  gramMatrix(inverseFactor, result);
  return true;
}

/**
 * Inverts the Ledoit-Wolf estimate through an N × N matrix, far smaller than P × P for edge series. By Woodbury's
 * identity, (wXᵀX + rI)⁻¹ = (I − wXᵀ(wXXᵀ + rI)⁻¹X)/r. Returns whether there is an inverse.
 */
function invertOverVolumes(result: Float64Array, deviations: SeriesSet): boolean {
  const volumes = deviations[0].length;
  const inner = gramMatrix(transposed(deviations));
  const { weight, ridge } = ledoitWolf(deviations, inner);
  scaleAndAddRidge(inner, volumes, weight, ridge);
  const factor = factorize(inner, volumes, Number.EPSILON);
  if (ridge === 0 || factor.rank < volumes) return false;
  const whitened = deviations.map((x) => solveLower(factor, x));
  gramMatrix(whitened, result);
  scaleAndAddRidge(result, deviations.length, -weight / ridge, 1 / ridge);
  return true;
}

/** The trace of precision × noise covariance, which bounds the share of noise in the variance along any direction. */
function noiseShare(precision: Float64Array, series: SeriesSet, deviations: SeriesSet): number {
  return series.reduce((share, x, i) => {
    const noise = Math.max(FLOAT32_ROUNDING ** 2 * dot(x, x), NOISE_FLOOR ** 2 * dot(deviations[i], deviations[i]));
    return share + (Math.abs(precision[i * (series.length + 1)]) * noise) / x.length;
  }, 0);
}
