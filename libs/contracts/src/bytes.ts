import { badRequest } from "@fornix/errors";

interface NumbersType<T> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T;
}

/** Numbers as a `bytes` field, without a copy. */
export function encodeNumbers(numbers: ArrayBufferView): Uint8Array {
  return new Uint8Array(numbers.buffer, numbers.byteOffset, numbers.byteLength);
}

/** A `bytes` field as numbers. It is copied only if it is misaligned, as it may be after decoding. */
export function decodeNumbers<T>(type: NumbersType<T>, bytes: Uint8Array): T {
  const width = type.BYTES_PER_ELEMENT;
  if (bytes.length % width !== 0) throw badRequest(`${bytes.length} bytes are not a whole number of values.`);
  const aligned = bytes.byteOffset % width === 0 ? bytes : new Uint8Array(bytes);
  return new type(aligned.buffer as ArrayBuffer, aligned.byteOffset, aligned.length / width);
}
