/** Chooses the links of a square matrix before it is measured. */
import { isSymmetric, type Weights } from "./weights.js";

export const NEGATIVE_POLICIES = ["keep", "zero", "abs"] as const;

export interface Thresholds {
  readonly negative?: (typeof NEGATIVE_POLICIES)[number];
  /** The share of the possible links to keep. */
  readonly density?: number;
  readonly binary?: boolean;
}

/** What a user should know of a result: equal weights lay on both sides of the cut, or negative ones became 1. */
export type Caution = "tie" | "negative link";

export const hasThresholds = ({ negative, density, binary }: Thresholds): boolean =>
  negative !== undefined || density !== undefined || binary === true;

/** Drops the diagonal, and applies `negative`, `density` and `binary` in that order. An unknown weight stays unknown. */
export function applyThresholds(
  weights: Weights,
  { negative = "keep", density, binary }: Thresholds,
  caution?: (kind: Caution) => void,
): Weights {
  const values = weights.values.slice();
  for (let at = 0; at < values.length; at += weights.columns + 1) values[at] = 0;
  if (negative !== "keep")
    for (let at = 0; at < values.length; at++) if (values[at] < 0) values[at] = negative === "abs" ? -values[at] : 0;
  const result = { ...weights, values };
  if (density !== undefined && keepStrongest(result, density)) caution?.("tie");
  if (!binary) return result;
  if (values.some((weight) => weight < 0)) caution?.("negative link");
  for (let at = 0; at < values.length; at++) values[at] = Math.abs(Math.sign(values[at]));
  return result;
}

/**
 * The Brain Connectivity Toolbox's proportional threshold, in place, over the pairs whose weight is known. A symmetric
 * matrix's two directions are one link. Of equal weights at the cut the later stay, and then it returns true.
 */
function keepStrongest(weights: Weights, density: number): boolean {
  const { rows: n, values } = weights;
  const isMirrored = isSymmetric(weights);
  const links = new Float64Array(n * n);
  let [possible, present] = [0, 0];
  for (let row = 0; row < n; row++) {
    for (let column = isMirrored ? row + 1 : 0; column < n; column++) {
      const weight = values[row * n + column];
      if (column === row || Number.isNaN(weight)) continue;
      possible++;
      if (weight !== 0) links[present++] = weight;
    }
  }
  const dropped = present - Math.round(possible * density);
  if (dropped <= 0) return false;
  const sorted = links.subarray(0, present).sort();
  const cut = sorted[dropped - 1];
  let tiesToDrop = dropped - sorted.indexOf(cut);
  for (let row = 0; row < n; row++) {
    for (let column = isMirrored ? row + 1 : 0; column < n; column++) {
      const weight = values[row * n + column];
      if (!(weight < cut || (weight === cut && tiesToDrop-- > 0))) continue;
      values[row * n + column] = 0;
      if (isMirrored) values[column * n + row] = 0;
    }
  }
  return sorted[dropped] === cut;
}
