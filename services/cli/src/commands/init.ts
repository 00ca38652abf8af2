import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { basename, dirname, relative, resolve } from "node:path";
import { type Draft, draftDatagrabber, findAtlasPair } from "@fornix/datagrabber";
import { badRequest, codeOf, suggest } from "@fornix/errors";
import { fileError } from "@fornix/io/files";
import { firstPipeline, type Regions } from "@fornix/pipeline/first";
import { builtInAtlases } from "@fornix/regions/atlases";
import type { Command } from "commander";
import { print, warn } from "../output.js";

export interface InitFlags {
  readonly output: string;
  readonly space?: string;
  readonly atlas?: string;
}

/** Relative if it lies near the pipeline, so that the two can be moved together. */
function pathFrom(folder: string, path: string): string {
  const way = relative(folder, path) || ".";
  return way.split("/").includes("..") ? resolve(path) : way;
}

function regionsFor({ regionSpace, summary, dataType }: Draft, atlas: string | undefined, folder: string): Regions {
  if (dataType === "FreeSurfer") {
    if (atlas === undefined) return { kind: "tables" };
    throw badRequest(`Found: ${summary} Its tables have their own regions, so leave --atlas out.`);
  }
  if (atlas !== undefined && existsSync(atlas)) {
    const pair = findAtlasPair(atlas);
    if (pair) {
      const path = { left: pathFrom(folder, pair.left), right: pathFrom(folder, pair.right) };
      return { kind: "file", path, space: regionSpace };
    }
    const labels = atlas.replace(/\.(nii|hdr|img)(\.gz)?$/i, ".tsv");
    return {
      kind: "file",
      path: pathFrom(folder, atlas),
      labels: labels !== atlas && existsSync(labels) ? pathFrom(folder, labels) : undefined,
      space: regionSpace,
    };
  }
  const names = builtInAtlases().flatMap(({ kind, name }) => (kind === "parcellations" ? [name] : []));
  if (atlas !== undefined && !names.includes(atlas))
    throw badRequest(`"${atlas}" is neither a file nor a built-in parcellation. ${suggest(atlas, names)}`);
  // Seeds are positions in a volume, so a surface starts with an atlas.
  if (/^(fsLR|fsaverage[56]?)$/.test(regionSpace)) return { kind: "built-in", name: atlas ?? "Schaefer400x7" };
  if (regionSpace === "fsnative") {
    throw badRequest(
      `Found: ${summary} That is each subject's own mesh, which no one atlas fits. Let fMRIPrep resample the data, ` +
        "with --cifti-output or --output-spaces fsaverage5; or for a single subject, name its atlas with --atlas FILE.",
    );
  }
  if (!/^(MNI(?!Pediatric|Infant)|IXI549Space$)/.test(regionSpace)) {
    throw badRequest(
      `Found: ${summary} The built-in regions are in adult MNI spaces, fsLR and fsaverage, and nothing leads from there to ${regionSpace}. ` +
        "Name a parcellation in that space with --atlas FILE.",
    );
  }
  return atlas === undefined ? { kind: "seeds" } : { kind: "built-in", name: atlas };
}

/** A name that no file has, so that the first run does not write into another pipeline's results. */
function storeBeside(pipeline: string): string {
  const stem = basename(pipeline).replace(/\.ya?ml$/i, "");
  for (let n = 1; ; n++) {
    const store = `results/${stem}${n > 1 ? `-${n}` : ""}.hdf5`;
    if (!existsSync(resolve(dirname(pipeline), store))) return store;
  }
}

async function init(datadir: string, { output, space, atlas }: InitFlags): Promise<void> {
  const taken = badRequest(`${output} exists, and is left as it is. Name a new file with -o.`);
  if (existsSync(output)) throw taken;
  const folder = dirname(resolve(output));
  const draft = await draftDatagrabber(datadir, space);
  const text = firstPipeline({
    draft,
    datadir: pathFrom(folder, draft.datagrabber.datadir),
    rawdir: draft.events?.rawdir && pathFrom(folder, draft.events.rawdir),
    store: storeBeside(output),
    regions: regionsFor(draft, atlas, folder),
  });
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(output, text, { flag: "wx" });
  } catch (error) {
    throw codeOf(error) === "EEXIST" && existsSync(folder) ? taken : fileError("write", output, error);
  }
  for (const warning of draft.warnings) warn(`${warning}`);
  print(`Found: ${draft.summary}`);
  if (draft.join)
    print(`There are several runs of a subject. To join them, uncomment \`join: [${draft.join.over.join(", ")}]\`.`);
  if (draft.events) print("There are events. A task model for them stands under `markers`, commented out.");
  print(`Wrote ${output}. Read it, then: fornix run ${output}`);
}

export function addInitCommand(program: Command): void {
  program
    .command("init")
    .description("look at a dataset, and write a commented pipeline for it")
    .argument("<datadir>", "the folder of the preprocessed data")
    .option("-o, --output <file>", "the pipeline to write; it must be new", "pipeline.yaml")
    .option("--space <name>", "the space to use, if the data has several or its names do not tell")
    .option(
      "--atlas <name|file>",
      "a built-in parcellation or your own (default: four seeds; on a surface, Schaefer400x7)",
    )
    .action(init);
}
