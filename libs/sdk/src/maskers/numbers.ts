import { badInput } from "@fornix/errors";
import type { ArrayView } from "@fornix/images";

/** An `ndarray` of one or two axes, a list of numbers, or a list of rows. */
export type NumberTable = ArrayView | ArrayLike<number> | readonly ArrayLike<number>[];

const isList = (value: unknown): value is ArrayLike<unknown> => Array.isArray(value) || ArrayBuffer.isView(value);
const allNumbers = (list: ArrayLike<unknown>): boolean => Array.from(list).every((value) => typeof value === "number");

/** One view for every way of writing them. */
export function toNumberTable(given: NumberTable, what: string): ArrayView {
  const view = given as Partial<ArrayView> | null;
  if (typeof view?.get === "function" && [1, 2].includes(view.shape?.length ?? 0)) return given as ArrayView;
  if (isList(given) && allNumbers(given)) {
    const list = given as ArrayLike<number>;
    return { shape: [list.length], get: (i) => list[i] };
  }
  if (Array.isArray(given) && given.every((row) => isList(row) && allNumbers(row))) {
    const rows = given as ArrayLike<number>[];
    const odd = rows.findIndex((row) => row.length !== rows[0].length);
    if (odd < 0) return { shape: [rows.length, rows[0].length], get: (i, j) => rows[i][j] };
    throw badInput(`${what} have ${rows[0].length} columns in row 0, but ${rows[odd].length} in row ${odd}.`);
  }
  throw badInput(`${what} must be an ndarray of one or two axes, a list of numbers, or a list of rows of numbers.`);
}
