/** Symmetric n × n matrices, whole or packed as their lower triangle, row by row. */
import { multiplyTransposed } from "@fornix/kernels";
import { addMultiple, dot } from "@fornix/numerics/statistics";

/** Enough terms of the exponential's series for double precision, at a norm of at most `SERIES_NORM`. */
const SERIES_TERMS = 12;
const SERIES_NORM = 0.25;

export function packTriangle(whole: Float64Array, n: number): Float64Array {
  const packed = new Float64Array((n * (n + 1)) / 2);
  for (let i = 0; i < n; i++) packed.set(whole.subarray(i * n, i * n + i + 1), (i * (i + 1)) / 2);
  return packed;
}

export function unpackTriangle(packed: Float64Array, n: number): Float64Array {
  const whole = new Float64Array(n * n);
  for (let i = 0, at = 0; i < n; i++) for (let j = 0; j <= i; j++) whole[i * n + j] = whole[j * n + i] = packed[at++];
  return whole;
}

export function scaled(values: Float64Array, factor: number): Float64Array {
  const result = new Float64Array(values.length);
  addMultiple(result, factor, values);
  return result;
}

/** Adds a multiple of the identity, in place. */
export function addToDiagonal(whole: Float64Array, n: number, value: number): Float64Array {
  for (let i = 0; i < n; i++) whole[i * n + i] += value;
  return whole;
}

/** By scaling and squaring. */
export function matrixExponential(whole: Float64Array, n: number): Float64Array {
  const squarings = Math.max(0, Math.ceil(Math.log2(Math.sqrt(dot(whole, whole)) / SERIES_NORM)));
  const small = scaled(whole, 2 ** -squarings);
  let result = addToDiagonal(scaled(small, 1 / SERIES_TERMS), n, 1);
  for (let term = SERIES_TERMS - 1; term > 0; term--)
    result = addToDiagonal(scaled(multiplyTransposed(small, result, n), 1 / term), n, 1);
  for (let i = 0; i < squarings; i++) result = multiplyTransposed(result, result, n);
  return result;
}
