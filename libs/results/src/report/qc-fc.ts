/** Each edge's Pearson correlation, over the elements, with mean framewise displacement. */
import { crossCorrelation } from "@fornix/numerics/statistics";
import { histogram, quantile, rounded } from "./distribution.js";
import type { QcFc } from "./model.js";
import { toRaster } from "./raster.js";

export const MIN_ELEMENTS = 3;
const [LISTED_EDGES, SAMPLED_EDGES, DISTANCE_BINS] = [15, 1500, 12];

export interface EdgeLayout {
  readonly rows: readonly string[];
  readonly columns: readonly string[];
  /** If so, the edges are the cells below the diagonal. */
  readonly symmetric: boolean;
  /** Whether rows and columns are the same regions, so that the diagonal has no edges. */
  readonly square: boolean;
  /** Between the regions of a row and a column, in millimetres. */
  readonly distance?: (row: number, column: number) => number;
}

export interface Correlator {
  /** An element counts for the edges at which it is finite. */
  add(displacement: number, matrix: Float64Array): void;
  /** Undefined if no edge has a correlation. */
  finish(): QcFc | undefined;
}

/** It holds six numbers for each edge, however many elements there are. */
export function createCorrelator(layout: EdgeLayout): Correlator {
  const width = layout.columns.length;
  const cells = new Uint32Array(layout.rows.length * width)
    .map((_, cell) => cell)
    .filter((cell) => {
      const offDiagonal = Math.floor(cell / width) - (cell % width);
      return layout.symmetric ? offDiagonal > 0 : !layout.square || offDiagonal !== 0;
    });
  const [counts, meanX, meanY, xx, yy, xy] = Array.from({ length: 6 }, () => new Float64Array(cells.length));
  let elements = 0;
  return {
    add(x, matrix) {
      elements++;
      // Welford's updates, which lose nothing to cancellation.
      for (let e = 0; e < cells.length; e++) {
        const y = matrix[cells[e]];
        if (!Number.isFinite(y)) continue;
        const share = 1 / ++counts[e];
        const dx = x - meanX[e];
        const dy = y - meanY[e];
        meanX[e] += dx * share;
        meanY[e] += dy * share;
        xx[e] += dx * (x - meanX[e]);
        yy[e] += dy * (y - meanY[e]);
        xy[e] += dx * (y - meanY[e]);
      }
    },
    finish() {
      const edges = Array.from(cells, (cell, e) => ({
        row: Math.floor(cell / width),
        column: cell % width,
        elements: counts[e],
        r: Math.max(-1, Math.min(1, xy[e] / Math.sqrt(xx[e] * yy[e]))),
      })).filter(({ r, elements }) => elements >= MIN_ELEMENTS && Number.isFinite(r));
      return edges.length > 0 ? { elements, ...describe(edges, layout) } : undefined;
    },
  };
}

interface Correlated {
  readonly row: number;
  readonly column: number;
  readonly elements: number;
  readonly r: number;
}

function describe(edges: readonly Correlated[], layout: EdgeLayout): Omit<QcFc, "elements"> {
  const { rows, columns, symmetric, distance } = layout;
  const [width, height] = [columns.length, rows.length];
  const values = new Float64Array(width * height).fill(NaN);
  for (const { row, column, r } of edges) {
    values[row * width + column] = r;
    if (symmetric) values[column * width + row] = r;
  }
  const correlations = Float64Array.from(edges, ({ r }) => r);
  const tested = edges.map((edge) => ({ edge, p: pValue(edge.r, edge.elements) }));
  return {
    edges: edges.length,
    medianAbsolute: quantile(correlations.map(Math.abs).sort(), 0.5),
    significant: (100 * tested.filter(({ p }) => p < 0.05).length) / edges.length,
    matrix: toRaster({ width, height, values }, [-1, 1], 3),
    histogram: histogram(correlations, -1, 1),
    strongest: tested
      .sort((a, b) => a.p - b.p || Math.abs(b.edge.r) - Math.abs(a.edge.r))
      .slice(0, LISTED_EDGES)
      .map(({ edge: { row, column, r, elements }, p }) => ({
        from: rows[row],
        to: columns[column],
        r,
        p,
        elements,
        distance: distance?.(row, column),
      })),
    distance: distance && dependence(edges.map(({ row, column, r }) => [distance(row, column), r])),
  };
}

function dependence(all: readonly (readonly [number, number])[]): QcFc["distance"] {
  const points = all.filter(([mm]) => Number.isFinite(mm)).sort((a, b) => a[0] - b[0]);
  if (points.length < 3) return undefined;
  const [distances, correlations] = [0, 1].map((i) => Float64Array.from(points, (point) => point[i]));
  const size = Math.ceil(points.length / Math.min(DISTANCE_BINS, Math.ceil(points.length / 10)));
  const meanIn = (values: Float64Array, bin: number): number => {
    const part = values.subarray(bin * size, (bin + 1) * size);
    return rounded(part.reduce((sum, value) => sum + value) / part.length);
  };
  const skip = Math.ceil(points.length / SAMPLED_EDGES);
  return {
    rho: crossCorrelation([distances], [correlations], "spearman")[0],
    sample: points.filter((_, i) => i % skip === 0).map(([mm, r]) => [rounded(mm, 4), rounded(r, 3)]),
    trend: Array.from({ length: Math.ceil(points.length / size) }, (_, i) => [
      meanIn(distances, i),
      meanIn(correlations, i),
    ]),
  };
}

/** The |r| that half of all edges exceed by chance, found by bisection. */
export function chanceLevel(elements: number): number {
  let r = 0.5;
  for (let step = 0.25; step > 1e-9; step /= 2) r += pValue(r, elements) > 0.5 ? step : -step;
  return r;
}

/**
 * Two-sided, by Student's t, whose distribution is a finite series for whole degrees of freedom (Abramowitz and
 * Stegun, 26.7.3 and 26.7.4). Its error is about 1e-15, so smaller values say no more than that.
 */
export function pValue(r: number, elements: number): number {
  const freedom = elements - 2;
  const [sine, cosineSquared] = [Math.abs(r), 1 - r * r];
  const odd = freedom % 2;
  let sum = 0;
  for (let k = 1 + odd, term = odd ? Math.sqrt(cosineSquared) : 1; k < freedom; k += 2) {
    sum += term;
    term *= (cosineSquared * k) / (k + 1);
  }
  return Math.max(0, 1 - (odd ? (2 / Math.PI) * (Math.asin(sine) + sine * sum) : sine * sum));
}
