/** Streams a stored image from its files, once they have been compared with their digests. */
import { tmpdir } from "node:os";
import { encodeNumbers, ImageHeader, quotedName, ResultHeader, type ResultPart } from "@fornix/contracts";
import { badInput, FornixError, required } from "@fornix/errors";
import {
  allVoxels,
  type Frame,
  inOrder,
  noteGarbage,
  openImageFiles,
  openSurfacePair,
  type StoredImage,
  voxelCount,
} from "@fornix/images";
import { frameToWire, headerToWire } from "@fornix/images/sources";
import { fileSource } from "@fornix/io/files";
import { readFileStamp } from "../files.js";
import type { StoredFeature } from "../store.js";
import { checkFile, type FileCheck, findImageFile } from "./files.js";
import { REORDER_BYTES } from "./receive.js";

const REMEDY = "`fornix run` makes it again; with a file for each element, `fornix collect` then brings it in.";

const FAULTS = {
  removed: `was removed. The store and its folder of images must be moved together, and the folder must keep its name. ${REMEDY}`,
  changed: `has changed since it was stored. ${REMEDY}`,
  unfetched: "is annexed, and its content is not here. Fetch it with `datalad get`.",
};

function openFiles(paths: readonly string[]): Promise<StoredImage> {
  const files = paths.map((path) => fileSource(path));
  return files.length === 2 ? openSurfacePair(files[0], files[1]) : openImageFiles(files);
}

/** The frames of the first `count` volumes. */
async function* firstVolumes(frames: AsyncIterable<Frame>, count: number, voxels: number): AsyncGenerator<Frame> {
  let left = count * voxels;
  for await (const frame of frames) {
    const volumes = Math.min(frame.volumes, count - frame.firstVolume);
    yield volumes === frame.volumes
      ? frame
      : { ...frame, volumes, values: frame.values.slice(0, volumes * frame.voxels) };
    left -= volumes * frame.voxels;
    if (left === 0) return;
  }
}

const expandRuns = (runs: readonly number[]): number[] =>
  runs.flatMap((first, i) => (i % 2 === 0 ? Array.from({ length: runs[i + 1] }, (_, n) => first + n) : []));

export async function* readImage(
  store: string,
  feature: StoredFeature,
  position: number,
  maxMaps: number | undefined,
  check: FileCheck,
): AsyncGenerator<ResultPart> {
  const { image: record, annotations = [] } = feature.details?.[position] ?? {};
  const { files, maps, header: recorded, kept } = required(record, "The image's record");
  const count = Math.min(maps, maxMaps ?? maps);
  const header = ResultHeader.create({
    feature: feature.name,
    axes: feature.axes,
    shape: [0, 0],
    // Without any map, they tell what there is to read.
    annotations: annotations.map((each) => ({ ...each, values: each.values.slice(0, count || maps) })),
    files: files.map(({ path, sha256, size }) => ({ path, sha256, size })),
  });
  if (count === 0) {
    yield { part: { $case: "header", header } };
    return;
  }

  const stamps = new Map<string, string | undefined>();
  for (const file of files) {
    const path = findImageFile({ path: store }, file, check.guard);
    if (path) stamps.set(path, readFileStamp(path));
    const state = await checkFile(path, file, { ...check, thorough: true });
    if (state === "intact") continue;
    const owner = `${feature.name} for ${quotedName(feature.elements[position])} in ${store}`;
    throw badInput(`The image of ${owner} cannot be read: ${file.path} ${FAULTS[state]}`);
  }
  function checkUnchanged(): void {
    for (const [path, stamp] of stamps)
      if (readFileStamp(path) !== stamp)
        throw new FornixError("unavailable", `Another process changed ${path} while it was being read. Try again.`);
  }

  const stored = await openFiles([...stamps.keys()]);
  const voxels = allVoxels(voxelCount(stored.grid));
  const { grid } = headerToWire({
    file: "",
    grid: stored.grid,
    space: "",
    volumes: 0,
    acquiredVolumes: 0,
    keptVolumes: [],
  });
  const keptVolumes = expandRuns(kept).slice(0, count);
  const image = ImageHeader.create({ ...recorded, file: files[0].path, grid, volumes: count, keptVolumes });
  const selection = { voxels: encodeNumbers(voxels.slice()) };
  checkUnchanged();
  yield { part: { $case: "header", header: { ...header, shape: [count, voxels.length], image, selection } } };
  const frames = inOrder(
    firstVolumes(stored.frames(voxels), count, voxels.length),
    { volumes: count, voxels: voxels.length },
    "volumes",
    { bytes: REORDER_BYTES, scratchFolder: tmpdir() },
  );
  for await (const frame of frames) {
    checkUnchanged();
    noteGarbage(frame.values.byteLength);
    yield { part: { $case: "frame", frame: frameToWire(frame) } };
  }
}
