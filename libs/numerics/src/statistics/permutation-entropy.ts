import { badRequest } from "@fornix/errors";
import { standardDeviation } from "./aggregations.js";
import { isConstant, isEmpty, requireVolumes } from "./series.js";
import { type Embedding, requireWholeNumber } from "./templates.js";

/** The m! patterns are numbered, and 18! is the last factorial among the safe integers. */
const MAX_LENGTH = 18;

/** The entropy of the templates' ordinal patterns, scaled to [0, 1]. Of equal samples the earlier ranks lower. */
export function permutationEntropy(x: Float64Array, embedding: Embedding): number {
  requireTemplate(x, embedding);
  if (isEmpty(x)) return NaN;
  return isConstant(x) ? 0 : patternEntropy(x, embedding, () => 1);
}

/** The same with each template weighted by its variance. NaN if no template varies. */
export function weightedPermutationEntropy(x: Float64Array, embedding: Embedding): number {
  requireTemplate(x, embedding);
  if (isEmpty(x) || isConstant(x)) return NaN;
  return patternEntropy(x, embedding, (template) => standardDeviation(template) ** 2);
}

function requireTemplate(x: Float64Array, { m, delay }: Embedding): void {
  requireWholeNumber("m", m, 2);
  requireWholeNumber("delay", delay);
  if (m > MAX_LENGTH) throw badRequest(`m must be at most ${MAX_LENGTH} for permutation entropy, not ${m}.`);
  requireVolumes(`Permutation entropy with m ${m} and delay ${delay}`, (m - 1) * delay + 1, x.length);
}

function patternEntropy(x: Float64Array, { m, delay }: Embedding, weigh: (template: Float64Array) => number): number {
  const weights = new Map<number, number>();
  const template = new Float64Array(m);
  let total = 0;
  for (let start = 0; start + (m - 1) * delay < x.length; start++) {
    for (let k = 0; k < m; k++) template[k] = x[start + k * delay];
    const pattern = patternNumber(template);
    const weight = weigh(template);
    weights.set(pattern, (weights.get(pattern) ?? 0) + weight);
    total += weight;
  }
  if (total === 0) return NaN;
  let entropy = 0;
  for (const weight of weights.values()) if (weight > 0) entropy += (weight / total) * Math.log(total / weight);
  let greatestEntropy = 0;
  for (let k = 2; k <= m; k++) greatestEntropy += Math.log(k);
  return entropy / greatestEntropy;
}

/** The Lehmer code of the order of the samples, from 0 to m! − 1. */
function patternNumber(template: Float64Array): number {
  let code = 0;
  for (let i = 0; i < template.length; i++) {
    code *= template.length - i;
    for (let j = i + 1; j < template.length; j++) code += +(template[j] < template[i]);
  }
  return code;
}
