/** A template is m samples of a series, `delay` apart. The entropies compare or classify templates. */
import { badRequest } from "@fornix/errors";
import { requireVolumes } from "./series.js";

export interface Embedding {
  readonly m: number;
  readonly delay: number;
}

export function requireWholeNumber(name: string, value: number, least = 1): void {
  if (Number.isInteger(value) && value >= least) return;
  throw badRequest(`${name} must be a whole number of at least ${least}, not ${value}.`);
}

export function requireTolerance(tol: number): void {
  if (!(tol > 0 && Number.isFinite(tol))) throw badRequest(`tol must be a positive number, not ${tol}.`);
}

/** Checks that the series holds a pair of templates of length m + 1. */
export function requireTemplatePair(measure: string, x: Float64Array, { m, delay }: Embedding): void {
  requireWholeNumber("m", m);
  requireWholeNumber("delay", delay);
  requireVolumes(`${measure} with m ${m} and delay ${delay}`, m * delay + 2, x.length);
}

/** How many templates are compared: those of length m but for the last, and all of length m + 1. */
export function templateCounts(volumes: number, { m, delay }: Embedding): { short: number; long: number } {
  return { short: volumes - (m - 1) * delay - 1, long: volumes - m * delay };
}

/** −ln of the share of matching pairs among the long templates over that among the short ones. */
export function entropyOfMatches(
  shortMatches: number,
  longMatches: number,
  volumes: number,
  embedding: Embedding,
): number {
  if (shortMatches === 0) return -Infinity;
  const { short, long } = templateCounts(volumes, embedding);
  return Math.log((shortMatches * long * (long - 1)) / (longMatches * short * (short - 1)));
}

/** The area under a curve with unit spacing, by the trapezoid rule, divided by its number of points. */
export function areaPerPoint(curve: readonly number[]): number {
  let area = 0;
  for (let i = 1; i < curve.length; i++) area += (curve[i - 1] + curve[i]) / 2;
  return area / curve.length;
}
