/** An input becomes a subdataset of the results: a clone of its own, so that the user's copy is only ever read. */
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { badRequest, listSome, withoutSecrets } from "@fornix/errors";
import { isWithin } from "@fornix/io/files";
import { cloneTemporarily } from "./clone.js";
import { datalad, gitTo, git, type Invocation } from "./commands.js";
import { readCommit, datasetId, isDataset, readOrigin, unsavedPaths } from "./dataset.js";
import type { Source } from "./source.js";

/** Refuses a copy whose commit does not describe the data in `part` of it. The results may lie within it. */
export async function checkSaved(copy: Invocation, part: string, results: string): Promise<void> {
  const { folder } = copy;
  if (folder === results)
    throw badRequest(`The results would be saved in their own input, ${folder}. Give \`uri\` another folder.`);
  const unsaved = await unsavedPaths(copy, [
    `:(literal)${relative(folder, part) || "."}`,
    ...(isWithin(folder, results) ? [`:(literal,exclude)${relative(folder, results)}`] : []),
  ]);
  if (unsaved.length === 0) return;
  throw badRequest(
    `The input ${folder} has unsaved changes, which no record could refer to: ${listSome(unsaved)}. ` +
      "Run `datalad save` there, or undo them.",
  );
}

/** Moves an installed input to the commit at which `model`, another clone on this machine, is. */
async function follow(input: Invocation, model: Invocation, origin: string): Promise<void> {
  if ((await datasetId(input)) !== (await datasetId(model))) {
    throw badRequest(
      `These results were made from another dataset, which ${input.folder} holds. Give the storage another \`uri\`.`,
    );
  }
  const purpose = `update ${input.folder}`;
  const moved = (await readOrigin(input)) !== origin;
  if (!moved && (await readCommit(input)) === (await readCommit(model))) return;
  if (moved) {
    await gitTo(purpose, ["config", "remote.origin.url", origin], input);
    // git-annex remembers which repository was there, and whether one was.
    for (const key of ["annex-uuid", "annex-ignore"]) await git(["config", "--unset", `remote.origin.${key}`], input);
  }
  await gitTo(purpose, ["fetch", "--no-recurse-submodules", "origin"], input);
  await gitTo(purpose, ["fetch", "--no-recurse-submodules", "--", model.folder, "HEAD"], input);
  await gitTo(purpose, ["reset", "--keep", "FETCH_HEAD"], input);
  await gitTo(purpose, ["-c", "protocol.file.allow=always", "submodule", "update", "--recursive"], input);
}

/** Puts `source` at `path` within the dataset, without content, at the commit that a clone of it would have now. */
export async function placeInput(source: Source, path: string, dataset: Invocation): Promise<void> {
  const input = { ...dataset, folder: join(dataset.folder, path) };
  const fresh = !isDataset(input.folder);
  if (fresh) await datalad(`clone ${source.uri}`, ["clone", "--", source.uri, input.folder], dataset);
  if (source.uri === source.folder && isDataset(source.folder)) {
    await follow(input, { ...dataset, folder: source.folder }, source.uri);
  } else if (!fresh) {
    const { folder, remove } = await cloneTemporarily(source, tmpdir(), dataset);
    const model = { ...dataset, folder };
    await follow(input, model, (await readOrigin(model)) ?? source.uri).finally(remove);
  }
  const entry = {
    path,
    url: withoutSecrets((await readOrigin(input)) ?? source.uri),
    "datalad-url": withoutSecrets(source.uri),
    "datalad-id": await datasetId(input),
  };
  const purpose = `register ${input.folder}`;
  for (const [key, value] of Object.entries(entry))
    if (value) await gitTo(purpose, ["config", "--file", ".gitmodules", `submodule.${path}.${key}`, value], dataset);
  await gitTo(purpose, ["add", "--no-warn-embedded-repo", "--", path], dataset);
  await gitTo(purpose, ["submodule", "init", "--", path], dataset);
}

/** The files' names and the commit stay. */
export function dropInputs(paths: readonly string[], dataset: Invocation): Promise<void> {
  const args = ["drop", "--dataset", ".", "--what", "filecontent", "--recursive", "--", ...paths];
  return datalad("drop the content of the input", args, dataset);
}
