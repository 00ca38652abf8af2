/** Which dataset a data grabber reads, and how it reads the same from a subdataset. */
import { dirname, join, relative, resolve } from "node:path";
import { badRequest, required } from "@fornix/errors";
import { followLinks, isWithin } from "@fornix/io/files";
import { datasetAround, isDataset } from "../dataset.js";
import { checkSaved } from "../inputs.js";
import type { Results } from "../results.js";
import { parseSource, type Source } from "../source.js";
import type { Mapping } from "./saved.js";

export interface Input {
  readonly source: Source;
  /** The way from the dataset to the folder that the data grabber starts from. */
  readonly within: string;
  /** The data grabber's parameters, with defaults and absolute paths. */
  readonly checked: Mapping;
}

/** A copy of the user's own comes before `uri`, since its commit is the one that a plain run would use. */
export async function resolveInput(checked: Mapping, results: Results, file: string): Promise<Input> {
  const { uri, datadir, rootdir } = checked as Partial<Record<string, string | null>>;
  const folder = datadir ? followLinks(resolve(dirname(file), datadir)) : undefined;
  if (uri && !(folder && isDataset(folder)))
    return { source: required(parseSource(uri, dirname(file)), "The dataset"), within: rootdir ?? ".", checked };
  if (!folder) throw badRequest(`${String(checked.kind)} has no \`datadir\`, so its data cannot become a subdataset.`);
  const dataset = datasetAround(folder);
  if (!dataset) {
    throw badRequest(
      `The data in ${folder} is in no DataLad dataset, so no record could refer to it. ` +
        "Run `datalad create --force` and `datalad save` there.",
    );
  }
  const part = join(folder, (uri && rootdir) || ".");
  await checkSaved({ ...results, folder: dataset }, part, followLinks(results.folder));
  return { source: { uri: dataset, folder: dataset }, within: relative(dataset, part) || ".", checked };
}

/** The kinds that give the same elements as these, but fetch each one's files when they are needed. */
const FETCHING = new Map([
  ["PatternDataGrabber", "PatternDataladDataGrabber"],
  ["HCP1200", "DataladHCP1200"],
]);

/** `clone` is the subdataset, from the saved pipeline. */
export function relocated(written: Mapping, { source, within, checked }: Input, clone: string): Mapping {
  const kind = FETCHING.get(String(written.kind));
  if (kind || checked.uri)
    return { ...written, kind: kind ?? written.kind, uri: clone, datadir: clone, rootdir: within };
  const moved = { ...written, datadir: join(clone, within) };
  if (written.kind !== "BIDSDataGrabber") return moved;
  const { freesurfer_dir: subjects, rawdir } = checked as Partial<Record<string, string | null>>;
  const inDataset = (parameter: string, folder: string): string => {
    if (isWithin(source.uri, followLinks(folder))) return followLinks(folder);
    throw badRequest(
      `\`${parameter}\` lies outside the dataset ${source.uri}, so no record could refer to it. ` +
        "Make it a subdataset there, such as in `sourcedata`.",
    );
  };
  return {
    ...moved,
    fetch: true,
    ...(subjects && { freesurfer_dir: relative(join(source.uri, within), inDataset("freesurfer_dir", subjects)) }),
    ...(rawdir && { rawdir: join(clone, relative(source.uri, inDataset("rawdir", rawdir))) }),
  };
}
