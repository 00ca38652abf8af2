/** Writes the images of a Write to temporary files as their frames come. They are named later, from the record. */
import { createHash } from "node:crypto";
import { type FileHandle, open } from "node:fs/promises";
import { join } from "node:path";
import { annotationLists, decodeNumbers, elementToJson, type Frame, type ResultHeader } from "@fornix/contracts";
import { badRequest, required } from "@fornix/errors";
import { checkSelection, type Frame as ImageFrame, noteGarbage, runsOf, voxelCount } from "@fornix/images";
import { frameFromWire, headerFromWire } from "@fornix/images/sources";
import { encodeImage, type FileChunk, imageFiles, type OutputImage } from "@fornix/images/write";
import type { ImageFile, ImageRecord } from "../store.js";
import { type ImageIdentity, imagePath } from "./names.js";
import type { NewFile } from "./publish.js";

/** Frames that are not in the file's order pass through the disk if the image is larger than this. */
export const REORDER_BYTES = 32 * 2 ** 20;

type Written = Omit<ImageFile, "path"> & { readonly source: string };

/** Gives the record of the image, and its files with the paths that they are to have. */
export type NameImage = (
  uri: string,
  identity: Pick<ImageIdentity, "element" | "feature">,
) => Promise<{ image: ImageRecord; files: NewFile[] }>;

/** The files are on disk when it returns. System errors are left as they are, so that a full disk can be told. */
async function writeFlushed(
  chunks: AsyncIterable<FileChunk> | Iterable<FileChunk>,
  paths: readonly string[],
  signal: AbortSignal,
): Promise<Written[]> {
  const handles: FileHandle[] = [];
  const hashes = paths.map(() => createHash("sha256"));
  try {
    for (const path of paths) handles.push(await open(path, "w"));
    for await (const { file, bytes } of chunks) {
      signal.throwIfAborted();
      noteGarbage(bytes.length);
      hashes[file].update(bytes);
      await handles[file].writeFile(bytes);
    }
    const written = [];
    for (const [i, handle] of handles.entries()) {
      await handle.sync();
      const { size, mtimeMs } = await handle.stat();
      written.push({ source: paths[i], sha256: hashes[i].digest("hex"), size, modified: mtimeMs });
    }
    return written;
  } finally {
    await Promise.all(handles.map((handle) => handle.close()));
  }
}

function parseHeader({ feature, axes, shape, image, selection }: ResultHeader): OutputImage {
  const header = headerFromWire(image);
  const selected = decodeNumbers(Uint32Array, required(selection, `The selection of ${feature}`).voxels);
  const voxels = checkSelection(selected, voxelCount(header.grid));
  const { columns = [], rowAxis } = axes ?? {};
  const [count] = shape;
  const isNamed = columns.length > 0;
  if (shape.length !== 2 || count === 0 || shape[1] !== voxels.length || (isNamed && columns.length !== count))
    throw badRequest(`The shape of ${feature} (${shape.join(" x ")}) does not fit its maps and its selection.`);
  const maps = isNamed ? columns : rowAxis === "time" ? "series" : Array.from({ length: count }, (_, i) => `${i}`);
  return { header: { ...header, volumes: count }, voxels, maps, fourAxes: !isNamed };
}

/** `stem` is the start of the temporary files' paths, within `folder`. */
export async function receiveImage(
  result: ResultHeader,
  frames: AsyncIterable<Frame>,
  { folder, stem, signal }: { readonly folder: string; readonly stem: string; readonly signal: AbortSignal },
): Promise<NameImage> {
  const output = parseHeader(result);
  const kinds = imageFiles(output);
  async function* decoded(): AsyncGenerator<ImageFrame> {
    for await (const frame of frames) {
      noteGarbage(frame.values.length);
      yield frameFromWire(frame);
    }
  }
  const written = await writeFlushed(
    encodeImage(output, decoded(), { bytes: REORDER_BYTES, scratchFolder: folder }),
    kinds.map((_, i) => join(folder, `${stem}-${i}`)),
    signal,
  );
  const isSeries = output.maps === "series";
  const maps = output.header.volumes;
  const { grid: _grid, file: _file, volumes, keptVolumes, ...header } = required(result.image, "The image header");
  const kept = isSeries && volumes === maps ? Array.from(runsOf(Uint32Array.from(keptVolumes))) : [0, maps];

  return async (uri, { element, feature }) => {
    const about = {
      Feature: feature.name,
      FeatureID: feature.id,
      Element: elementToJson(element),
      ...(isSeries ? { RepetitionTime: header.repetitionTime } : { Maps: output.maps }),
      ...(result.annotations.length > 0 && {
        Annotations: annotationLists(result.annotations),
      }),
    };
    const bytes = Buffer.from(`${JSON.stringify(about, null, 2)}\n`);
    const sidecar = await writeFlushed([{ file: 0, bytes }], [join(folder, `${stem}-sidecar`)], signal);
    const identity = { element, feature, space: header.space, isSeries };
    const files = [...written, ...sidecar].map(({ source, ...file }, i) => ({
      source,
      file: { path: imagePath(uri, identity, kinds.at(i) ?? { extension: ".json" }), ...file },
    }));
    const recorded = files.map(({ file }) => file);
    // Through JSON, since the checksum must be that of what is read back.
    const plain = JSON.parse(JSON.stringify(header)) as ImageRecord["header"];
    return {
      files,
      image: { files: recorded.slice(0, -1), sidecar: recorded[written.length], maps, header: plain, kept },
    };
  };
}
