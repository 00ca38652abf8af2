import { badInput, formatBytes, tooLarge } from "@fornix/errors";
import { correlationOf, fillCovariance } from "./covariance.js";
import { fillPrecision, type PrecisionOptions } from "./precision.js";
import { averageRanks } from "./ranks.js";
import { centred, isConstant, isEmpty, requireVolumes, type SeriesSet, standardized, volumeCount } from "./series.js";
import { diagonalOf } from "./vectors.js";
import { fillXi } from "./xi.js";

export type ConnectivityMethod =
  "correlation" | "spearman correlation" | "covariance" | "precision" | "partial correlation" | "xi correlation";

export interface ConnectivityOptions extends PrecisionOptions {
  readonly method: ConnectivityMethod;
  /** Whether `correlation` scales each series to unit variance first. This matters only to the Ledoit-Wolf estimate. */
  readonly standardize: boolean;
  /** Gives atanh of each correlation, and NaN on the diagonal. Not for `covariance` or `precision`. */
  readonly fisherZ: boolean;
}

/** The matrix of this many series takes 2 GiB. */
const MAX_SERIES = 16384;

/**
 * The P × P connectivity matrix, row-major, with both triangles. An empty region has NaN in its row and column and
 * plays no part in the rest. A constant region's correlations are NaN, with 1 on the diagonal.
 */
export function connectivity(series: SeriesSet, options: ConnectivityOptions): Float64Array {
  const size = series.length;
  if (size > MAX_SERIES) {
    throw tooLarge(
      `The connectivity of ${size} series takes ${formatBytes(8 * size ** 2)}; the limit is ${MAX_SERIES} series. ` +
        "Use fewer regions.",
    );
  }
  const isCorrelation = options.method !== "covariance" && options.method !== "precision";
  requireVolumes(`The ${options.method}`, isCorrelation ? 3 : 2, volumeCount(series));
  const positions = series.flatMap((x, index) => (isEmpty(x) ? [] : [index]));
  if (positions.length === 0) throw badInput(`None of the ${size} series has data. Check the regions and the mask.`);
  const usable = positions.map((index) => series[index]);

  // The result can take hundreds of megabytes, so every step works within this one array.
  const result = new Float64Array(size * size);
  const compact = result.subarray(0, usable.length ** 2);
  fillMatrix(compact, usable, options);
  if (isCorrelation) finishCorrelations(compact, usable, options.fisherZ);
  if (usable.length < size) spreadOut(result, positions, size);
  return result;
}

function fillMatrix(matrix: Float64Array, series: SeriesSet, options: ConnectivityOptions): void {
  const fillCorrelation = (prepare: (x: Float64Array) => Float64Array): void => {
    fillCovariance(matrix, series.map(prepare), options.empirical);
    normalize(matrix, series.length, 1);
  };
  switch (options.method) {
    case "correlation":
      return fillCorrelation(options.standardize ? standardized : centred);
    case "spearman correlation":
      return fillCorrelation((x) => centred(isConstant(x) ? x : averageRanks(x)));
    case "covariance":
      return fillCovariance(matrix, series.map(centred), options.empirical);
    case "precision":
      return fillPrecision(matrix, series, options);
    case "partial correlation":
      fillPrecision(matrix, series, options);
      return normalize(matrix, series.length, -1);
    case "xi correlation":
      return fillXi(matrix, series);
  }
}

/** Divides each entry by the roots of its two diagonal entries. */
function normalize(matrix: Float64Array, size: number, sign: 1 | -1): void {
  const diagonal = diagonalOf(matrix, size);
  for (let i = 0, at = 0; i < size; i++) {
    for (let j = 0; j < size; j++, at++) matrix[at] = sign * correlationOf(matrix[at], diagonal[i], diagonal[j]);
  }
}

function finishCorrelations(matrix: Float64Array, series: SeriesSet, fisherZ: boolean): void {
  const size = series.length;
  if (fisherZ) for (let i = 0; i < matrix.length; i++) matrix[i] = Math.atanh(matrix[i]);
  series.forEach((x, i) => {
    // Shrinkage and ranks would give a constant region ordinary-looking numbers.
    if (isConstant(x)) for (let j = 0; j < size; j++) matrix[i * size + j] = matrix[j * size + i] = NaN;
    matrix[i * size + i] = fisherZ ? NaN : 1;
  });
}

/** Moves the smaller square matrix at the front of `matrix` to the rows and columns `positions`, with NaN elsewhere. */
function spreadOut(matrix: Float64Array, positions: readonly number[], size: number): void {
  const count = positions.length;
  const row = new Float64Array(size).fill(NaN);
  // From the last row back, nothing is overwritten before it has been moved.
  for (let target = size - 1, source = count - 1; target >= 0; target--) {
    if (positions[source] === target) {
      for (let j = 0; j < count; j++) row[positions[j]] = matrix[source * count + j];
      matrix.set(row, target * size);
      source--;
    } else {
      matrix.fill(NaN, target * size, (target + 1) * size);
    }
  }
}
