/** Finds a run's events table by BIDS's principle of inheritance. */
import { dirname, join, relative, sep } from "node:path";
import { type DataItem, itemName } from "@fornix/contracts";
import { datasetAround, installOnTheWay } from "@fornix/datalad";
import { badInput } from "@fornix/errors";
import type { Folders } from "../folders.js";
import type { Search } from "../grabber.js";
import { onlyFile } from "../items.js";
import { ABSENT, inBidsOrder, isElementKey, sameValue, spellEntities } from "./names.js";
import type { BidsParameters } from "./parameters.js";
import { type BidsFile, filesIn } from "./tree.js";

/** fMRIPrep writes `run-01` as `run-1`, so numbers are compared by value. */
const appliesTo = (run: BidsFile, { suffix, extension, entities }: BidsFile): boolean =>
  suffix === "events" &&
  extension === ".tsv" &&
  [...entities].every(([entity, value]) => sameValue(entity, value, run.entities.get(entity) ?? ABSENT));

const isMoreSpecific = (file: BidsFile, other: BidsFile): boolean =>
  file.entities.size > other.entities.size && [...other.entities.keys()].every((entity) => file.entities.has(entity));

/**
 * The tables that apply to a run, from the nearest folder that has any: in `datadir`, else in `rawdir`. Tables are
 * never merged, so of those in one folder only the most specific count.
 */
export async function findEvents(
  run: BidsFile,
  { datadir, rawdir }: Pick<BidsParameters, "datadir" | "rawdir">,
  folders: Folders,
): Promise<BidsFile[]> {
  const levels = relative(datadir, dirname(run.path)).split(sep);
  for (const root of rawdir === null ? [datadir] : [datadir, rawdir]) {
    for (let depth = levels.length; depth >= 0; depth--) {
      const there = await filesIn(join(root, ...levels.slice(0, depth)), folders);
      const applying = there.filter((file) => appliesTo(run, file));
      if (applying.length > 0) return applying.filter((file) => !applying.some((other) => isMoreSpecific(other, file)));
    }
  }
  return [];
}

export async function locateEvents(
  item: DataItem,
  run: BidsFile,
  parameters: BidsParameters,
  { folders, signal }: Search,
): Promise<string> {
  const { datadir, rawdir, fetch } = parameters;
  // A derivative's dataset often has the raw one as a subdataset, which a new clone has not installed.
  const dataset = fetch && rawdir !== null && datasetAround(rawdir);
  if (dataset) {
    const folder = folders.guard(join(rawdir, relative(datadir, dirname(run.path))));
    await installOnTheWay([folder], { folder: folders.guard(dataset), signal }, folders.guard);
  }
  const paths = (await findEvents(run, parameters, folders)).map(({ path }) => path);
  if (paths.length > 0) return onlyFile(item, { sought: "", paths }, "BIDS allows one in a folder: remove the others.");
  const keys = inBidsOrder([...run.entities.keys()].filter(isElementKey));
  const name = `${spellEntities(new Map(keys.map((key) => [key, run.entities.get(key) ?? ABSENT])))}_events.tsv`;
  throw badInput(
    `Its ${itemName(item)} file is missing: there is no ${name}, nor one that it inherits, in ${datadir}` +
      (rawdir === null ? ". fMRIPrep leaves events in the raw dataset: name that as `rawdir`." : ` or ${rawdir}.`),
  );
}
