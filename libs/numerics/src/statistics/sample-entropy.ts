import { mean, standardDeviation } from "./aggregations.js";
import { isConstant, isEmpty, requireVolumes } from "./series.js";
import {
  areaPerPoint,
  type Embedding,
  entropyOfMatches,
  requireTemplatePair,
  requireTolerance,
  requireWholeNumber,
} from "./templates.js";

/**
 * Sample entropy, where templates match if no two samples differ by more than `tol` standard deviations.
 * −∞ if no templates of length m match, else +∞ if none of length m + 1 do.
 */
export function sampleEntropy(x: Float64Array, params: Embedding & { readonly tol: number }): number {
  requireTolerance(params.tol);
  requireTemplatePair("Sample entropy", x, params);
  if (isEmpty(x)) return NaN;
  if (isConstant(x)) return 0;
  return entropyWithin(x, params.tol * standardDeviation(x), params);
}

/** The area under the finite sample entropies of the means of 1, 2, …, `scale` volumes, over their number. */
export function multiscaleEntropyAuc(
  x: Float64Array,
  { m, tol, scale }: { readonly m: number; readonly tol: number; readonly scale: number },
): number {
  requireWholeNumber("m", m);
  requireWholeNumber("scale", scale);
  requireTolerance(tol);
  requireVolumes(`Multiscale entropy with m ${m} and scale ${scale}`, (m + 1) * scale, x.length);
  if (isEmpty(x)) return NaN;
  if (isConstant(x)) return 0;
  const distance = tol * standardDeviation(x);
  const curve = Array.from({ length: scale }, (_, i) => entropyWithin(blockMeans(x, i + 1), distance, { m, delay: 1 }));
  return areaPerPoint(curve.filter(Number.isFinite));
}

function blockMeans(x: Float64Array, size: number): Float64Array {
  return new Float64Array(Math.floor(x.length / size)).map((_, i) => mean(x.subarray(i * size, (i + 1) * size)));
}

/** Two templates `lag` apart match where a run of close samples reaches their length: one comparison per pair. */
function entropyWithin(x: Float64Array, distance: number, embedding: Embedding): number {
  const { m, delay } = embedding;
  let shortMatches = 0;
  let longMatches = 0;
  for (let lag = 1; lag < x.length; lag++) {
    const end = x.length - lag;
    for (let phase = 0; phase < delay && phase < end; phase++) {
      let run = 0;
      let shortRuns = 0;
      let longRuns = 0;
      let t = phase;
      // Arithmetic on the comparisons avoids branches, which the processor could not predict here.
      for (; t < end; t += delay) {
        run = (run + 1) & -+(Math.abs(x[t] - x[t + lag]) <= distance);
        shortRuns += (m - 1 - run) >>> 31;
        longRuns += (m - run) >>> 31;
      }
      const endsOnLastTemplate = t - delay === end - 1 && run >= m;
      shortMatches += endsOnLastTemplate ? shortRuns - 1 : shortRuns;
      longMatches += longRuns;
    }
  }
  return entropyOfMatches(shortMatches, longMatches, x.length, embedding);
}
