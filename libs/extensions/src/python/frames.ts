/**
 * Messages on a pipe: the length of a JSON header, the header, and the bytes of each array that it lists.
 * `fornix/_host/frames.py` is the other end.
 */
import { isFloat32Array, isFloat64Array, isUint8Array } from "node:util/types";
import { tableView, voxelView } from "@fornix/images";
import { findContiguous, isView } from "../numbers.js";

interface ListedArray {
  /** The keys that lead to its place in the message. */
  readonly path: readonly (string | number)[];
  readonly dtype: "float32" | "float64" | "uint8";
  readonly shape: readonly number[];
  readonly order: "C" | "F";
}

const LENGTH_BYTES = 4;

const bytesIn = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

/** Typed arrays and contiguous ndarrays may stand anywhere in the message. They are not copied. */
export function encodeMessage(message: object): Uint8Array[] {
  const arrays: ListedArray[] = [];
  const pieces: Uint8Array[] = [];

  function extract(value: unknown, path: readonly (string | number)[]): unknown {
    const order = findContiguous(value, "C") ? "C" : "F";
    const data = findContiguous(value, order) ?? value;
    if (isFloat32Array(data) || isFloat64Array(data) || isUint8Array(data)) {
      const dtype = isUint8Array(data) ? "uint8" : isFloat32Array(data) ? "float32" : "float64";
      arrays.push({ path, dtype, shape: isView(value) ? value.shape : [data.length], order });
      pieces.push(bytesIn(data));
      return null;
    }
    if (Array.isArray(value)) return value.map((each, index) => extract(each, [...path, index]));
    if (typeof value !== "object" || value === null) return value;
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, extract(each, [...path, key])]));
  }

  const header = Buffer.from(JSON.stringify({ message: extract(message, []), arrays }));
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32LE(header.length);
  return [length, header, ...pieces];
}

/** Yields each buffer that must be filled next. An array becomes an ndarray, or a number if it has no axis. */
function* parseMessages(receive: (message: unknown) => void): Generator<Uint8Array, never> {
  for (;;) {
    const length = Buffer.alloc(LENGTH_BYTES);
    yield length;
    const header = Buffer.alloc(length.readUInt32LE());
    yield header;
    const { message, arrays } = JSON.parse(header.toString()) as { message: object; arrays: ListedArray[] };
    for (const { path, dtype, shape, order } of arrays) {
      const data = new (dtype === "float32" ? Float32Array : Float64Array)(shape.reduce((a, b) => a * b, 1));
      if (data.length > 0) yield bytesIn(data);
      const holder = path.slice(0, -1).reduce((outer, key) => outer[key as never], message);
      const array = shape.length === 0 ? data[0] : (order === "F" ? voxelView : tableView)(data, shape);
      Object.assign(holder, { [path[path.length - 1]]: array });
    }
    receive(message);
  }
}

/** Gives a function that takes a pipe's chunks, however they are cut. */
export function createDecoder(receive: (message: unknown) => void): (chunk: Uint8Array) => void {
  const parser = parseMessages(receive);
  let unfilled = parser.next().value;
  return (chunk) => {
    while (chunk.length > 0) {
      const count = Math.min(chunk.length, unfilled.length);
      unfilled.set(chunk.subarray(0, count));
      chunk = chunk.subarray(count);
      unfilled = count < unfilled.length ? unfilled.subarray(count) : parser.next().value;
    }
  };
}
