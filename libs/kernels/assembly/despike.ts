// Despiking on a tile of 8 voxels. A row is 32 bytes in float32 and 64 in float64.
// The fit between `foldMedians` and `unfoldResiduals` is done by the cleaning kernel.

const NARROW: usize = 32;
const WIDE: usize = 64;
const SIGNLESS: i32 = 0x7fffffff;
const INFINITE_BITS: i32 = 0x7f800000;

function middle(a: v128, b: v128, c: v128): v128 {
  return f32x4.pmax(f32x4.pmin(a, b), f32x4.pmin(f32x4.pmax(a, b), c));
}

function widened(address: usize): v128 {
  return f64x2.promote_low_f32x4(v128.load64_zero(address));
}

/** Copies the volumes `volumes[i]` to `series`, and each voxel's largest magnitude to `largest`. False if all are 0. */
export function loadSeries(
  source: usize,
  stride: usize,
  volumes: usize,
  count: usize,
  series: usize,
  largest: usize,
): bool {
  const signless = i32x4.splat(SIGNLESS);
  let largest0 = i32x4.splat(0);
  let largest1 = largest0;
  for (; count > 0; count--, volumes += 4, series += NARROW) {
    const from = source + load<usize>(volumes) * stride;
    const x0 = v128.load(from);
    const x1 = v128.load(from, 16);
    v128.store(series, x0);
    v128.store(series, x1, 16);
    // As integers, magnitudes keep their order, and NaN is the largest.
    largest0 = i32x4.max_s(largest0, v128.and(x0, signless));
    largest1 = i32x4.max_s(largest1, v128.and(x1, signless));
  }
  v128.store(largest, largest0);
  v128.store(largest, largest1, 16);
  return v128.any_true(v128.or(largest0, largest1));
}

/**
 * The medians of rows t to t + 8, for `count` values of t. Of three sorted triples, the median is the middle of the
 * largest low, the middle middle and the smallest high. Stepping by three rows sorts each triple only once.
 */
export function runningMedians(series: usize, count: usize, medians: usize): void {
  for (let phase: usize = 0; phase < 3 * NARROW; phase += 16) {
    let lowA = f32x4.splat(0);
    let midA = lowA;
    let highA = lowA;
    let lowB = lowA;
    let midB = lowA;
    let highB = lowA;
    for (let at = phase; at < (count + 6) * NARROW; at += 3 * NARROW) {
      const x = v128.load(series + at);
      const y = v128.load(series + at, NARROW);
      const z = v128.load(series + at, 2 * NARROW);
      const less = f32x4.pmin(x, y);
      const more = f32x4.pmax(x, y);
      const low = f32x4.pmin(less, z);
      const mid = f32x4.pmax(less, f32x4.pmin(more, z));
      const high = f32x4.pmax(more, z);
      if (at >= 6 * NARROW) {
        const largestLow = f32x4.pmax(f32x4.pmax(lowA, lowB), low);
        const smallestHigh = f32x4.pmin(f32x4.pmin(highA, highB), high);
        v128.store(medians + at - 6 * NARROW, middle(largestLow, middle(midA, midB, mid), smallestHigh));
      }
      lowA = lowB;
      midA = midB;
      highA = highB;
      lowB = low;
      midB = mid;
      highB = high;
    }
  }
}

/** Half the sum and half the difference of each row and its mirror image in time, in float64. */
export function foldMedians(medians: usize, count: usize, even: usize, odd: usize): void {
  const half = f64x2.splat(0.5);
  for (let early = medians, late = medians + (count - 1) * NARROW; early <= late; early += NARROW, late -= NARROW) {
    for (let at: usize = 0; at < NARROW; at += 8, even += 16, odd += 16) {
      const a = widened(early + at);
      const b = widened(late + at);
      v128.store(even, f64x2.mul(half, f64x2.add(a, b)));
      v128.store(odd, f64x2.mul(half, f64x2.sub(a, b)));
    }
  }
}

function storeResiduals(
  series: usize,
  medians: usize,
  at: usize,
  rest0: v128,
  rest1: v128,
  residuals: usize,
  sizes: usize,
): void {
  const r0 = f64x2.add(f64x2.sub(widened(series + at), widened(medians + at)), rest0);
  const r1 = f64x2.add(f64x2.sub(widened(series + at + 8), widened(medians + at + 8)), rest1);
  v128.store(residuals + 2 * at, r0);
  v128.store(residuals + 2 * at, r1, 16);
  v128.store(sizes + at, f32x4.abs(v128.shuffle<f64>(f32x4.demote_f64x2_zero(r0), f32x4.demote_f64x2_zero(r1), 0, 2)));
}

