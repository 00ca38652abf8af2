/** The dot product of the entries from `start` to before `end`. */
export function dot(a: Float64Array, b: Float64Array, start = 0, end = a.length): number {
  // Separate sums let the additions overlap in the processor.
  let s0 = 0;
  let s1 = 0;
  let s2 = 0;
  let s3 = 0;
  let i = start;
  for (; i + 3 < end; i += 4) {
    s0 += a[i] * b[i];
    s1 += a[i + 1] * b[i + 1];
    s2 += a[i + 2] * b[i + 2];
    s3 += a[i + 3] * b[i + 3];
  }
  for (; i < end; i++) s0 += a[i] * b[i];
  return s0 + s1 + (s2 + s3);
}

/** Adds `factor` times `source` to the first `count` entries of `target`. */
export function addMultiple(target: Float64Array, factor: number, source: Float64Array, count = target.length): void {
  for (let i = 0; i < count; i++) target[i] += factor * source[i];
}

export function transposed(vectors: readonly Float64Array[]): Float64Array[] {
  return Array.from({ length: vectors[0]?.length ?? 0 }, (_, j) => {
    const column = new Float64Array(vectors.length);
    for (let i = 0; i < vectors.length; i++) column[i] = vectors[i][j];
    return column;
  });
}

/** The diagonal of a row-major square matrix. */
export function diagonalOf(matrix: Float64Array, size: number): Float64Array {
  return Float64Array.from({ length: size }, (_, i) => matrix[i * (size + 1)]);
}

/** Replaces the square matrix M by factor·M + ridge·I. */
export function scaleAndAddRidge(matrix: Float64Array, size: number, factor: number, ridge: number): void {
  for (let i = 0; i < matrix.length; i++) matrix[i] *= factor;
  for (let i = 0; i < size; i++) matrix[i * (size + 1)] += ridge;
}
