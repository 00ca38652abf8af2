/** A measure of each node of a matrix that may have gaps. */
import { eigenvectorCentrality } from "./eigenvector.js";
import { clustering, degree, strength } from "./measures.js";
import { participation } from "./networks.js";
import { betweenness, efficiency } from "./paths.js";
import { applyThresholds, type Caution, hasThresholds, type Thresholds } from "./thresholds.js";
import { partOf, upTo, type Weights } from "./weights.js";

const FUNCTIONS = {
  degree,
  strength,
  clustering,
  eigenvector_centrality: eigenvectorCentrality,
  efficiency,
  betweenness,
  participation,
};

export type Measure = keyof typeof FUNCTIONS;
export const MEASURES = Object.keys(FUNCTIONS) as Measure[];

export const NAN_POLICIES = ["bypass", "drop_element", "drop_rows", "drop_columns", "drop_symmetric"] as const;
export type NanPolicy = (typeof NAN_POLICIES)[number];

export const needsSymmetry = (measure: Measure): boolean =>
  measure === "clustering" || measure === "eigenvector_centrality";

export const usesPaths = (measure: Measure): boolean => measure === "efficiency" || measure === "betweenness";

/** These take a link to lead from its row to its column. They need a square, and ignore its diagonal. */
export const followsRows = (measure: Measure): boolean => usesPaths(measure) || measure === "participation";

/** Thresholds need a square, and apply to what the NaN policy leaves of it. */
export interface NodeOptions extends Thresholds {
  /** `drop_symmetric` needs a square. */
  readonly nanPolicy?: NanPolicy;
  /** Takes no node to be linked to itself. It needs a square. */
  readonly zeroDiagonal?: boolean;
  /** Each node's network, numbered from 0, for `participation`. */
  readonly networks?: readonly number[];
  /** Hears what is doubtful. With a "negative weight", a measure of paths has no values. */
  readonly caution?: (kind: Caution | "negative weight") => void;
}

/** One value for each column, in its place: NaN for one that was dropped. Undefined if `drop_element` applies. */
export function measureNodes(stored: Weights, measure: Measure, options: NodeOptions = {}): Float64Array | undefined {
  const { nanPolicy = "bypass", zeroDiagonal, density, networks = [], caution } = options;
  const isLoopless = zeroDiagonal || hasThresholds(options) || followsRows(measure) || lacksDiagonal(stored);
  const weights = isLoopless ? withZeroDiagonal(stored) : stored;
  if (nanPolicy === "drop_element" && weights.values.some(Number.isNaN)) return undefined;
  const { rows, columns } = kept(
    weights,
    nanPolicy,
    needsSymmetry(measure) || followsRows(measure) || density !== undefined,
  );
  const values = new Float64Array(weights.columns).fill(NaN);
  // An unknown weight might be among the strongest, and so decides on all others.
  if (density !== undefined && partOf(weights, rows, columns).values.some(Number.isNaN)) return values;
  const part = selectLinks(weights, rows, columns, options);
  const needsAll = needsSymmetry(measure) || usesPaths(measure);
  if (part.values.length === 0 || (needsAll && !part.values.every(Number.isFinite))) return values;
  if (followsRows(measure) && part.values.some((weight) => weight < 0)) {
    caution?.("negative weight");
    if (usesPaths(measure)) return values;
  }
  const keptNetworks = columns.map((node) => networks[node]);
  FUNCTIONS[measure](part, keptNetworks).forEach((value, i) => (values[columns[i]] = value));
  return values;
}

function selectLinks(weights: Weights, rows: number[], columns: number[], options: NodeOptions): Weights {
  if (!hasThresholds(options)) return partOf(weights, rows, columns);
  // Only a density depends on what was dropped, and only with a density is the part sure to keep its diagonal.
  return options.density === undefined
    ? partOf(applyThresholds(weights, options, options.caution), rows, columns)
    : applyThresholds(partOf(weights, rows, columns), options, options.caution);
}

/** As after Fisher's z, which has no value there. */
const lacksDiagonal = ({ rows, columns, values }: Weights): boolean =>
  rows === columns && rows > 1 && upTo(rows).every((i) => Number.isNaN(values[i * columns + i]));

function withZeroDiagonal(weights: Weights): Weights {
  const values = weights.values.slice();
  for (let at = 0; at < values.length; at += weights.columns + 1) values[at] = 0;
  return { ...weights, values };
}

function kept(weights: Weights, policy: NanPolicy, square: boolean): { rows: number[]; columns: number[] } {
  const [allRows, allColumns] = [upTo(weights.rows), upTo(weights.columns)];
  if (policy === "bypass" || policy === "drop_element") return { rows: allRows, columns: allColumns };
  const isUnknown = (row: number, column: number): boolean =>
    Number.isNaN(weights.values[row * weights.columns + column]);
  const isLink = (row: number, column: number): boolean =>
    !isUnknown(row, column) && (row !== column || weights.rows !== weights.columns || weights.rows === 1);

  // A region without data leaves a NaN in every other's row and column, and must not take them all along.
  const rows = allRows.filter((row) => allColumns.some((column) => isLink(row, column)));
  const columns = allColumns.filter((column) => allRows.some((row) => isLink(row, column)));
  const keptRows = rows.filter((row) => policy === "drop_columns" || !columns.some((column) => isUnknown(row, column)));
  const keptColumns = columns.filter((column) => policy === "drop_rows" || !rows.some((row) => isUnknown(row, column)));
  if (policy !== "drop_symmetric" && !square) return { rows: keptRows, columns: keptColumns };
  const both = keptRows.filter((node) => keptColumns.includes(node));
  return { rows: both, columns: both };
}
