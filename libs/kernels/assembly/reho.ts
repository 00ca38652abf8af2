// Ranks over time, and Kendall's W between them.
//
// A voxel's record is its score in each volume, zeros up to a multiple of 8 scores, and a last vector that starts with
// its spread as float64. A score is 2 × rank − (N + 1), ties sharing their mean rank: an integer, in 16 bits or (`wide`)
// 32. The spread is the sum of the squared scores, which equals (N³ − N − Σ(g³ − g)) / 3 over the tie groups of size g.
// So Kendall's W of m voxels, corrected for ties, is Σ(sum of their scores in a volume)² / (m × sum of their spreads).
// The record of a voxel that is constant or not finite is all zeros.

/** Voxels sorted side by side, and the bytes of their float64 keys for one volume. */
const LANES: usize = 8;
const ROW: usize = 64;
/** The low bits that a float32 leaves empty in a float64. The volume's number rides there through the sort. */
const VOLUME_BITS: u64 = (1 << 29) - 1;
const SPREAD_FROM_END: usize = 16;

/** Fills a row of keys for each volume, then one more that is 0 for a finite series and NaN for any other. */
function loadKeys(series: usize, volumes: usize, volumeBytes: usize, keys: usize): void {
  const zero = f64x2.splat(0);
  for (let lane: usize = 0; lane < LANES; lane += 2) {
    let probe = zero;
    for (let t: usize = 0; t < volumes; t++) {
      // Adding 0 turns −0 into 0, with which it must tie.
      const value = f64x2.add(f64x2.promote_low_f32x4(v128.load64_zero(series + t * volumeBytes + lane * 4)), zero);
      probe = v128.or(probe, f64x2.sub(value, value));
      v128.store(keys + t * ROW + lane * 8, v128.or(value, i64x2.splat(<i64>t)));
    }
    v128.store(keys + volumes * ROW + lane * 8, probe);
  }
}

function order(low: usize, high: usize): void {
  const a = v128.load(low);
  const b = v128.load(high);
  v128.store(low, f64x2.pmin(a, b));
  v128.store(high, f64x2.pmax(a, b));
}

/** Batcher's merge exchange. Its comparisons do not depend on the data, so all lanes can share them. */
function sortLanes(keys: usize, count: usize): void {
  let top: usize = 1;
  while (top * 2 < count) top *= 2;
  for (let bit = top; bit > 0; bit >>= 1) {
    orderRows(keys, count, bit, 0, bit);
    for (let span = top; span > bit; span >>= 1) orderRows(keys, count, bit, bit, span - bit);
  }
}

/** Orders rows i and i + distance, for every i with `i & bit` equal to `wanted`. */
function orderRows(keys: usize, count: usize, bit: usize, wanted: usize, distance: usize): void {
  for (let i = wanted; i + distance < count; i = (((i | bit) + 1) & ~bit) | wanted) {
    const low = keys + i * ROW;
    const high = low + distance * ROW;
    order(low, high);
    order(low + 16, high + 16);
    order(low + 32, high + 32);
    order(low + 48, high + 48);
  }
}

/** Scores one lane of sorted keys, and returns its spread. */
function writeScores(lane: usize, volumes: usize, wide: bool, record: usize): f64 {
  let spread: f64 = 0;
  for (let first: usize = 0; first < volumes;) {
    const key = load<u64>(lane + first * ROW);
    let end = first + 1;
    while (end < volumes && (load<u64>(lane + end * ROW) ^ key) <= VOLUME_BITS) end++;
    const score = <i32>(first + end - volumes);
    spread += <f64>score * <f64>score * <f64>(end - first);
    for (; first < end; first++) {
      const t = <usize>(load<u64>(lane + first * ROW) & VOLUME_BITS);
      if (wide) store<i32>(record + t * 4, score);
      else store<i16>(record + t * 2, <i16>score);
    }
  }
  return spread;
}

/** Whether every lane is the same in all volumes, as the background of an image is. */
function lanesAreConstant(series: usize, volumes: usize, volumeBytes: usize): bool {
  for (let at = series + volumeBytes; at < series + volumes * volumeBytes; at += volumeBytes) {
    const low = v128.xor(v128.load(at), v128.load(series));
    if (v128.any_true(v128.or(low, v128.xor(v128.load(at, 16), v128.load(series, 16))))) return false;
  }
  return true;
}

/** Writes a record for each voxel of a block. `records` must start as zeros; `keys` is room for volumes + 1 rows. */
export function rank(
  block: usize,
  volumes: usize,
  voxels: usize,
  keys: usize,
  wide: bool,
  recordBytes: usize,
  records: usize,
): void {
  for (let first: usize = 0; first < voxels; first += LANES) {
    if (lanesAreConstant(block + first * 4, volumes, voxels * 4)) continue;
    loadKeys(block + first * 4, volumes, voxels * 4, keys);
    sortLanes(keys, volumes);
    for (let v = first; v < min(first + LANES, voxels); v++) {
      const lane = keys + (v - first) * 8;
      if (load<f64>(lane + volumes * ROW) !== 0) continue;
      const record = records + v * recordBytes;
      store<f64>(record + recordBytes - SPREAD_FROM_END, writeScores(lane, volumes, wide, record));
    }
  }
}

function sumOfSquares(integers: v128): v128 {
  const low = f64x2.convert_low_i32x4_s(integers);
  const high = f64x2.convert_low_i32x4_s(i64x2.shuffle(integers, integers, 1, 1));
  return f64x2.add(f64x2.mul(low, low), f64x2.mul(high, high));
}

/** Σ(sum of scores in a volume)², over the records whose addresses are listed from `list` up to `end`. */
function agreement(list: usize, end: usize, wide: bool, scoreBytes: usize): f64 {
  let total = f64x2.splat(0);
  for (let offset: usize = 0; offset < scoreBytes; offset += wide ? 32 : 16) {
    let early = i32x4.splat(0);
    let late = i32x4.splat(0);
    for (let entry = list; entry < end; entry += 4) {
      const scores = load<usize>(entry) + offset;
      early = i32x4.add(early, wide ? v128.load(scores) : v128.load16x4_s(scores));
      late = i32x4.add(late, wide ? v128.load(scores, 16) : v128.load16x4_s(scores, 8));
    }
    total = f64x2.add(total, f64x2.add(sumOfSquares(early), sumOfSquares(late)));
  }
  return f64x2.extract_lane(total, 0) + f64x2.extract_lane(total, 1);
}

/**
 * Writes W as float64 for each of `centres` lists of record addresses, the centre's own first. Lists are `listLength`
 * entries apart, and end early at a 0. Empty records are left out, and a centre with one gives NaN.
 */
export function concordance(
  lists: usize,
  centres: usize,
  listLength: usize,
  wide: bool,
  recordBytes: usize,
  results: usize,
): void {
  const scoreBytes = recordBytes - SPREAD_FROM_END;
  for (let centre: usize = 0; centre < centres; centre++) {
    const list = lists + centre * listLength * 4;
    let result: f64 = NaN;
    if (load<f64>(load<usize>(list) + scoreBytes) > 0) {
      let members = 0;
      let spreads: f64 = 0;
      let end = list;
      for (; end < list + listLength * 4 && load<usize>(end) !== 0; end += 4) {
        const spread = load<f64>(load<usize>(end) + scoreBytes);
        members += <i32>(spread > 0);
        spreads += spread;
      }
      result = agreement(list, end, wide, scoreBytes) / (<f64>members * spreads);
    }
    store<f64>(results + centre * 8, result);
  }
}
