/** Copies the numbers that an extension gives. Its errors are plain, for `within` to put down to the extension. */
import { isFloat32Array, isFloat64Array } from "node:util/types";
import type { ArrayView, NdArray } from "@fornix/images";

export interface Copied {
  /** The last axis runs fastest. */
  readonly values: Float64Array;
  readonly shape: readonly number[];
}

export const isView = (given: unknown): given is ArrayView =>
  Array.isArray((given as ArrayView | undefined)?.shape) && typeof (given as ArrayView).get === "function";

const isList = (given: unknown): given is ArrayLike<unknown> =>
  Array.isArray(given) || (ArrayBuffer.isView(given) && "length" in given);

/** The values of an `ndarray` in which the last ("C") or the first ("F") axis runs fastest, without a copy. */
export function findContiguous(given: unknown, order: "C" | "F"): Float32Array | Float64Array | undefined {
  if (!isView(given)) return undefined;
  const { data, shape, stride, offset } = given as NdArray;
  if (!(isFloat32Array(data) || isFloat64Array(data)) || !Array.isArray(stride)) return undefined;
  let size = 1;
  for (const axis of order === "F" ? shape.keys() : [...shape.keys()].reverse()) {
    if (shape[axis] > 1 && stride[axis] !== size) return undefined;
    size *= shape[axis];
  }
  return data.subarray(offset, offset + size);
}

export function described(given: unknown): string {
  if (given === undefined || given === null) return String(given);
  if (typeof given !== "object") return `a ${typeof given}`;
  return "then" in given ? "a promise" : isList(given) ? "an array" : "an object";
}

export function asNumber(given: unknown, what: string): number {
  if (typeof given === "number") return given;
  throw new Error(`${what} must be a number, but is ${described(given)}. For a missing value, give NaN.`);
}

function shapeOf(given: unknown): readonly number[] {
  if (isView(given)) return given.shape;
  return isList(given) ? [given.length, ...shapeOf(given[0])] : [];
}

export function copyNumbers(given: unknown, what: string): Copied {
  const shape = [...shapeOf(given)];
  if (shape.length === 0) throw new Error(`${what} must be an array or an ndarray, but is ${described(given)}.`);
  const contiguous = findContiguous(given, "C");
  if (contiguous) return { values: new Float64Array(contiguous), shape };
  const values = new Float64Array(shape.reduce((size, length) => size * length));
  const each = `${what}: each value`;
  let filled = 0;
  function copy(part: unknown, axis: number): void {
    const isLast = axis === shape.length - 1;
    if (isView(part) && part.shape.join() === shape.slice(axis).join()) {
      const at = part.shape.map(() => 0);
      for (let left = part.shape.reduce((size, length) => size * length); left > 0; left--) {
        values[filled++] = asNumber(part.get(...at), each);
        for (let a = at.length - 1; a >= 0 && ++at[a] === part.shape[a]; a--) at[a] = 0;
      }
    } else if (isList(part) && part.length === shape[axis]) {
      for (let i = 0; i < part.length; i++) {
        if (isLast) values[filled++] = asNumber(part[i], each);
        else copy(part[i], axis + 1);
      }
    } else {
      throw new Error(`${what} has rows of different lengths.`);
    }
  }
  copy(given, 0);
  return { values, shape };
}

/** An image of that shape, with the first axis running fastest. It may be the one that the extension was given. */
export function copyVoxels(given: unknown, shape: readonly number[], what: string): Float32Array {
  if (!isView(given)) throw new Error(`${what} must be an ndarray, but is ${described(given)}.`);
  if (given.shape.join() !== shape.join())
    throw new Error(`${what} must have the shape ${shape.join(" x ")}, but has ${given.shape.join(" x ")}.`);
  const contiguous = findContiguous(given, "F");
  if (contiguous) return new Float32Array(contiguous);
  const [nx, ny, nz, volumes = 1] = shape;
  const values = new Float32Array(nx * ny * nz * volumes);
  const each = `${what}: each value`;
  for (let t = 0, n = 0; t < volumes; t++)
    for (let k = 0; k < nz; k++)
      for (let j = 0; j < ny; j++) for (let i = 0; i < nx; i++) values[n++] = asNumber(given.get(i, j, k, t), each);
  return values;
}
