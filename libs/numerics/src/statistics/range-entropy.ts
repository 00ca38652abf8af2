/**
 * Range entropy. With a and b the largest and the smallest difference between the samples of two templates, their
 * distance is (a − b)/(a + b), and they match if it is below the tolerance. Identical templates (0/0) never match.
 */
import { tooLarge } from "@fornix/errors";
import { isConstant, isEmpty } from "./series.js";
import {
  areaPerPoint,
  type Embedding,
  entropyOfMatches,
  requireTemplatePair,
  requireTolerance,
  requireWholeNumber,
  templateCounts,
} from "./templates.js";

const MAX_TOLERANCES = 100_000;

/** −∞ if no templates of length m match, else +∞ if none of length m + 1 do. */
export function rangeEntropy(x: Float64Array, params: Embedding & { readonly tol: number }): number {
  requireTolerance(params.tol);
  requireTemplatePair("Range entropy", x, params);
  if (isEmpty(x)) return NaN;
  if (isConstant(x)) return 0;
  let shortMatches = 0;
  let longMatches = 0;
  visitDistances(x, params, (short, long) => {
    shortMatches += countBelow(short, params.tol);
    longMatches += countBelow(long, params.tol);
  });
  return entropyOfMatches(shortMatches, longMatches, x.length, params);
}

/** The area under range entropy at the tolerances 0, 1/n_r, …, (n_r − 1)/n_r, over n_r. The term at 0 is 0. */
export function rangeEntropyAuc(x: Float64Array, params: Embedding & { readonly n_r: number }): number {
  const steps = params.n_r;
  requireWholeNumber("n_r", steps);
  if (steps > MAX_TOLERANCES) throw tooLarge(`n_r is ${steps}; the limit is ${MAX_TOLERANCES}.`);
  requireTemplatePair("Range entropy", x, params);
  if (isEmpty(x)) return NaN;
  if (isConstant(x)) return 0;
  const tolerances = new Float64Array(steps + 1).map((_, k) => k / steps);
  const shortHistogram = new Float64Array(steps + 2);
  const longHistogram = new Float64Array(steps + 2);
  visitDistances(x, params, (short, long) => {
    tallyFirstMatches(short, tolerances, shortHistogram);
    tallyFirstMatches(long, tolerances, longHistogram);
  });
  const curve = [0];
  for (let k = 1, shortMatches = 0, longMatches = 0; k < steps; k++) {
    shortMatches += shortHistogram[k];
    longMatches += longHistogram[k];
    curve.push(entropyOfMatches(shortMatches, longMatches, x.length, params));
  }
  return areaPerPoint(curve);
}

/** Passes on, lag by lag, the distances between the pairs of short templates and of long ones. */
function visitDistances(
  x: Float64Array,
  embedding: Embedding,
  visit: (short: Float64Array, long: Float64Array) => void,
): void {
  const counts = templateCounts(x.length, embedding);
  const short = new Float64Array(counts.short);
  const long = new Float64Array(counts.short);
  // The last short templates have no further sample. They read this padding, and their long distances go unused.
  const differences = new Float64Array(x.length + embedding.delay);
  for (let lag = 1; lag < counts.short; lag++) {
    for (let t = 0; t + lag < x.length; t++) differences[t] = Math.abs(x[t] - x[t + lag]);
    const shortAtLag = short.subarray(0, counts.short - lag);
    fillDistances(shortAtLag, long, differences, embedding);
    visit(shortAtLag, long.subarray(0, Math.max(0, counts.long - lag)));
  }
}

function fillDistances(
  short: Float64Array,
  long: Float64Array,
  differences: Float64Array,
  { m, delay }: Embedding,
): void {
  for (let i = 0; i < short.length; i++) {
    let largest = differences[i];
    let smallest = largest;
    const further = i + m * delay;
    for (let t = i + delay; t < further; t += delay) {
      largest = Math.max(largest, differences[t]);
      smallest = Math.min(smallest, differences[t]);
    }
    short[i] = (largest - smallest) / (largest + smallest);
    largest = Math.max(largest, differences[further]);
    smallest = Math.min(smallest, differences[further]);
    long[i] = (largest - smallest) / (largest + smallest);
  }
}

function countBelow(distances: Float64Array, tolerance: number): number {
  let count = 0;
  for (let i = 0; i < distances.length; i++) count += +(distances[i] < tolerance);
  return count;
}

/** Counts each distance under the index of the first tolerance that is above it. */
function tallyFirstMatches(distances: Float64Array, tolerances: Float64Array, histogram: Float64Array): void {
  const steps = tolerances.length - 1;
  for (let i = 0; i < distances.length; i++) {
    const distance = distances[i];
    if (distance !== distance) continue;
    // Distances often equal a tolerance, so the side of the nearest one is settled by an exact comparison.
    const nearest = (distance * steps + 0.5) | 0;
    histogram[nearest + +(distance >= tolerances[nearest])]++;
  }
}
