/** Looks for the events of a study's runs, where BIDS derivatives usually have their raw dataset. */
import { basename, dirname, join } from "node:path";
import { lacksContent } from "@fornix/datalad";
import { FornixError } from "@fornix/errors";
import { fileSource, readWhole } from "@fornix/io/files";
import { parseEvents } from "@fornix/io/tables";
import { distinct } from "../bids/choose.js";
import { findEvents } from "../bids/events.js";
import type { BidsFile } from "../bids/tree.js";
import type { Folders } from "../folders.js";
import type { Draft } from "./finding.js";

function listRawFolders(datadir: string): string[] {
  const within = ["sourcedata/raw", "sourcedata/rawdata", "sourcedata"].map((path) => join(datadir, path));
  const above = [datadir, dirname(datadir), dirname(dirname(datadir))]
    .filter((folder) => basename(folder) === "derivatives")
    .flatMap((folder) => ["", "rawdata", "sourcedata/raw"].map((path) => join(dirname(folder), path)));
  return [...within, ...above];
}

/** None if the table cannot be read: a run will say why. */
function readTrialTypes(path: string): string[] {
  try {
    if (lacksContent(path)) return [];
    return distinct(parseEvents(readWhole(fileSource(path)), path).events.map(({ type }) => type));
  } catch (error) {
    if (error instanceof FornixError) return [];
    throw error;
  }
}

export async function suggestEvents(
  runs: readonly BidsFile[],
  datadir: string,
  folders: Folders,
): Promise<Draft["events"]> {
  for (const rawdir of [null, ...listRawFolders(datadir)]) {
    // A folder that is only a guess may be another user's.
    if (rawdir !== null && (await folders.names(rawdir).catch(() => [])).length === 0) continue;
    const tables: BidsFile[] = [];
    for (const run of runs)
      tables.push(...(await findEvents(run, { datadir, rawdir }, folders).catch(() => [])).slice(0, 1));
    if (tables.length > 0)
      return { runs: tables.length, types: readTrialTypes(tables[0].path), ...(rawdir && { rawdir }) };
  }
  return undefined;
}
