// Each voxel's centred series against a few given series. A block is float32, with time running slowest.
// Voxels go four at a time, so every output row needs room for a multiple of four.

/** The bytes of four voxels of one volume, as float64. */
const ROW: usize = 32;

function loadPair(address: usize): v128 {
  return f64x2.promote_low_f32x4(v128.load64_zero(address));
}

/**
 * Writes two voxels' series less their means into every row of `centred`, and returns their sums of squares.
 * The first sample is taken off first, so that a constant series gives exact zeros.
 */
function centre(series: usize, volumes: usize, volumeBytes: usize, centred: usize): v128 {
  const first = loadPair(series);
  let sum = f64x2.splat(0);
  for (let t: usize = 0; t < volumes; t++) {
    const change = f64x2.sub(loadPair(series + t * volumeBytes), first);
    v128.store(centred + t * ROW, change);
    sum = f64x2.add(sum, change);
  }
  const mean = f64x2.div(sum, f64x2.splat(<f64>volumes));
  let squares = f64x2.splat(0);
  for (let at = centred; at < centred + volumes * ROW; at += ROW) {
    const value = f64x2.sub(v128.load(at), mean);
    v128.store(at, value);
    squares = f64x2.add(squares, f64x2.mul(value, value));
  }
  return squares;
}

/** Four voxels against four series, whose values lie side by side for each volume. */
function multiply(centred: usize, volumes: usize, weights: usize, products: usize, rowBytes: usize): void {
  let a0 = f64x2.splat(0);
  let a1 = a0;
  let b0 = a0;
  let b1 = a0;
  let c0 = a0;
  let c1 = a0;
  let d0 = a0;
  let d1 = a0;
  for (const end = centred + volumes * ROW; centred < end; centred += ROW, weights += ROW) {
    const low = v128.load(centred);
    const high = v128.load(centred, 16);
    let weight = v128.load64_splat(weights);
    a0 = f64x2.add(a0, f64x2.mul(weight, low));
    a1 = f64x2.add(a1, f64x2.mul(weight, high));
    weight = v128.load64_splat(weights, 8);
    b0 = f64x2.add(b0, f64x2.mul(weight, low));
    b1 = f64x2.add(b1, f64x2.mul(weight, high));
    weight = v128.load64_splat(weights, 16);
    c0 = f64x2.add(c0, f64x2.mul(weight, low));
    c1 = f64x2.add(c1, f64x2.mul(weight, high));
    weight = v128.load64_splat(weights, 24);
    d0 = f64x2.add(d0, f64x2.mul(weight, low));
    d1 = f64x2.add(d1, f64x2.mul(weight, high));
  }
  storeFour(products, a0, a1);
  storeFour(products + rowBytes, b0, b1);
  storeFour(products + 2 * rowBytes, c0, c1);
  storeFour(products + 3 * rowBytes, d0, d1);
}

function storeFour(address: usize, low: v128, high: v128): void {
  v128.store(address, low);
  v128.store(address, high, 16);
}

/**
 * Writes each voxel's centred sum of squares, and its dot product with each of `groups` × 4 series into rows that are
 * `rowBytes` apart. `weights` is by (group, volume, series); `centred` is room for a row of each volume.
 */
export function project(
  block: usize,
  volumes: usize,
  voxels: usize,
  weights: usize,
  groups: usize,
  centred: usize,
  products: usize,
  rowBytes: usize,
  squares: usize,
): void {
  for (let v: usize = 0; v < voxels; v += 4) {
    const low = centre(block + v * 4, volumes, voxels * 4, centred);
    storeFour(squares + v * 8, low, centre(block + v * 4 + 8, volumes, voxels * 4, centred + 16));
    for (let group: usize = 0; group < groups; group++)
      multiply(centred, volumes, weights + group * volumes * ROW, products + group * 4 * rowBytes + v * 8, rowBytes);
  }
}

/** Writes (value − mean) × scale as float32, with a mean and a scale for each voxel. One more value may be written. */
export function rescale(block: usize, volumes: usize, voxels: usize, means: usize, scales: usize, result: usize): void {
  for (let t: usize = 0; t < volumes; t++) {
    for (let v: usize = 0; v < voxels; v += 2) {
      const at = (t * voxels + v) * 4;
      const value = f64x2.mul(f64x2.sub(loadPair(block + at), v128.load(means + v * 8)), v128.load(scales + v * 8));
      v128.store64_lane(result + at, f32x4.demote_f64x2_zero(value), 0);
    }
  }
}
