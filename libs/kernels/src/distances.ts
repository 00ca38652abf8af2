import code from "./generated/distances.js";
import { paddedSize, putPadded, takePadded } from "./padded.js";
import { lazyKernel, withScratch } from "./runtime.js";

const kernel = lazyKernel<{ shorten(matrix: number, size: number): void }>(code);

/** The distance from each row's node to each column's. Lengths are 0 on the diagonal, and infinite for no link. */
export function shortestDistances(lengths: Float64Array, n: number): Float64Array {
  return withScratch((scratch) => {
    const matrix = putPadded(scratch, lengths, n, Infinity);
    kernel().shorten(matrix, paddedSize(n));
    return takePadded(scratch, matrix, n);
  });
}
