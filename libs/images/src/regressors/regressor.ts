import { encodeNumbers, type NamedArray } from "@fornix/contracts";
import type { Workspace } from "../sources/workspace.js";

/** What a step or a marker needs to read the tables of the image that it runs on. */
export type RunFiles = Pick<Workspace, "file" | "readFile" | "recorder"> & { readonly dataType: string };

export interface Regressor {
  readonly name: string;
  /** The part of the strategy that asked for it. */
  readonly source: string;
  readonly values: Float64Array;
}

/** Columns of one length as a recorded array, volumes by columns. */
export function tableArray(name: string, columns: readonly Float64Array[]): NamedArray {
  const [height, width] = [columns[0].length, columns.length];
  const values = new Float64Array(height * width).map((_, i) => columns[i % width][Math.floor(i / width)]);
  return { name, shape: [height, width], values: encodeNumbers(values) };
}
