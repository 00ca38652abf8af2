/** The optional dataset around the datasets of results. */
import { dirname, join, relative } from "node:path";
import { datalad, gitTo, type Invocation } from "./commands.js";
import { datasetAround, datasetId, isDataset } from "./dataset.js";
import { withDatasetLock } from "./lock.js";
import { registered } from "./subdatasets.js";

/** In `.gitmodules`, so that a clone knows which subdatasets to install for their features. */
const MARK = "fornix-results";

/** A plain git repository is none, and neither is an input, which is never changed. */
export async function findSuperdataset(results: Invocation): Promise<string | undefined> {
  const folder = datasetAround(dirname(results.folder));
  const id = folder && (await datasetId({ ...results, folder }));
  const isInput = [...(await registered(results)).values()].some((entry) => entry["datalad-id"] === id);
  return id && !isInput ? folder : undefined;
}

/** Saves the state of the results there, and nothing else. */
export function saveInto(superdataset: Invocation, results: string): Promise<void> {
  const path = relative(superdataset.folder, results);
  const purpose = `save ${path} in ${superdataset.folder}`;
  return withDatasetLock("results", superdataset, async () => {
    await datalad(purpose, ["save", "--dataset", ".", `--message=Save the results in ${path}`, results], superdataset);
    const entry = (await registered(superdataset)).get(results);
    if (!entry || entry[MARK]) return;
    await gitTo(purpose, ["config", "--file", ".gitmodules", `submodule.${entry.name}.${MARK}`, "true"], superdataset);
    await gitTo(purpose, ["commit", `--message=Mark ${path} as results of fornix`, "--", ".gitmodules"], superdataset);
  });
}

/** The dataset and those within it, installed or not. Results are installed; their inputs are left out. */
export async function datasetsWithin(dataset: Invocation): Promise<string[]> {
  if (!isDataset(dataset.folder)) return [dataset.folder];
  const found = [dataset.folder];
  for (const [folder, entry] of await registered(dataset)) {
    if (dirname(folder) === join(dataset.folder, "inputs") || !folder.startsWith(`${dataset.folder}/`)) continue;
    if (entry[MARK] && !isDataset(folder))
      await datalad(`install ${folder}`, ["get", "--no-data", "--dataset", ".", "--", folder], dataset);
    found.push(...(await datasetsWithin({ ...dataset, folder })));
  }
  return found;
}
