/** Orthonormal bases of series. */

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export const rootMeanSquare = (series: Float64Array): number => Math.sqrt(dot(series, series) / series.length);

function normalized(series: Float64Array): Float64Array {
  const norm = Math.sqrt(dot(series, series));
  return series.map((value) => value / norm);
}

/** Changes `series`. */
function removePart(series: Float64Array, unit: Float64Array): void {
  const part = dot(series, unit);
  for (let i = 0; i < series.length; i++) series[i] -= part * unit[i];
}

const constantVector = (length: number): Float64Array => new Float64Array(length).fill(1 / Math.sqrt(length));

export function centred(series: Float64Array): Float64Array {
  const result = series.slice();
  removePart(result, constantVector(series.length));
  return result;
}

/** Spans the straight lines. */
export function trendBasis(length: number): Float64Array[] {
  const ramp = Float64Array.from({ length }, (_, t) => t - (length - 1) / 2);
  return length > 1 ? [constantVector(length), normalized(ramp)] : [constantVector(length)];
}

export interface Span {
  /** The constant, then one vector for each chosen column. */
  readonly basis: readonly Float64Array[];
  /** The indices of the columns that add something. */
  readonly chosen: readonly number[];
}

/**
 * What the constant and the columns span, by Gram-Schmidt with column pivoting. A column adds nothing once the root
 * mean square of what is left of it is `tolerance` or less.
 */
export function spanOf(columns: readonly Float64Array[], length: number, tolerance: number): Span {
  const basis = [constantVector(length)];
  const chosen: number[] = [];
  const waiting = new Map(columns.map((column, index) => [index, column.slice()]));
  while (basis.length < length) {
    let largest: { index: number; rest: Float64Array; size: number } | undefined;
    for (const [index, rest] of waiting) {
      removePart(rest, basis[basis.length - 1]);
      const size = rootMeanSquare(rest);
      if (size > (largest?.size ?? tolerance)) largest = { index, rest, size };
    }
    if (largest === undefined) break;
    waiting.delete(largest.index);
    // A second pass restores the orthogonality that a nearly dependent column loses to cancellation.
    for (const unit of basis) removePart(largest.rest, unit);
    if (rootMeanSquare(largest.rest) <= tolerance) continue;
    basis.push(normalized(largest.rest));
    chosen.push(largest.index);
  }
  return { basis, chosen };
}
