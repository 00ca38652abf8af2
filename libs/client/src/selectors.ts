import { existsSync, statSync } from "node:fs";
import type { Element, Selector } from "@fornix/contracts";
import { fileSource, readWhole } from "@fornix/io/files";
import { parseSelectors } from "@fornix/io/tables";

/** Selectors for just these elements. With its key in front, a value is never mistaken, whatever it holds. */
export const exactly = (elements: readonly Element[]): Selector[] =>
  elements.map(({ entities }) => ({ values: entities.map(({ key, value }) => `${key}=${value}`) }));

/** As in junifer, a lone `--element` that names a file is a list of selectors. */
export function readSelectors(written: readonly string[] = []): Selector[] {
  const [first] = written;
  const listed =
    written.length === 1 && existsSync(first) && statSync(first).isFile()
      ? parseSelectors(readWhole(fileSource(first)), first)
      : written.map((text) => text.split(",").map((value) => value.trim()));
  return listed.map((values) => ({ values }));
}
