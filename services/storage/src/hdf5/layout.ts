/** docs/storage.md describes the layout. */
import { ResultKind } from "@fornix/contracts";

/** The newest that is read. */
export const FORMAT_VERSION = 2;

/** Whether all elements share one array, along its last axis, instead of each having its own. */
export const isStacked = (kind: ResultKind): boolean => kind === ResultKind.VECTOR || kind === ResultKind.MATRIX;

/** The slice of such an array that holds `count` elements from `start`. */
export const elementsSlice = (sides: readonly number[], start: number, count: number): ([] | [number, number])[] => [
  ...sides.map((): [] => []),
  [start, start + count],
];
