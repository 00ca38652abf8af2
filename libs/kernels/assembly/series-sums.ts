// The sums that a linear model needs of each series, on a tile: 8 series in float64, one row of four vectors per volume.
// Every lane runs the same instructions and never reads another, so a series' result is independent of its place.

const ROW: usize = 64;

function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

/** Copies 8 float32 series, whose volumes are `stride` bytes apart, into the tile. */
export function widenTile(source: usize, stride: usize, volumes: usize, tile: usize): void {
  for (const end = tile + volumes * ROW; tile < end; tile += ROW, source += stride) {
    v128.store(tile, f64x2.promote_low_f32x4(v128.load64_zero(source)));
    v128.store(tile, f64x2.promote_low_f32x4(v128.load64_zero(source, 8)), 16);
    v128.store(tile, f64x2.promote_low_f32x4(v128.load64_zero(source, 16)), 32);
    v128.store(tile, f64x2.promote_low_f32x4(v128.load64_zero(source, 24)), 48);
  }
}

/**
 * Takes each series' mean out. `totals` receives four rows: that mean, and of what is left the sum of squares, the sum
 * of the products of neighbours, and the last value. A constant series becomes exact zeros.
 */
export function centreTile(tile: usize, volumes: usize, totals: usize): void {
  const end = tile + volumes * ROW;
  for (let lane: usize = 0; lane < ROW; lane += 16) {
    const origin = v128.load(tile + lane);
    let sum = f64x2.splat(0);
    for (let at = tile + lane; at < end; at += ROW) sum = f64x2.add(sum, f64x2.sub(v128.load(at), origin));
    const mean = f64x2.add(origin, f64x2.div(sum, f64x2.splat(<f64>volumes)));
    let squares = f64x2.splat(0);
    let lagged = squares;
    let previous = squares;
    for (let at = tile + lane; at < end; at += ROW) {
      const value = f64x2.sub(v128.load(at), mean);
      v128.store(at, value);
      squares = addProduct(squares, value, value);
      lagged = addProduct(lagged, value, previous);
      previous = value;
    }
    v128.store(totals + lane, mean);
    v128.store(totals + lane, squares, ROW);
    v128.store(totals + lane, lagged, 2 * ROW);
    v128.store(totals + lane, previous, 3 * ROW);
  }
}

/** Two series' products with two vectors go to those series' lists, which are `stride` bytes apart. */
function storeProducts(result: usize, stride: usize, first: v128, second: v128): void {
  v128.store(result, v128.shuffle<f64>(first, second, 0, 2));
  v128.store(result + stride, v128.shuffle<f64>(first, second, 1, 3));
}

/** Lists each series' dot products with the vectors. Those come in pairs, interleaved volume by volume. */
export function multiplyTile(tile: usize, volumes: usize, vectors: usize, pairs: usize, result: usize): void {
  const stride = pairs * 16;
  const end = tile + volumes * ROW;
  for (; pairs > 0; pairs--, result += 16) {
    let a0 = f64x2.splat(0);
    let a1 = a0;
    let a2 = a0;
    let a3 = a0;
    let b0 = a0;
    let b1 = a0;
    let b2 = a0;
    let b3 = a0;
    for (let at = tile; at < end; at += ROW, vectors += 16) {
      const first = v128.load64_splat(vectors);
      const second = v128.load64_splat(vectors, 8);
      let values = v128.load(at);
      a0 = addProduct(a0, values, first);
      b0 = addProduct(b0, values, second);
      values = v128.load(at, 16);
      a1 = addProduct(a1, values, first);
      b1 = addProduct(b1, values, second);
      values = v128.load(at, 32);
      a2 = addProduct(a2, values, first);
      b2 = addProduct(b2, values, second);
      values = v128.load(at, 48);
      a3 = addProduct(a3, values, first);
      b3 = addProduct(b3, values, second);
    }
    storeProducts(result, stride, a0, b0);
    storeProducts(result + 2 * stride, stride, a1, b1);
    storeProducts(result + 4 * stride, stride, a2, b2);
    storeProducts(result + 6 * stride, stride, a3, b3);
  }
}
