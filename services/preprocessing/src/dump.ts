/** Saves an element's data as the steps leave it, if this process's `JUNIFER_PREPROCESSING_DUMP_*` variables ask. */
import { createWriteStream } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { IMAGE_TYPES, readSettings } from "@fornix/components";
import { encodeNumbers, type DataFile, type Source, type Step } from "@fornix/contracts";
import { asFornixError, inContext } from "@fornix/errors";
import { replaceFile } from "@fornix/io/files";
import { allVoxels, type Header, niftiHeaderBytes, voxelCount } from "@fornix/images";
import { type Image, readInOrder, type Workspace } from "@fornix/images/sources";
import { formatRow, parseConfounds } from "@fornix/io/tables";

interface Stage {
  readonly name: string;
  readonly steps: Step[];
}

/** Each stage is a pass of its own over the whole grid, so that a dump cannot change what the markers read. */
export async function dumpStages(source: Source, dataType: string, open: (steps: Step[]) => Workspace): Promise<void> {
  const { dump } = readSettings();
  if (!dump) return;
  for (const { name, steps } of stagesOf(source.steps, dump.granularity)) {
    const folder = join(dump.folder, folderOf(source), name);
    try {
      const workspace = open(steps);
      await dumpItems(folder, dataType, workspace);
      const { default: yaml } = await import("yaml");
      const text = yaml.stringify(await describeData({ ...source, steps }, workspace), { version: "1.1" });
      await replaceFile(join(folder, "data.yaml"), (path) => writeFile(path, text));
    } catch (error) {
      throw inContext(`The dump ${name}`, error);
    }
  }
}

/** Under junifer's names. */
function stagesOf(steps: readonly Step[], granularity: "full" | "final"): Stage[] {
  const kinds = new Map(steps.map(({ position, component }) => [position, escaped(component?.kind ?? "")]));
  const stages = [...kinds].map(([position, kind]) => ({
    name: `${granularity === "full" ? position + 1 : "final"}_preprocessor_${kind}`,
    steps: steps.filter((step) => step.position <= position),
  }));
  return granularity === "full" ? [{ name: "0_datareader_DefaultDataReader", steps: [] }, ...stages] : stages.slice(-1);
}

const escaped = (text: string): string => text.replace(/[%/\\,=\p{Cc}]/gu, encodeURIComponent);

/** "subject=sub-01,task=rest": one folder, whatever the values hold. */
function folderOf({ element, branch }: Source): string {
  const entities = [...(element?.entities ?? []), ...(branch?.name ? [{ key: "branch", value: branch.name }] : [])];
  return entities.map(({ key, value }) => `${escaped(key)}=${escaped(value)}`).join(",");
}

async function dumpItems(folder: string, dataType: string, workspace: Workspace): Promise<void> {
  const image = await workspace.image(dataType);
  const { header } = image;
  const stem = join(folder, escaped(dataType));
  await saveImage(stem, header, readVoxels(image, workspace));
  // The request has no mask unless the pipeline uses one.
  const mask = await image.mask().catch((error: unknown) => {
    if (asFornixError(error).kind !== "bad-request") throw error;
  });
  if (mask) await saveImage(`${stem}_mask`, { ...header, volumes: 1 }, [encodeNumbers(Float32Array.from(mask))]);
  const confounds = workspace.files.find(({ item }) => item?.dataType === dataType && item.name === "confounds");
  if (!confounds) return;
  const text = confoundsAsCsv(await workspace.readFile(confounds.path), confounds, header);
  await replaceFile(`${stem}_confounds.csv`, (path) => writeFile(path, text));
}

async function* readVoxels(image: Image, { bufferLimits, signal }: Workspace): AsyncGenerator<Uint8Array> {
  for await (const { values } of readInOrder(
    image,
    allVoxels(voxelCount(image.header.grid)),
    "volumes",
    bufferLimits,
  )) {
    signal.throwIfAborted();
    yield encodeNumbers(values);
  }
}

function saveImage(stem: string, header: Header, voxels: AsyncIterable<Uint8Array> | Uint8Array[]): Promise<void> {
  const { grid, volumes, repetitionTime } = header;
  async function* bytes(): AsyncGenerator<Uint8Array> {
    yield grid.grayordinates ? npyHeader(volumes, voxelCount(grid)) : niftiHeaderBytes(grid, volumes, repetitionTime);
    yield* voxels;
  }
  return grid.grayordinates
    ? replaceFile(`${stem}.npy`, (path) => pipeline(bytes, createWriteStream(path)))
    : replaceFile(`${stem}.nii.gz`, (path) => pipeline(bytes, createGzip({ level: 1 }), createWriteStream(path)));
}

/** The first 128 bytes of NumPy's file of a float32 matrix. */
function npyHeader(rows: number, columns: number): Buffer {
  const text = `{'descr': '<f4', 'fortran_order': False, 'shape': (${rows}, ${columns}), }`.padEnd(117);
  return Buffer.from(`\x93NUMPY\x01\x00\x76\x00${text}\n`, "latin1");
}

/** The rows of the volumes that are left, each after its number, and the columns that hold numbers. */
function confoundsAsCsv(bytes: Uint8Array, { path, item }: DataFile, { keptVolumes }: Header): string {
  const table = parseConfounds(bytes, path, item?.motionFormat);
  const columns = table.columns.flatMap((name) => {
    try {
      return [{ name, values: table.numbers(name) }];
    } catch {
      return [];
    }
  });
  const rows = keptVolumes.map((volume) => [volume, ...columns.map(({ values }) => values[volume] ?? NaN)]);
  return [["", ...columns.map(({ name }) => name)], ...rows].map((row) => formatRow(row, ",")).join("");
}

async function describeData({ element, files, steps }: Source, workspace: Workspace): Promise<object> {
  const named = (dataType: string): [string, DataFile][] =>
    files.flatMap((file): [string, DataFile][] => (file.item?.dataType === dataType ? [[file.item.name, file]] : []));
  const data: Record<string, object> = {};
  for (const dataType of IMAGE_TYPES.filter((type) => named(type).some(([name]) => name === ""))) {
    const { file, space, repetitionTime, keptVolumes } = (await workspace.image(dataType)).header;
    const nested = named(dataType).filter(([name]) => name !== "");
    data[dataType] = {
      path: file,
      space,
      ...(keptVolumes.length > 1 && { repetition_time: repetitionTime, kept_volumes: keptVolumes }),
      ...Object.fromEntries(nested.map(([name, { path }]) => [name, { path }])),
      meta: {
        element: Object.fromEntries((element?.entities ?? []).map(({ key, value }) => [key, value])),
        preprocess: steps
          .filter((step) => step.dataType === dataType)
          .map(({ component }) => ({ class: component?.kind, ...component?.parameters })),
      },
    };
  }
  return data;
}
