/** A model's regional results: a row for each contrast or trial, and a column for each region. */
import { ResultKind } from "@fornix/contracts";
import type { Store } from "@fornix/results/exports";
import { block } from "./blocks.js";
import type { CohortIndex } from "./cohort-index.js";
import { rounded } from "./distribution.js";
import { type Listed, readResults } from "./features.js";
import { groupRows } from "./groups.js";
import { rasterOf } from "./matrices.js";
import { createMean, type Mean } from "./mean.js";
import type { ResponseFeature, ResponseTable } from "./model.js";
import { blockFor, blockMeans } from "./raster.js";

/** With more trial types, as when each stimulus is one, the mean has only the first. */
const MAX_ROWS = 200;
const LISTED_REGIONS = 5;

/** Gives the block "responses-F-N" for each element. Of trials, the cohort's mean is that of the elements' means by type. */
export async function* responseBlocks(
  store: Store,
  { feature, number, cells }: { readonly feature: Listed; readonly number: number; readonly cells: number },
  cohortIndex: CohortIndex,
): AsyncGenerator<string, ResponseFeature> {
  const { kind, columns } = feature.axes;
  const [width, byTrial] = [columns.length, kind === ResultKind.TIMESERIES];
  const means = new Map<string, Mean>();
  for await (const [element, values, annotations] of readResults(store, feature)) {
    const height = values.length / width;
    const groups = byTrial ? groupRows(annotations, height) : feature.axes.rows;
    const own = new Map(groups.map((name) => [name, createMean(width)]));
    groups.forEach((name, row) => own.get(name)?.add(values.subarray(row * width, (row + 1) * width)));
    for (const [name, mean] of own) {
      if (!means.has(name) && means.size < MAX_ROWS) means.set(name, createMean(width));
      means.get(name)?.add(mean.finish());
    }
    const grid = { width, height, values };
    const size = blockFor(grid, cells);
    const table: ResponseTable = {
      rows: byTrial ? groups.map((type, trial) => `${trial + 1}: ${type}`) : groups,
      values: rasterOf(blockMeans(grid, size), cells >= 2 * values.length ? 2 : 1, size),
    };
    yield block(`responses-${number}-${cohortIndex.find(element, feature).index}`, table);
  }
  const entries = byTrial ? [...means].sort(([a], [b]) => (a < b ? -1 : 1)) : [...means];
  const values = new Float32Array(entries.length * width);
  entries.forEach(([, mean], row) => values.set(mean.finish(), row * width));
  return {
    name: feature.name,
    elements: feature.elements,
    quantity: feature.quantity,
    byTrial,
    columns,
    mean: { rows: entries.map(([name]) => name), values: rasterOf({ width, height: entries.length, values }, 3, 1) },
    strongest: entries.map(([, mean]) =>
      Array.from(mean.finish(), (value, column) => ({ region: columns[column], value: rounded(value) }))
        .filter(({ value }) => !Number.isNaN(value))
        .sort((a, b) => Math.abs(b.value) - Math.abs(a.value))
        .slice(0, LISTED_REGIONS),
    ),
  };
}
