/** Puts a pipeline and its own files into the dataset of its results, with relative paths only. */
import { mkdir, mkdtemp, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { codeFolder, inputFolder, type Results } from "../results.js";
import { type Input, relocated } from "./inputs.js";
import type { Mapping } from "./saved.js";

/** Small files stay out of the annex: they show in diffs, and a module that is a link would not find its imports. */
const ATTRIBUTES = "* annex.largefiles=(largerthan=1mb)\n*.*[jt]s annex.largefiles=nothing\n";

/** Copies the pipeline with its files into a folder, under `name`, as `edit` changes it. */
export type CopyPipeline = (
  folder: string,
  options: { name: string; edit: (value: Mapping) => Mapping },
) => Promise<unknown>;

export async function savePipeline(
  copy: CopyPipeline,
  elements: readonly (readonly string[])[],
  inputs: Input[],
  results: Results,
): Promise<void> {
  const code = join(results.folder, codeFolder(results));
  function edit(value: Mapping): Mapping {
    let n = 0;
    const move = (grabber: Mapping): Mapping =>
      Array.isArray(grabber.datagrabbers)
        ? { ...grabber, datagrabbers: (grabber.datagrabbers as Mapping[]).map(move) }
        : relocated(grabber, inputs[n], `../../${inputFolder(results, n++)}`);
    return {
      ...value,
      workdir: undefined,
      datagrabber: move(value.datagrabber as Mapping),
      storage: { ...(value.storage as Mapping), uri: `../../${results.store}` },
      ...(elements.length > 0 && { elements }),
    };
  }
  await mkdir(dirname(code), { recursive: true });
  // Made beside the old one, since the pipeline may name files of that.
  const draft = await mkdtemp(join(code, "../.draft-"));
  try {
    await copy(draft, { name: "pipeline.yaml", edit });
    await writeFile(join(draft, ".gitattributes"), ATTRIBUTES);
    // The user's own rules, as for node_modules, must not keep a file out of the record.
    await writeFile(join(draft, ".gitignore"), "!*\n");
    await rm(code, { recursive: true, force: true });
    await rename(draft, code);
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}
