/** ITK's binary affines: MATLAB level 4, with two records for each member. */
import { badInput, tooLarge } from "@fornix/errors";
import { MAX_MEMBERS, type Member } from "./itk.js";

const HEADER_BYTES = 20;
const MAX_NAME_BYTES = 256;
/** By a record's kind. */
const WIDTHS: Readonly<Partial<Record<number, number>>> = { 0: 8, 10: 4 };

function headerAt(bytes: Buffer, at: number): { width: number; count: number; nameBytes: number } | undefined {
  if (at + HEADER_BYTES > bytes.length) return undefined;
  const [kind, rows, columns, imaginary, nameBytes] = [0, 4, 8, 12, 16].map((field) => bytes.readUInt32LE(at + field));
  const width = WIDTHS[kind];
  const proper = width && imaginary === 0 && nameBytes > 1 && nameBytes <= MAX_NAME_BYTES;
  return proper ? { width, count: rows * columns, nameBytes } : undefined;
}

export const isMatlab = (bytes: Buffer): boolean => headerAt(bytes, 0) !== undefined;

export function parseMatlab(bytes: Buffer, file: string): Member[] {
  let at = 0;
  function record(): { name: string; values: Float64Array } {
    const header = headerAt(bytes, at);
    const start = at + HEADER_BYTES + (header?.nameBytes ?? 0);
    if (!header || start + header.count * header.width > bytes.length) {
      throw badInput(`${file} is damaged or cut short at byte ${at}. Copy or download it again.`);
    }
    const { width, count } = header;
    const name = bytes.toString("latin1", at + HEADER_BYTES, start - 1);
    at = start + count * width;
    const valueAt = (i: number): number =>
      width === 8 ? bytes.readDoubleLE(start + 8 * i) : bytes.readFloatLE(start + 4 * i);
    return { name, values: new Float64Array(count).map((_, i) => valueAt(i)) };
  }

  const members: Member[] = [];
  while (at < bytes.length) {
    const [{ name: type, values: parameters }, fixed] = [record(), record()];
    if (fixed.name !== "fixed") throw badInput(`${file} is a MATLAB file, but not one of ITK's: it has no "fixed".`);
    if (members.push({ type, parameters, fixed: fixed.values }) > MAX_MEMBERS) {
      throw tooLarge(`${file} holds more than ${MAX_MEMBERS} transforms.`);
    }
  }
  return members;
}
