/** Square float64 matrices in scratch space, padded to a multiple of 4 rows and columns. */
import type { Scratch } from "./runtime.js";

export const paddedSize = (n: number): number => 4 * Math.ceil(n / 4);

export function putPadded(scratch: Scratch, values: Float64Array, n: number, padding = 0): number {
  const size = paddedSize(n);
  if (size === n) return scratch.put(values);
  const address = scratch.reserve(8 * size * size);
  const padded = scratch.view(Float64Array, address, size * size).fill(padding);
  for (let row = 0; row < n; row++) padded.set(values.subarray(row * n, (row + 1) * n), row * size);
  return address;
}

export function takePadded(scratch: Scratch, address: number, n: number): Float64Array {
  const size = paddedSize(n);
  const [padded, values] = [scratch.view(Float64Array, address, size * size), new Float64Array(n * n)];
  for (let row = 0; row < n; row++) values.set(padded.subarray(row * size, row * size + n), row * n);
  return values;
}
