// Floyd and Warshall's shortest paths between all pairs.

/** Turns float64 lengths into distances, in place. `size` is a multiple of 4; a missing link is infinitely long. */
export function shorten(matrix: usize, size: usize): void {
  const stride = size << 3;
  const end = matrix + size * stride;
  for (let k: usize = 0; k < size; k++) {
    const via = matrix + k * stride;
    for (let row = matrix; row < end; row += 2 * stride) {
      const next = row + stride;
      if (load<f64>(row + (k << 3)) === Infinity && load<f64>(next + (k << 3)) === Infinity) continue;
      const first = v128.load64_splat(row + (k << 3));
      const second = v128.load64_splat(next + (k << 3));
      for (let j: usize = 0; j < stride; j += 32) {
        const left = v128.load(via + j);
        const right = v128.load(via + j, 16);
        v128.store(row + j, f64x2.pmin(v128.load(row + j), f64x2.add(first, left)));
        v128.store(row + j, f64x2.pmin(v128.load(row + j, 16), f64x2.add(first, right)), 16);
        v128.store(next + j, f64x2.pmin(v128.load(next + j), f64x2.add(second, left)));
        v128.store(next + j, f64x2.pmin(v128.load(next + j, 16), f64x2.add(second, right)), 16);
      }
    }
  }
}
