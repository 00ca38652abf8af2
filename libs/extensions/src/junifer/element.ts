/** Runs a hosted class on an element, and answers what `fornix/_junifer/data.py` asks of that. */
import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { join } from "node:path";
import { IMAGE_TYPES, isSeries } from "@fornix/components";
import { type DataFile, elementToJson } from "@fornix/contracts";
import { asFornixError, badInput } from "@fornix/errors";
import { allVoxels, type Header, type Mask, type NdArray, requireVolume, voxelCount, voxelView } from "@fornix/images";
import { decodeText, parseConfounds } from "@fornix/io/tables";
import type { Callbacks, Invoke } from "../python/calls.js";
import { affineOf, shapeOf } from "../voxels.js";
import type { HostedAccess } from "./hosted.js";
import { createRegionCallbacks } from "./regions.js";

/** fornix's copy of an image, Python's, and one of float64 that `get_fdata` makes. */
const BYTES_PER_VALUE = 4 + 4 + 8;

type Typed = { readonly dataType: string };

const isImage = ({ item }: DataFile): boolean =>
  item?.name === "" && (item.series === true || IMAGE_TYPES.some((type) => type === item.dataType));

const hasSteps = ({ steps }: HostedAccess, dataType: string): boolean =>
  steps.some((step) => step.dataType === dataType);

const hasItem = ({ files }: HostedAccess, dataType: string, name: string): boolean =>
  files.some(({ item }) => item?.dataType === dataType && item.name === name);

async function openVolume(access: HostedAccess, dataType: string): Promise<Header> {
  const { header } = await access.image(dataType);
  requireVolume(header, "A class of junifer's", "Write it with fornix's own Python package instead.");
  return header;
}

async function readVoxels(access: HostedAccess, dataType: string): Promise<NdArray<Float32Array>> {
  const header = await openVolume(access, dataType);
  const { grid, volumes } = header;
  const count = voxelCount(grid);
  access.reserve(count * volumes * BYTES_PER_VALUE, `the whole ${dataType} image in Python`);
  let all: Float32Array | undefined;
  await access.pass(await access.image(dataType), allVoxels(count), ({ values, voxels }, first) => {
    all ??= new Float32Array(count * volumes);
    for (let t = 0; t < volumes; t++) all.set(values.subarray(t * voxels, (t + 1) * voxels), t * count + first);
  });
  return voxelView(all ?? new Float32Array(), isSeries(dataType) ? [...grid.shape, volumes] : shapeOf(header));
}

/** A step may have supplied a mask, which only asking for it can tell. */
async function findMaskAfterSteps(access: HostedAccess, dataType: string): Promise<Mask | undefined> {
  if (access.estimating || !hasSteps(access, dataType)) return undefined;
  const image = await access.image(dataType);
  return image.mask().catch((error: unknown) => {
    if (asFornixError(error).kind !== "bad-request" || hasItem(access, dataType, "mask")) throw error;
    return undefined;
  });
}

/** The table as text for pandas, with the rows of the kept volumes, or null if all are kept. */
async function readConfounds(access: HostedAccess, dataType: string): Promise<object> {
  const { path, item } = access.file(dataType, "confounds");
  const content = await access.readFile(path);
  const table = parseConfounds(content, path, item?.motionFormat);
  const { file, acquiredVolumes, keptVolumes } = (await access.image(dataType)).header;
  const rows = keptVolumes.length < acquiredVolumes ? keptVolumes : null;
  if (rows && table.rowCount !== acquiredVolumes)
    throw badInput(`${path} has ${table.rowCount} rows, but ${file} has ${acquiredVolumes} volumes.`);
  const text = decodeText(content, path);
  const [header] = text.split("\n", 1);
  const separator = ["\t", ","].find((each) => header.split(each).length >= table.columns.length);
  if (separator && !item?.motionFormat) return { text, separator, rows, isConverted: false };
  const columns = table.columns.map((name) => table.numbers(name));
  const lines = Array.from({ length: table.rowCount }, (_, row) => columns.map((values) => values[row]).join("\t"));
  return { text: [table.columns.join("\t"), ...lines].join("\n"), separator: "\t", rows, isConverted: true };
}

function createCallbacks(access: HostedAccess, masks: ReadonlyMap<string, Mask>): Callbacks {
  return {
    ...createRegionCallbacks(access),
    async header({ dataType }: Typed) {
      const { grid, space, repetitionTime = 0 } = await openVolume(access, dataType);
      return { affine: affineOf(grid), space, repetitionTime, isUnchanged: !hasSteps(access, dataType) };
    },
    voxels: ({ dataType }: Typed) => readVoxels(access, dataType),
    async mask({ dataType }: Typed) {
      const image = await access.image(dataType);
      return voxelView(Float32Array.from(masks.get(dataType) ?? (await image.mask())), image.header.grid.shape);
    },
    confounds: ({ dataType }: Typed) => readConfounds(access, dataType),
    file: ({ path }: { path: string }) => access.readFile(path),
  };
}

/** The image that the class runs on is read first, in the pass that the element's markers share. */
export async function runOnElement(invoke: Invoke, given: object, access: HostedAccess): Promise<unknown> {
  const { dataType, files, signal, recorder, bufferLimits } = access;
  const masks = new Map<string, Mask>();
  for (const { item } of files.filter(isImage)) {
    const mask = item && (await findMaskAfterSteps(access, item.dataType));
    if (mask) masks.set(item.dataType, mask);
  }
  const main = access.file(dataType, "");
  const voxels = isImage(main) ? await readVoxels(access, dataType) : null;
  // An estimate stops at its first read, which for any other file is this.
  if (access.estimating) await access.readFile(main.path);
  const items = files.map((file) => {
    const { dataType: type = "", name, space, prewarpSpace = null, warp = null } = file.item ?? {};
    const hasMask = masks.has(type) || hasItem(access, type, "mask");
    const { path, columnNames } = file;
    return { dataType: type, name, space, prewarpSpace, warp, path, columnNames, hasMask, isImage: isImage(file) };
  });
  const element = access.element ? elementToJson(access.element) : {};
  await mkdir(bufferLimits.scratchFolder, { recursive: true });
  const folder = await mkdtemp(join(bufferLimits.scratchFolder, "fornix-junifer-"));
  try {
    const context = { callbacks: createCallbacks(access, masks), signal, warn: recorder.warn };
    return await invoke("run", { ...given, dataType, element, items, voxels, folder }, context);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
