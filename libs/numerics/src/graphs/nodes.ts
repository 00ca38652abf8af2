/** A measure of each node of a matrix that may have gaps. */
import { eigenvectorCentrality } from "./eigenvector.js";
import { clustering, degree, strength } from "./measures.js";
import { partOf, upTo, type Weights } from "./weights.js";

const FUNCTIONS = { degree, strength, clustering, eigenvector_centrality: eigenvectorCentrality };

export type Measure = keyof typeof FUNCTIONS;
export const MEASURES = Object.keys(FUNCTIONS) as Measure[];

export const NAN_POLICIES = ["bypass", "drop_element", "drop_rows", "drop_columns", "drop_symmetric"] as const;
export type NanPolicy = (typeof NAN_POLICIES)[number];

/** The others are sums of columns, which any matrix has. */
export const needsSymmetry = (measure: Measure): boolean =>
  measure === "clustering" || measure === "eigenvector_centrality";

export interface NodeOptions {
  /** `drop_symmetric` needs a square. */
  readonly nanPolicy?: NanPolicy;
  /** Takes no node to be linked to itself. It needs a square. */
  readonly zeroDiagonal?: boolean;
}

/** One value for each column, in its place: NaN for one that was dropped. Undefined if `drop_element` applies. */
export function measureNodes(
  stored: Weights,
  measure: Measure,
  { nanPolicy = "bypass", zeroDiagonal = false }: NodeOptions = {},
): Float64Array | undefined {
  const weights = zeroDiagonal || lacksDiagonal(stored) ? withZeroDiagonal(stored) : stored;
  if (nanPolicy === "drop_element" && weights.values.some(Number.isNaN)) return undefined;
  const { rows, columns } = kept(weights, nanPolicy, needsSymmetry(measure));
  const part = partOf(weights, rows, columns);
  const values = new Float64Array(weights.columns).fill(NaN);
  if (part.values.length === 0 || (needsSymmetry(measure) && !part.values.every(Number.isFinite))) return values;
  FUNCTIONS[measure](part).forEach((value, i) => (values[columns[i]] = value));
  return values;
}

/** As after Fisher's z, which has no value there. */
const lacksDiagonal = ({ rows, columns, values }: Weights): boolean =>
  rows === columns && rows > 1 && upTo(rows).every((i) => Number.isNaN(values[i * columns + i]));

const withZeroDiagonal = (weights: Weights): Weights => ({
  ...weights,
  values: weights.values.map((weight, at) => (at % (weights.columns + 1) === 0 ? 0 : weight)),
});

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
