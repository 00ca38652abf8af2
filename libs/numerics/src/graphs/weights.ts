/** The weights of a graph's links, row by row. 0 is no link, and NaN an unknown one. */
export interface Weights {
  readonly rows: number;
  readonly columns: number;
  readonly values: Float64Array;
}

export const upTo = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

export function partOf({ columns: width, values }: Weights, rows: number[], columns: number[]): Weights {
  const part = new Float64Array(rows.length * columns.length);
  for (const [r, row] of rows.entries())
    for (let c = 0; c < columns.length; c++) part[r * columns.length + c] = values[row * width + columns[c]];
  return { rows: rows.length, columns: columns.length, values: part };
}

/** As a share of the largest weight. Single precision may round the two halves of a matrix apart. */
const ROUNDING = 1e-6;

/** Weights that are not finite have no say. */
export function isSymmetric({ rows: n, columns, values }: Weights): boolean {
  if (n !== columns) return false;
  let [largest, gap] = [0, 0];
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      const difference = Math.abs(values[i * n + j] - values[j * n + i]);
      if (!Number.isFinite(difference)) continue;
      largest = Math.max(largest, Math.abs(values[i * n + j]));
      gap = Math.max(gap, difference);
    }
  }
  return gap <= ROUNDING * largest;
}

export const rowsOf = ({ rows, columns, values }: Weights): Float64Array[] =>
  upTo(rows).map((row) => values.subarray(row * columns, (row + 1) * columns));
