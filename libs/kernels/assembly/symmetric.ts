// Dense float64 matrices, row by row. `size` is a multiple of 4, and smaller matrices are padded with zeros.
// A symmetric matrix needs only its lower triangle and the whole 4 x 4 blocks on its diagonal.

/** The address of an entry. */
function at(matrix: usize, size: usize, row: usize, column: usize): usize {
  return matrix + ((row * size + column) << 3);
}

function total(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

/** Writes a packed lower triangle of `n` rows to both triangles. */
export function unpack(packed: usize, n: usize, matrix: usize, size: usize): void {
  if (n < size) memory.fill(matrix, 0, (size * size) << 3);
  for (let i: usize = 0; i < n; i++) {
    for (let j: usize = 0; j <= i; j++, packed += 8) {
      const value = load<f64>(packed);
      store<f64>(at(matrix, size, i, j), value);
      store<f64>(at(matrix, size, j, i), value);
    }
  }
}

export function pack(matrix: usize, size: usize, packed: usize, n: usize): void {
  for (let i: usize = 0; i < n; i++) memory.copy(packed + ((i * (i + 1)) << 2), at(matrix, size, i, 0), (i + 1) << 3);
}

/** Fills in the upper half of each block on the diagonal. */
function mirrorBlocks(matrix: usize, size: usize): void {
  for (let i: usize = 0; i < size; i++)
    for (let j = i & ~3; j < i; j++) store<f64>(at(matrix, size, j, i), load<f64>(at(matrix, size, i, j)));
}

/** A 4 x 4 block of a product: as many accumulators as fit in registers beside their operands. */
function multiplyBlock(a: usize, b: usize, result: usize, size: usize): void {
  const stride = size << 3;
  let s00 = f64x2.splat(0);
  let s01 = s00;
  let s10 = s00;
  let s11 = s00;
  let s20 = s00;
  let s21 = s00;
  let s30 = s00;
  let s31 = s00;
  const end = a + size * stride;
  do {
    const left = v128.load(b);
    const right = v128.load(b, 16);
    let factor = v128.load64_splat(a);
    s00 = addProduct(s00, factor, left);
    s01 = addProduct(s01, factor, right);
    factor = v128.load64_splat(a, 8);
    s10 = addProduct(s10, factor, left);
    s11 = addProduct(s11, factor, right);
    factor = v128.load64_splat(a, 16);
    s20 = addProduct(s20, factor, left);
    s21 = addProduct(s21, factor, right);
    factor = v128.load64_splat(a, 24);
    s30 = addProduct(s30, factor, left);
    s31 = addProduct(s31, factor, right);
    a += stride;
    b += stride;
  } while (a < end);
  v128.store(result, s00);
  v128.store(result, s01, 16);
  v128.store(result + stride, s10);
  v128.store(result + stride, s11, 16);
  v128.store(result + 2 * stride, s20);
  v128.store(result + 2 * stride, s21, 16);
  v128.store(result + 3 * stride, s30);
  v128.store(result + 3 * stride, s31, 16);
}

/** The transpose of `a` times `b`, which are both whole. Of a symmetric result, only the needed half is computed. */
export function multiplyTransposed(a: usize, b: usize, result: usize, size: usize, isSymmetric: bool): void {
  for (let i: usize = 0; i < size; i += 4) {
    const end = isSymmetric ? i + 4 : size;
    for (let j: usize = 0; j < end; j += 4) multiplyBlock(a + (i << 3), b + (j << 3), at(result, size, i, j), size);
  }
  if (isSymmetric) mirrorBlocks(result, size);
}

/** Sets `p` to the symmetric matrix's first `count` rows and columns times `v`. */
function multiplyVector(matrix: usize, size: usize, count: usize, v: usize, p: usize): void {
  const stride = size << 3;
  for (let end: usize = 0; end < count << 3; end += 32) {
    const row0 = matrix + end * size;
    const row1 = row0 + stride;
    const row2 = row1 + stride;
    const row3 = row2 + stride;
    const v0 = v128.load64_splat(v + end);
    const v1 = v128.load64_splat(v + end, 8);
    const v2 = v128.load64_splat(v + end, 16);
    const v3 = v128.load64_splat(v + end, 24);
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    // What this adds to `p` for the block on the diagonal is overwritten below.
    for (let j: usize = 0; j < end + 32; j += 16) {
      const x = v128.load(v + j);
      let entry = v128.load(row0 + j);
      s0 = addProduct(s0, entry, x);
      let sum = addProduct(v128.load(p + j), entry, v0);
      entry = v128.load(row1 + j);
      s1 = addProduct(s1, entry, x);
      sum = addProduct(sum, entry, v1);
      entry = v128.load(row2 + j);
      s2 = addProduct(s2, entry, x);
      sum = addProduct(sum, entry, v2);
      entry = v128.load(row3 + j);
      s3 = addProduct(s3, entry, x);
      v128.store(p + j, addProduct(sum, entry, v3));
    }
    store<f64>(p + end, total(s0));
    store<f64>(p + end, total(s1), 8);
    store<f64>(p + end, total(s2), 16);
    store<f64>(p + end, total(s3), 24);
  }
}

function subtractPair(address: usize, a: v128, x: v128, b: v128, y: v128): void {
  v128.store(address, f64x2.sub(v128.load(address), addProduct(f64x2.mul(a, x), b, y)));
}

/** Subtracts v wᵀ + w vᵀ from the symmetric matrix's first `count` rows and columns. */
function subtractOuterProducts(matrix: usize, size: usize, count: usize, v: usize, w: usize): void {
  const stride = size << 3;
  for (let end: usize = 0; end < count << 3; end += 32) {
    const row0 = matrix + end * size;
    const row1 = row0 + stride;
    const row2 = row1 + stride;
    const row3 = row2 + stride;
    const v0 = v128.load64_splat(v + end);
    const v1 = v128.load64_splat(v + end, 8);
    const v2 = v128.load64_splat(v + end, 16);
    const v3 = v128.load64_splat(v + end, 24);
    const w0 = v128.load64_splat(w + end);
    const w1 = v128.load64_splat(w + end, 8);
    const w2 = v128.load64_splat(w + end, 16);
    const w3 = v128.load64_splat(w + end, 24);
    for (let j: usize = 0; j < end + 32; j += 16) {
      const x = v128.load(v + j);
      const y = v128.load(w + j);
      subtractPair(row0 + j, v0, y, w0, x);
      subtractPair(row1 + j, v1, y, w1, x);
      subtractPair(row2 + j, v2, y, w2, x);
      subtractPair(row3 + j, v3, y, w3, x);
    }
  }
}

/** `count` is a multiple of 4. */
function dot(a: usize, b: usize, count: usize): f64 {
  let even = f64x2.splat(0);
  let odd = even;
  for (let j: usize = 0; j < count << 3; j += 32) {
    even = addProduct(even, v128.load(a + j), v128.load(b + j));
    odd = addProduct(odd, v128.load(a + j, 16), v128.load(b + j, 16));
  }
  return total(f64x2.add(even, odd));
}

function addMultiple(target: usize, factor: f64, source: usize, count: usize): void {
  const factors = f64x2.splat(factor);
  for (let j: usize = 0; j < count << 3; j += 32) {
    v128.store(target + j, addProduct(v128.load(target + j), factors, v128.load(source + j)));
    v128.store(target + j, addProduct(v128.load(target + j, 16), factors, v128.load(source + j, 16)), 16);
  }
}

/** Multiplies the first `count` rows and columns by the reflection I - v vᵀ from both sides. */
function reflect(matrix: usize, size: usize, count: usize, v: usize, work: usize): void {
  multiplyVector(matrix, size, count, v, work);
  addMultiple(work, -0.5 * dot(v, work, count), v, count);
  subtractOuterProducts(matrix, size, count, v, work);
}

/**
 * Householder's reduction of a symmetric matrix, from its last row up. `beside[i]` links i and i - 1. Row i of
 * `reflections` gets the vector that cleared row i. The matrix is used up.
 */
export function tridiagonalize(
  matrix: usize,
  size: usize,
  n: usize,
  diagonal: usize,
  beside: usize,
  reflections: usize,
  work: usize,
): void {
  for (let i = n - 1; i > 0; i--) {
    const count = (i + 3) & ~3;
    const v = at(reflections, size, i, 0);
    memory.copy(v, at(matrix, size, i, 0), i << 3);
    for (let j = i; j < count; j++) store<f64>(v + (j << 3), 0);
    const last = load<f64>(v + ((i - 1) << 3));
    const squares = dot(v, v, count);
    const length = copysign(sqrt(squares), last);
    store<f64>(diagonal + (i << 3), load<f64>(at(matrix, size, i, i)));
    store<f64>(beside + (i << 3), -length);
    store<f64>(v + ((i - 1) << 3), last + length);
    const scale = squares > 0 ? 1 / sqrt(squares + last * length) : 0;
    for (let j: usize = 0; j < i; j++) store<f64>(v + (j << 3), scale * load<f64>(v + (j << 3)));
    reflect(matrix, size, count, v, work);
  }
  store<f64>(diagonal, load<f64>(matrix));
  store<f64>(beside, 0);
}

/** Takes a symmetric matrix from the basis in which `tridiagonalize` left another back to the original one. */
export function undoReflections(matrix: usize, size: usize, n: usize, reflections: usize, work: usize): void {
  mirrorBlocks(matrix, size);
  for (let i: usize = 1; i < n; i++) {
    const count = (i + 3) & ~3;
    const v = at(reflections, size, i, 0);
    reflect(matrix, size, count, v, work);
    for (let row = count; row < n; row++) {
      const entries = at(matrix, size, row, 0);
      addMultiple(entries, -dot(entries, v, count), v, count);
    }
  }
}

/** `addInverses` takes ten shifts, which are five vectors. */
const SHIFT_BYTES: usize = 80;

/**
 * Adds the sum of weight / (T + shift I) over ten shifts to the lower triangle, for a positive definite tridiagonal T.
 * With T + shift I = L D Lᵀ, each entry of the inverse is its right neighbour times an entry of -L.
 * `work` has room for 20 n numbers.
 */
export function addInverses(
  diagonal: usize,
  beside: usize,
  n: usize,
  shifts: usize,
  weights: usize,
  matrix: usize,
  size: usize,
  work: usize,
): void {
  const ratios = work;
  const corners = work + n * SHIFT_BYTES;
  for (let k: usize = 0; k < SHIFT_BYTES; k += 16) {
    let inverse = f64x2.splat(0);
    for (let i: usize = 0; i < n; i++) {
      const link = v128.load64_splat(beside + (i << 3));
      const ratio = f64x2.neg(f64x2.mul(link, inverse));
      const shifted = f64x2.add(v128.load64_splat(diagonal + (i << 3)), v128.load(shifts + k));
      inverse = f64x2.div(f64x2.splat(1), addProduct(shifted, ratio, link));
      v128.store(ratios + i * SHIFT_BYTES + k, ratio);
      v128.store(corners + i * SHIFT_BYTES + k, f64x2.mul(inverse, v128.load(weights + k)));
    }
    for (let i = n - 1; i > 0; i--) {
      const ratio = v128.load(ratios + i * SHIFT_BYTES + k);
      const corner = corners + (i - 1) * SHIFT_BYTES + k;
      v128.store(corner, addProduct(v128.load(corner), f64x2.mul(ratio, ratio), v128.load(corner + SHIFT_BYTES)));
    }
  }
  for (let i: usize = 0; i < n; i++) {
    const corner = corners + i * SHIFT_BYTES;
    let x0 = v128.load(corner);
    let x1 = v128.load(corner, 16);
    let x2 = v128.load(corner, 32);
    let x3 = v128.load(corner, 48);
    let x4 = v128.load(corner, 64);
    let entry = at(matrix, size, i, i);
    for (let ratio = ratios + i * SHIFT_BYTES; ratio >= ratios; ratio -= SHIFT_BYTES, entry -= 8) {
      store<f64>(entry, load<f64>(entry) + total(f64x2.add(f64x2.add(f64x2.add(x0, x1), f64x2.add(x2, x3)), x4)));
      x0 = f64x2.mul(x0, v128.load(ratio));
      x1 = f64x2.mul(x1, v128.load(ratio, 16));
      x2 = f64x2.mul(x2, v128.load(ratio, 32));
      x3 = f64x2.mul(x3, v128.load(ratio, 48));
      x4 = f64x2.mul(x4, v128.load(ratio, 64));
    }
  }
}

/**
 * Whether a packed matrix has a Cholesky factor once its diagonal is multiplied by `shrink`. The factor is built column
 * by column in `factor`, which starts as zeros.
 */
export function hasCholeskyFactor(packed: usize, n: usize, shrink: f64, factor: usize, size: usize): bool {
  for (let j: usize = 0; j < n; j++) {
    const count = (j + 3) & ~3;
    const row = at(factor, size, j, 0);
    const pivot = shrink * load<f64>(packed + ((j * (j + 3)) << 2)) - dot(row, row, count);
    if (!(pivot > 0)) return false;
    const scale = 1 / sqrt(pivot);
    for (let i = j + 1; i < n; i++) {
      const other = at(factor, size, i, 0);
      const entry = load<f64>(packed + ((i * (i + 1)) << 2) + (j << 3));
      store<f64>(other + (j << 3), scale * (entry - dot(row, other, count)));
    }
  }
  return true;
}
