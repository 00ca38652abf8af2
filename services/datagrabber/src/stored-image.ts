import { isSeries } from "@fornix/components";
import type { DataFile, TraceRecorder } from "@fornix/contracts";
import { lacksContent } from "@fornix/datalad";
import { badInput } from "@fornix/errors";
import { type ByteSource, type PathGuard } from "@fornix/io/files";
import { fileNamesOf, type Header, openImageFiles, openNifti, type StoredImage } from "@fornix/images";
import { rememberingSource } from "./digests.js";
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

export async function openImage(file: DataFile, open: Opener): Promise<StoredImage> {
  // Opened first, so that nothing is looked for beside a path that the guard refuses.
  const named = open(file.path);
  const files = fileNamesOf(file.path).map((names) =>
    names.includes(file.path) ? named : open(names.find(exists) ?? names[0]),
  );
  if (!mayBeSeries(file)) return openNifti(files);
  const image = await openImageFiles(files);
  if (image.labels) throw badInput(`${file.path} is a CIFTI label file, not a series. Give a .dtseries.nii file.`);
  return image;
}

export async function readHeader(file: DataFile, open: Opener, recorder: TraceRecorder): Promise<Header> {
  const { path, item } = file;
  const image = await openImage(file, open);
  const { grid, volumes, pixdim, warnings, repetitionTime: inHeader, placeholderTime, integers } = image;
  warnings.forEach(recorder.warn);
  const series = mayBeSeries(file);
  if (!series && volumes > 1)
    throw badInput(`${path} has ${volumes} volumes, but must be 3D. Only BOLD may be a series.`);
  const inSidecar = series ? readSeconds("RepetitionTime", file.sidecars, open) : undefined;
  const startTime = series ? readStartTime(file.sidecars, open) : undefined;
  if (inSidecar && inHeader && !placeholderTime && Math.abs(inSidecar / inHeader - 1) > 0.01) {
    recorder.warn(
      `The sidecar's repetition time (${inSidecar} s) is used; the header has ${Number(inHeader.toPrecision(6))} s.`,
    );
  }
  return {
    file: path,
    grid,
    space: item?.space ?? "",
    prewarpSpace: item?.prewarpSpace,
    pixdim,
    volumes,
    repetitionTime: inSidecar ?? inHeader,
    ...(placeholderTime && inSidecar === undefined && { placeholderTime }),
    ...(startTime !== undefined && { startTime }),
    ...(integers && { integers }),
    acquiredVolumes: volumes,
    keptVolumes: Array.from({ length: volumes }, (_, t) => t),
  };
}
