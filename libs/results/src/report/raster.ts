/** Pictures and matrices as text that compresses well. The page uses this file too. */

export interface Grid {
  readonly width: number;
  readonly height: number;
  /** Row by row. NaN is missing. */
  readonly values: ArrayLike<number>;
}

export interface Raster {
  readonly width: number;
  readonly height: number;
  /** How many rows and columns of the original a cell stands for. The last ones may stand for fewer. */
  readonly block: number;
  readonly low: number;
  readonly high: number;
  /** Each cell is a level between `low` and `high`, in digits of base 64. The level 0 is a missing value. */
  readonly cells: string;
}

/** From "#" to "c" without the backslash, which JSON would escape. */
const DIGITS = Uint8Array.from({ length: 64 }, (_, digit) => 35 + digit + Number(35 + digit >= 92));
const digitOf = (code: number): number => code - 35 - Number(code > 92);

/** An even number, so that the middle of the range is a level: a zero stays a zero. */
export const stepsIn = (digits: number): number => 64 ** digits - 2;

/** Values outside the range take its nearest end. */
export function toRaster(
  { width, height, values }: Grid,
  [low, high]: readonly number[],
  digits: number,
  block = 1,
): Raster {
  const steps = stepsIn(digits);
  const codes = new Uint8Array(width * height * digits);
  for (let i = 0; i < width * height; i++) {
    const share = Math.max(0, Math.min(1, (values[i] - low) / (high - low)));
    let level = Number.isNaN(share) ? 0 : 1 + Math.round(share * steps);
    for (let d = digits - 1; d >= 0; d--, level >>= 6) codes[i * digits + d] = DIGITS[level & 63];
  }
  return { width, height, block, low, high, cells: new TextDecoder().decode(codes) };
}

export const digitsOf = ({ width, height, cells }: Raster): number => cells.length / (width * height);

export function decodeRaster(raster: Raster): Float64Array {
  const { width, height, low, high, cells } = raster;
  const digits = digitsOf(raster);
  const steps = stepsIn(digits);
  return new Float64Array(width * height).map((_, i) => {
    let level = 0;
    for (let d = 0; d < digits; d++) level = 64 * level + digitOf(cells.charCodeAt(i * digits + d));
    return level ? low + ((high - low) * (level - 1)) / steps : NaN;
  });
}

/** The smallest block that leaves at most this many cells. */
export function blockFor({ width, height }: Omit<Grid, "values">, cells: number): number {
  let block = 1;
  while (Math.ceil(width / block) * Math.ceil(height / block) > Math.max(1, cells)) block++;
  return block;
}

/** The mean of the finite values in each block. */
export function blockMeans(grid: Grid, block: number): Grid {
  const [width, height] = [Math.ceil(grid.width / block), Math.ceil(grid.height / block)];
  const [sums, counts] = [new Float64Array(width * height), new Uint32Array(width * height)];
  const columnOf = Uint32Array.from({ length: grid.width }, (_, column) => column / block);
  const { values } = grid;
  for (let row = 0; row < grid.height; row++) {
    const [from, to] = [row * grid.width, Math.floor(row / block) * width];
    for (let column = 0; column < columnOf.length; column++) {
      const value = values[from + column];
      if (!Number.isFinite(value)) continue;
      sums[to + columnOf[column]] += value;
      counts[to + columnOf[column]]++;
    }
  }
  for (let i = 0; i < sums.length; i++) sums[i] /= counts[i];
  return { width, height, values: sums };
}

/** The first value of each block, for what cannot be averaged. */
export function blockCorners(grid: Grid, block: number): Grid {
  const [width, height] = [Math.ceil(grid.width / block), Math.ceil(grid.height / block)];
  const values = new Float32Array(width * height);
  for (let i = 0; i < values.length; i++)
    values[i] = grid.values[block * (Math.floor(i / width) * grid.width + (i % width))];
  return { width, height, values };
}