/** From what the fit left of the folded medians: the series less the curve in float64, and its size in float32. */
export function unfoldResiduals(
  series: usize,
  medians: usize,
  count: usize,
  even: usize,
  odd: usize,
  residuals: usize,
  sizes: usize,
): void {
  for (let t: usize = 0; t * 2 < count; t++) {
    for (let at: usize = 0; at < NARROW; at += 16, even += 32, odd += 32) {
      const even0 = v128.load(even);
      const even1 = v128.load(even, 16);
      const odd0 = v128.load(odd);
      const odd1 = v128.load(odd, 16);
      const early = t * NARROW + at;
      const late = (count - 1 - t) * NARROW + at;
      inline.always(
        storeResiduals(series, medians, early, f64x2.add(even0, odd0), f64x2.add(even1, odd1), residuals, sizes),
      );
      inline.always(
        storeResiduals(series, medians, late, f64x2.sub(even0, odd0), f64x2.sub(even1, odd1), residuals, sizes),
      );
    }
  }
}

/** A factor of 16, in a float's bits. The median is seldom further below the largest, so the search starts there. */
const MAX_STEP: i32 = 1 << 25;

/**
 * The median of `count` sizes, for four voxels. It bisects on the floats' bits and counts, so no value moves and no
 * branch depends on one. Rows of zeros must follow, up to a multiple of four.
 */
function medianSize(sizes: usize, count: usize): v128 {
  const end = sizes + count * NARROW;
  const one = i32x4.splat(1);
  // So many values come after the lower median.
  const wanted = i32x4.splat(<i32>(count / 2));
  let low = i32x4.splat(-1);
  let high = i32x4.splat(0);
  let aboveHigh = high;
  for (let row = sizes; row < end; row += NARROW) high = i32x4.max_s(high, v128.load(row));
  // The lower median is above `low` and at most `high`.
  while (!i32x4.all_true(v128.or(i32x4.eq(aboveHigh, wanted), i32x4.eq(i32x4.sub(high, low), one)))) {
    const pivot = i32x4.sub(high, i32x4.min_u(i32x4.shr_u(i32x4.sub(high, low), 1), i32x4.splat(MAX_STEP)));
    let above = i32x4.splat(0);
    for (let row = sizes; row < end; row += 4 * NARROW) {
      const a = i32x4.add(i32x4.gt_s(v128.load(row), pivot), i32x4.gt_s(v128.load(row, NARROW), pivot));
      const b = i32x4.add(i32x4.gt_s(v128.load(row, 2 * NARROW), pivot), i32x4.gt_s(v128.load(row, 3 * NARROW), pivot));
      above = i32x4.sub(above, i32x4.add(a, b));
    }
    const tooLow = i32x4.gt_s(above, wanted);
    low = v128.bitselect(pivot, low, tooLow);
    high = v128.bitselect(high, pivot, tooLow);
    aboveHigh = v128.bitselect(aboveHigh, above, tooLow);
  }
  let lower = i32x4.splat(0);
  let next = i32x4.splat(-1);
  for (let row = sizes; row < end; row += NARROW) {
    const size = v128.load(row);
    const isAbove = i32x4.gt_s(size, high);
    lower = i32x4.max_s(lower, v128.andnot(size, isAbove));
    next = i32x4.min_u(next, v128.or(size, v128.not(isAbove)));
  }
  if (count & 1) return lower;
  // With fewer values above it than wanted, the two middle ones are equal.
  const upper = v128.bitselect(next, lower, i32x4.eq(aboveHigh, wanted));
  return f32x4.add(lower, f32x4.mul(f32x4.splat(0.5), f32x4.sub(upper, lower)));
}

/**
 * Shrinks the spikes of the first `voxels` voxels, in place in `target`. A voxel stays as it is if it is not finite, or
 * if its spread is below `minSpread` times its largest magnitude. `spreads` is a row to work in.
 */
export function shrinkSpikes(
  target: usize,
  stride: usize,
  voxels: i32,
  count: usize,
  residuals: usize,
  sizes: usize,
  largest: usize,
  spreads: usize,
  minSpread: f32,
  lowCut: f64,
  highCut: f64,
): void {
  const range = highCut - lowCut;
  for (let at: usize = 0; at < NARROW && voxels > 0; at += 16, voxels -= 4) {
    const spread = f32x4.mul(medianSize(sizes + at, count), f32x4.splat(<f32>Math.sqrt(Math.PI / 2)));
    const magnitude = v128.load(largest + at);
    const varies = f32x4.ge(spread, f32x4.mul(magnitude, f32x4.splat(minSpread)));
    const finite = i32x4.lt_s(magnitude, i32x4.splat(INFINITE_BITS));
    const used = i32x4.bitmask(v128.and(varies, finite)) & ((1 << min(voxels, 4)) - 1);
    const limit = f32x4.mul(spread, f32x4.splat(<f32>lowCut));
    v128.store(spreads, spread);
    for (let t: usize = 0; t < count; t++) {
      let spikes = i32x4.bitmask(f32x4.gt(v128.load(sizes + t * NARROW + at), limit)) & used;
      for (; spikes !== 0; spikes &= spikes - 1) {
        const offset = <usize>ctz(spikes) * 4;
        const sigma = <f64>load<f32>(spreads + offset);
        const residual = load<f64>(residuals + t * WIDE + 2 * (at + offset));
        const size = sigma * (lowCut + range * Math.tanh((abs(residual) / sigma - lowCut) / range));
        const value = target + t * stride + at + offset;
        store<f32>(value, <f32>(<f64>load<f32>(value) - residual + copysign(size, residual)));
      }
    }
  }
}
