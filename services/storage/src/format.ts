/** What the formats have in common. */
import { type Element, ResultKind, Triangle } from "@fornix/contracts";
import { badInput, FornixError, inContext } from "@fornix/errors";
import { parseJson } from "@fornix/io/tables";
import * as z from "zod";
import { DamagedFile } from "./store.js";

export const SHARED_PARAMETERS = {
  uri: z.string().min(1).describe("The output file."),
  single_output: z
    .boolean()
    .default(false)
    .describe("All elements in `uri`; false writes a file beside it for each, which `collect` merges."),
};

export const KIND_NAMES = new Map([
  [ResultKind.VECTOR, "vector"],
  [ResultKind.MATRIX, "matrix"],
  [ResultKind.TIMESERIES, "timeseries"],
  [ResultKind.TIMESERIES_2D, "timeseries_2d"],
  [ResultKind.SCALAR_TABLE, "scalar_table"],
]);

export const TRIANGLE_NAMES = new Map([
  [Triangle.UNSPECIFIED, "full"],
  [Triangle.LOWER, "tril"],
  [Triangle.UPPER, "triu"],
]);

/** Reads one of the names as what it stands for. */
export const oneOf = <T>(names: ReadonlyMap<T, string>): z.ZodType<T | undefined> =>
  z.enum([...names.values()]).transform((name) => [...names].find(([, known]) => known === name)?.[0]);

export function checkVersion(found: number, known: number): void {
  if (!(found <= known))
    throw badInput(`It has format version ${found}, and this fornix reads up to ${known}. Upgrade fornix.`);
}

export const jsonBytes = (value: unknown): Uint8Array => Buffer.from(JSON.stringify(value));

export const textOf = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();

/** The slower parser takes the bare NaN that Python writes, and says where a fault is. */
export function jsonIn(bytes: Uint8Array, name: string): unknown {
  try {
    return JSON.parse(textOf(bytes));
  } catch {
    return parseJson(bytes, name);
  }
}

/** In the order of `keys`, since junifer's HDF5 has them sorted by name. */
export function elementFromJson(values: Record<string, string>, keys: readonly string[] = []): Element {
  const entities = Object.entries(values).map(([key, value]) => ({ key, value }));
  return { entities: entities.sort((a, b) => keys.indexOf(a.key) - keys.indexOf(b.key)) };
}

/** Names the file in whatever goes wrong, a library's own complaints included. */
export async function reading<T>(path: string, action: () => T | Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    const context = `Cannot read ${path} as a feature store`;
    if (error instanceof FornixError) throw inContext(context, badInput(error.message));
    throw new DamagedFile(`${context}: It is damaged, or another program has it open for writing.`);
  }
}
