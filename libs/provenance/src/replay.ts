/** A stored run as a pipeline that can be run again, elsewhere. */
import { dirname, relative, resolve } from "node:path";
import { Pipeline } from "@fornix/contracts";
import { badInput, badRequest } from "@fornix/errors";
import { isWithin } from "@fornix/io/files";
import { parsePipeline } from "@fornix/pipeline";
import { stringify } from "yaml";
import type { Run } from "./history.js";
import { storagePolicy } from "./recipe.js";

/** All paths are absolute. */
export interface ReplayPaths {
  /** Where the original now is. */
  readonly store: string;
  readonly output: string;
  /** One for each data grabber that reads files, in the pipeline's order, or one for all. None keeps the pipeline's. */
  readonly datadirs: readonly string[];
}

type Grabber = Record<string, unknown>;

const partsOf = ({ datagrabbers }: Grabber): Grabber[] | undefined =>
  Array.isArray(datagrabbers) ? (datagrabbers as Grabber[]) : undefined;

/** A raw dataset that holds the derivatives, or lies within them, has moved with them. */
function withDatadir(grabber: Grabber, moved: string, folder: string): Grabber {
  const { datadir, rawdir } = grabber;
  if (typeof datadir !== "string" || typeof rawdir !== "string") return { ...grabber, datadir: moved };
  const [data, raw] = [datadir, rawdir].map((path) => resolve(folder, path));
  const nested = isWithin(data, raw) || isWithin(raw, data);
  return { ...grabber, datadir: moved, rawdir: nested ? resolve(moved, relative(data, raw)) : rawdir };
}

/** `folder` is where the pipeline was. */
function relocated(grabber: Grabber, datadirs: readonly string[], folder: string): Grabber {
  let count = 0;
  function move(each: Grabber): Grabber {
    const parts = partsOf(each);
    return parts
      ? { ...each, datagrabbers: parts.map(move) }
      : withDatadir(each, datadirs.at(count++) ?? datadirs[0], folder);
  }
  const moved = move(grabber);
  if (datadirs.length === 1 || datadirs.length === count) return moved;
  throw badRequest(
    `--datadir was given ${datadirs.length} times. Give it once, or once for each data grabber (${count}).`,
  );
}

export function buildReplay({ pipeline: text, plan, files }: Run, { store, output, datadirs }: ReplayPaths): Pipeline {
  const { value, problems } = parsePipeline(text);
  if (problems.length > 0) throw badInput(`The pipeline in ${store} cannot be read: ${problems[0].message}`);
  const { datagrabber: written, storage, ...rest } = value as Record<string, Grabber>;
  const datagrabber = datadirs.length > 0 ? relocated(written, datadirs, plan.folder) : written;
  for (const key of ["elements", "queue", "workdir"]) delete rest[key];

  // If the study was moved as a whole, the data lies from the store as it did before. If not, it is where it was.
  const folder = resolve(dirname(store), relative(dirname(storagePolicy(plan.storage).uri), plan.folder));
  return Pipeline.create({
    name: `the pipeline in ${store}`,
    text: stringify({ ...rest, datagrabber, storage: { ...storage, uri: output, single_output: true } }),
    folder,
    workingFolder: plan.folder,
    files: [...files],
  });
}
