import type { Store } from "@fornix/results/exports";
import { histogram, quantile, rounded, sortedFinite } from "./distribution.js";
import { type Listed, readResults } from "./features.js";
import type { VectorFeature } from "./model.js";

/** Of a feature with more values, evenly spaced elements are taken. */
const MAX_VALUES = 4e6;

export async function computeDistribution(store: Store, feature: Listed): Promise<VectorFeature> {
  const { columns } = feature.axes;
  const skip = Math.ceil((feature.elements * columns.length) / MAX_VALUES);
  const sampled = Math.ceil(feature.elements / skip);
  const byColumn = new Float64Array(columns.length * sampled).fill(NaN);
  let seen = 0;
  for await (const [, values] of readResults(store, feature)) {
    const place = seen++ / skip;
    if (Number.isInteger(place) && place < sampled)
      values.forEach((value, c) => (byColumn[c * sampled + place] = value));
  }
  const all = sortedFinite(byColumn);
  return {
    name: feature.name,
    elements: feature.elements,
    sampled,
    quantity: feature.quantity,
    columns,
    missing: byColumn.length - all.length,
    histogram: all.length > 0 ? histogram(all, all[0], all[all.length - 1]) : [],
    spread: columns.map((_, c) => {
      const sorted = sortedFinite(byColumn.subarray(c * sampled, (c + 1) * sampled));
      return sorted.length > 0 ? [0, 0.25, 0.5, 0.75, 1].map((share) => rounded(quantile(sorted, share))) : [];
    }),
  };
}
