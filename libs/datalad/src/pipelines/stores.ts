/** The stores within a dataset of results, or a superdataset of many. */
import { existsSync, lstatSync, readdirSync } from "node:fs";
import { join, relative } from "node:path";
import { badRequest, listSome } from "@fornix/errors";
import { anyPath, followLinks } from "@fornix/io/files";
import { leaseContent } from "../content.js";
import { isDataset } from "../dataset.js";
import { datasetsWithin } from "../superdataset.js";
import { resultsOfSaved } from "./saved.js";

function findStores(dataset: string): string[] {
  const code = join(dataset, "code");
  const names = existsSync(code) ? readdirSync(code).sort() : [];
  return names.flatMap((name) => {
    const results = resultsOfSaved(join(code, name, "pipeline.yaml"));
    return results ? [join(dataset, results.store)] : [];
  });
}

/** Reads each store, whose content is leased if it is not here. `store` is its path from `given`. */
export async function readEachStore<T>(
  given: string,
  { signal, warn }: { signal: AbortSignal; warn: (message: string) => void },
  read: (path: string) => Promise<T[]>,
): Promise<(T & { store: string })[]> {
  const top = followLinks(given);
  if (!isDataset(top)) throw badRequest(`${given} is a folder, but no DataLad dataset. Name a store within it.`);
  const datasets = await datasetsWithin({ folder: top, signal, guard: anyPath });
  const closed = datasets.filter((folder) => !isDataset(folder)).map((folder) => relative(top, folder));
  if (closed.length > 0) warn(`These subdatasets are not installed, and were left out: ${listSome(closed)}.`);
  const stores = datasets.flatMap((folder) => findStores(folder).map((path) => ({ folder, path })));
  if (stores.length === 0) throw badRequest(`${given} holds no results of \`fornix run --datalad\`.`);
  const found = [];
  for (const { folder, path } of stores) {
    const store = relative(top, path);
    if (!lstatSync(path, { throwIfNoEntry: false })) {
      warn(`${store} has not been made yet. If its elements have files, run \`fornix collect --datalad\`.`);
      continue;
    }
    const lease = await leaseContent([path], { folder, signal, guard: anyPath });
    try {
      await lease.fetch(signal);
      found.push(...(await read(path)).map((each) => ({ store, ...each })));
    } finally {
      await lease.release();
    }
  }
  return found;
}
