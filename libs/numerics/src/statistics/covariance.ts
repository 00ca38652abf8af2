/** Covariance estimates from centred series. */
import { gramMatrix } from "@fornix/kernels";
import type { SeriesSet } from "./series.js";
import { dot, scaleAndAddRidge } from "./vectors.js";

/** The estimate is weight·XᵀX + ridge·I, for the N × P centred series X. */
export interface Shrinkage {
  readonly weight: number;
  readonly ridge: number;
}

/** Ledoit and Wolf's shrinkage towards a multiple of I. `gram` is XᵀX or XXᵀ: only their common norm is used. */
export function ledoitWolf(series: SeriesSet, gram: Float64Array): Shrinkage {
  const size = series.length;
  const volumes = series[0].length;
  const volumeSquares = new Float64Array(volumes);
  for (const x of series) for (let t = 0; t < volumes; t++) volumeSquares[t] += x[t] * x[t];
  const meanVariance = volumeSquares.reduce((sum, square) => sum + square, 0) / (volumes * size);
  const squaredNorm = dot(gram, gram) / volumes ** 2;
  const distanceFromTarget = squaredNorm / size - meanVariance ** 2;
  const samplingError = (dot(volumeSquares, volumeSquares) / volumes - squaredNorm) / (volumes * size);
  const shrinks = size > 1 && samplingError > 0 && distanceFromTarget > 0;
  const intensity = shrinks ? Math.min(1, samplingError / distanceFromTarget) : 0;
  return { weight: (1 - intensity) / volumes, ridge: intensity * meanVariance };
}

/** Fills the P × P `result` with the empirical (divisor N) or the Ledoit-Wolf covariance of centred series. */
export function fillCovariance(result: Float64Array, series: SeriesSet, empirical: boolean): void {
  gramMatrix(series, result);
  const { weight, ridge } = empirical ? { weight: 1 / series[0].length, ridge: 0 } : ledoitWolf(series, result);
  scaleAndAddRidge(result, series.length, weight, ridge);
}

/** A covariance as a correlation, kept within [−1, 1] despite rounding. NaN if either variance is 0. */
export function correlationOf(covariance: number, firstVariance: number, secondVariance: number): number {
  const r = covariance / Math.sqrt(firstVariance * secondVariance);
  return r > 1 ? 1 : r < -1 ? -1 : r;
}
