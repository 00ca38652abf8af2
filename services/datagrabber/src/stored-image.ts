import { basename } from "node:path";
import { isSeries } from "@fornix/components";
import type { DataFile, TraceRecorder } from "@fornix/contracts";
import { lacksContent } from "@fornix/datalad";
import { badInput, listSome } from "@fornix/errors";
import { rememberingSource } from "@fornix/io/downloads";
import { type ByteSource, type PathGuard } from "@fornix/io/files";
import { fileNamesOf, type Header, openImageFiles, openNifti, openSurfacePair, type StoredImage } from "@fornix/images";
import { exists } from "./folders.js";
import { readSeconds, readStartTime } from "./sidecars.js";

/** Opens a file whose digest enters the trace when it has been read. */
export type Opener = (path: string) => ByteSource;

export function createOpener(guard: PathGuard, recorder: TraceRecorder): Opener {
  return (path) => {
    if (lacksContent(guard(path))) {
      throw badInput(
        `The content of ${path} has not been fetched. Run \`datalad get\` on it, or let fornix do so: ` +
          "use PatternDataladDataGrabber, or give BIDSDataGrabber `fetch: true`.",
      );
    }
    return rememberingSource(path, (digest) => recorder.note({ inputs: [digest] }));
  };
}

const mayBeSeries = ({ item }: DataFile): boolean => item?.name === "" && (item.series ?? isSeries(item.dataType));

const isMorphometry = ({ item }: DataFile): boolean => item?.name === "" && item.dataType === "Morphometry";

export async function openImage(file: DataFile, open: Opener): Promise<StoredImage> {
  const { path, rightPath, item } = file;
  // Opened first, so that nothing is looked for beside a path that the guard refuses.
  const named = open(path);
  if (rightPath) return openSurfacePair(named, open(rightPath), { space: item?.space, openBeside: open });
  const files = fileNamesOf(path).map((names) => (names.includes(path) ? named : open(names.find(exists) ?? names[0])));
  if (isMorphometry(file)) return checkMorphometry(await openImageFiles(files), path);
  // A series on a surface has its mask there too.
  if (item?.name === "mask" && isSeries(item.dataType)) return openImageFiles(files);
  if (!mayBeSeries(file)) return openNifti(files);
  const image = await openImageFiles(files);
  if (!image.labels && !image.mapNames) return image;
  const kind = image.labels ? "label" : "scalar";
  throw badInput(`${path} is a CIFTI ${kind} file, not a series. Give a .dtseries.nii file.`);
}

function checkMorphometry(image: StoredImage, path: string): StoredImage {
  if (image.grid.grayordinates && !image.labels) return image;
  throw badInput(
    `${path} is a ${image.labels ? "CIFTI label file" : "volume"}, but Morphometry is one value for each vertex. ` +
      "Give a .dscalar.nii file, or a file for each hemisphere.",
  );
}

/** For messages. */
const nameFiles = ({ path, rightPath }: DataFile): string =>
  rightPath ? `${path} (with ${basename(rightPath)})` : path;

function notOneVolume({ grid, volumes, mapNames }: StoredImage, name: string): Error {
  if (!grid.grayordinates)
    return badInput(`${name} has ${volumes} volumes, but must be 3D. Only BOLD may be a series.`);
  return badInput(
    `${name} has ${volumes} maps${mapNames ? ` (${listSome(mapNames)})` : ""}, but must have one value for each ` +
      `vertex. Take one out, as with \`wb_command ${mapNames ? "-cifti-merge" : "-metric-merge"}\`.`,
  );
}

export async function readHeader(file: DataFile, open: Opener, recorder: TraceRecorder): Promise<Header> {
  const { item } = file;
  const image = await openImage(file, open);
  const { grid, volumes, pixdim, warnings, repetitionTime: inHeader, placeholderTime, integers, hemispheres } = image;
  warnings.forEach(recorder.warn);
  const series = mayBeSeries(file);
  if (!series && volumes > 1) throw notOneVolume(image, nameFiles(file));
  const inSidecar = series ? readSeconds("RepetitionTime", file.sidecars, open) : undefined;
  const startTime = series ? readStartTime(file.sidecars, open) : undefined;
  if (inSidecar && inHeader && !placeholderTime && Math.abs(inSidecar / inHeader - 1) > 0.01) {
    recorder.warn(
      `The sidecar's repetition time (${inSidecar} s) is used; the header has ${Number(inHeader.toPrecision(6))} s.`,
    );
  }
  return {
    file: nameFiles(file),
    grid,
    space: item?.space ?? "",
    prewarpSpace: item?.prewarpSpace,
    pixdim,
    volumes,
    repetitionTime: inSidecar ?? inHeader,
    ...(placeholderTime && inSidecar === undefined && { placeholderTime }),
    ...(startTime !== undefined && { startTime }),
    ...(integers && { integers }),
    ...(hemispheres && { hemispheres }),
    acquiredVolumes: volumes,
    keptVolumes: Array.from({ length: volumes }, (_, t) => t),
  };
}
