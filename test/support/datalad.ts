/** The real DataLad and git-annex, on datasets in scratch folders. */
import { execFileSync } from "node:child_process";
import { chmodSync, existsSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { resultsIn } from "../../services/storage/src/testing/client.js";
import { ROOT } from "./command.js";
import { smallStudy, SPACE, write, writeImage } from "./study.js";

export const IDENTITY = Object.fromEntries(
  ["AUTHOR", "COMMITTER"].flatMap((role) => [
    [`GIT_${role}_NAME`, "Test"],
    [`GIT_${role}_EMAIL`, "test@example.invalid"],
  ]),
);
Object.assign(process.env, IDENTITY);

export const sh = (cwd, program, ...args) =>
  execFileSync(program, args, { cwd, env: process.env, encoding: "utf8", stdio: "pipe" }).trim();
export const datalad = (cwd, ...args) => sh(cwd, "datalad", ...args);
export const git = (cwd, ...args) => sh(cwd, "git", ...args);

const made = [];
/** Names a scratch folder that will hold datasets. */
export const holdingDatasets = (folder) => (made.push(folder), folder);
// git-annex leaves folders that only their owner's chmod makes removable.
afterEach(() => made.forEach((folder) => existsSync(folder) && sh(folder, "chmod", "-R", "u+w", ".")));

/** The record in a commit that `datalad run` made. */
export const recordOf = (dataset, commit = "HEAD") =>
  JSON.parse(/===\n(.*)\n\^\^\^/s.exec(git(dataset, "log", "-1", "--format=%B", commit))[1]);

/** Puts `fornix` on the PATH, as `datalad rerun` needs. */
export function installFornix(folder) {
  chmodSync(write(folder, "bin/fornix", `#!/bin/sh\nexec '${process.execPath}' '${ROOT}dist/fornix.js' "$@"\n`), 0o755);
  process.env.PATH = `${folder}/bin:${process.env.PATH}`;
}

export async function meansIn(store) {
  const results = Object.entries(await resultsIn(store, "VBM_GM_m_aggregation"));
  return Object.fromEntries(results.map(([name, { values }]) => [name, values]));
}

/**
 * A folder with a pipeline, its atlas, and the dataset `my study`. `levels` has each subject's value in every voxel, or
 * null for a damaged image. `setLevels` changes some, and saves that.
 */
export function datasetStudy(levels, parts) {
  const { folder, pipeline } = smallStudy({ subjects: [] });
  holdingDatasets(folder);
  const study = join(folder, "my study");
  function setLevels(changed) {
    for (const [subject, level] of Object.entries(changed)) {
      const name = `gm/${subject}.nii.gz`;
      sh(study, "rm", "-f", name);
      if (level === null) write(study, name, "no image");
      else writeImage(study, name, () => level);
    }
    git(study, "annex", "add", ".");
    git(study, "commit", "-m", "Set the levels");
  }
  datalad(folder, "create", study);
  setLevels(levels);
  const datagrabber = {
    kind: "PatternDataGrabber",
    datadir: join(study, "gm"),
    types: ["VBM_GM"],
    replacements: ["subject"],
    patterns: { VBM_GM: { pattern: "{subject}.nii.gz", space: SPACE } },
  };
  const writePipeline = (name, more) =>
    write(folder, name, stringify(pipeline({ datagrabber, workdir: "work", ...parts, ...more })));
  writePipeline("pipeline.yaml");
  return { folder, study, datagrabber, setLevels, writePipeline };
}
