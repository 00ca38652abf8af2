/** One pass over a matrix feature: each element's matrix, the mean, and QC-FC. */
import { modulesOf, type Store } from "@fornix/results/exports";
import { block } from "./blocks.js";
import { isOverEdges, type Listed, readResults, sameNames } from "./features.js";
import type { ComparedMatrix } from "./comparison.js";
import { byNetwork } from "./networks.js";
import { createCorrelator, type EdgeLayout, MIN_ELEMENTS } from "./qc-fc.js";
import { blockFor, blockMeans, type Grid, type Raster, toRaster } from "./raster.js";
import type { CohortIndex } from "./cohort-index.js";

/** A larger matrix, such as one between edges, is shown in blocks and has no QC-FC. */
const MAX_CELLS = 1100 ** 2;

export interface MatrixTask {
  readonly feature: Listed;
  /** Its place among the matrix features. */
  readonly number: number;
  /** For each element's matrix. */
  readonly cells: number;
  /** The numbers of the elements over which it is compared with other branches. */
  readonly common?: ReadonlySet<number>;
}

export async function* matrixBlocks(
  store: Store,
  { feature, number, cells, common }: MatrixTask,
  cohortIndex: CohortIndex,
): AsyncGenerator<string, ComparedMatrix> {
  const { axes } = feature;
  const [width, height] = [axes.columns.length, axes.rows.length];
  const square = sameNames(axes.rows, axes.columns);
  const grouped = square && !isOverEdges(feature) ? byNetwork(axes.rows, modulesOf(feature)) : undefined;
  const [rowOrder, columnOrder] = [axes.rows, axes.columns].map((names) => grouped?.order ?? [...names.keys()]);
  const rows = rowOrder.map((row) => axes.rows[row]);
  const columns = columnOrder.map((column) => axes.columns[column]);
  const layout: EdgeLayout = {
    rows,
    columns,
    square,
    symmetric: square && Boolean(axes.triangle),
    distance: distances(cohortIndex.centroidsOf(feature), rowOrder, columnOrder),
  };
  const meanBlock = blockFor({ width, height }, MAX_CELLS);
  const correlator = meanBlock === 1 ? createCorrelator(layout) : undefined;
  const displacements = cohortIndex.findDisplacements(feature);
  const fewer = common && common.size < displacements.byElement.size;
  const commonCorrelator = correlator && fewer ? createCorrelator(layout) : undefined;
  const ordered = { width, height, values: new Float64Array(width * height) };
  const average = createAverage(Math.ceil(width / meanBlock), Math.ceil(height / meanBlock));

  for await (const [element, values] of readResults(store, feature)) {
    for (let row = 0; row < height; row++) {
      const from = rowOrder[row] * width;
      for (let column = 0; column < width; column++)
        ordered.values[row * width + column] = values[from + columnOrder[column]];
      // A region's link to itself would only stretch the scale.
      if (square) ordered.values[row * width + row] = NaN;
    }
    const { index, element: elementNumber } = cohortIndex.find(element, feature);
    const displacement = displacements.byElement.get(elementNumber);
    average.add(meanBlock === 1 ? ordered : blockMeans(ordered, meanBlock));
    if (displacement !== undefined) {
      correlator?.add(displacement, ordered.values);
      if (common?.has(elementNumber)) commonCorrelator?.add(displacement, ordered.values);
    }
    const size = blockFor(ordered, cells);
    yield block(
      `matrix-${number}-${index}`,
      rasterOf(blockMeans(ordered, size), cells >= 2 * width * height ? 2 : 1, size),
    );
  }
  const qcFc = correlator?.finish();
  const matrix = {
    name: feature.name,
    elements: feature.elements,
    quantity: feature.quantity,
    rows,
    columns,
    networks: grouped?.networks ?? [],
    mean: rasterOf(average.finish(), width * height > 500 ** 2 ? 2 : 3, meanBlock),
    qcFc: correlator ? (qcFc ?? whyNone(displacements.byElement.size)) : "The matrix is too large for QC-FC.",
    displacementFrom: displacements.from,
  };
  return { feature, matrix, common: commonCorrelator ? commonCorrelator.finish() : qcFc };
}

function whyNone(moving: number): string {
  if (moving === 0) return "QC-FC needs framewise displacement, which this store does not have.";
  return `QC-FC needs at least ${MIN_ELEMENTS} elements that differ in mean displacement and in their edges.`;
}

function createAverage(width: number, height: number): { add(grid: Grid): void; finish(): Grid } {
  const [sums, counts] = [new Float64Array(width * height), new Uint32Array(width * height)];
  return {
    add({ values }) {
      for (let i = 0; i < sums.length; i++) {
        if (!Number.isFinite(values[i])) continue;
        sums[i] += values[i];
        counts[i]++;
      }
    },
    finish: () => ({ width, height, values: sums.map((sum, i) => sum / counts[i]) }),
  };
}

/** With a range that is centred on zero and cuts nothing off. */
export function rasterOf(grid: Grid, digits: number, size: number): Raster {
  let extent = 0;
  for (let i = 0; i < grid.values.length; i++) if (Math.abs(grid.values[i]) > extent) extent = Math.abs(grid.values[i]);
  return toRaster(grid, [-extent || -1, extent || 1], digits, size);
}

/** The mean over some elements, since in native space each has its own centroids. */
function distances(
  centroids: ReturnType<CohortIndex["centroidsOf"]>,
  rowOrder: readonly number[],
  columnOrder: readonly number[],
): EdgeLayout["distance"] {
  if (centroids.length === 0) return undefined;
  return (row, column) => {
    const [a, b] = [3 * rowOrder[row], 3 * columnOrder[column]];
    let [sum, count] = [0, 0];
    for (const { rows, columns } of centroids) {
      const mm = Math.sqrt(
        (rows[a] - columns[b]) ** 2 + (rows[a + 1] - columns[b + 1]) ** 2 + (rows[a + 2] - columns[b + 2]) ** 2,
      );
      if (Number.isNaN(mm)) continue;
      sum += mm;
      count++;
    }
    return sum / count;
  };
}
