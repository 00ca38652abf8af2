/** Regions that come as a file for each hemisphere. They lie on the same kind of grid as CIFTI's do. */
import { constants, gunzipSync } from "node:zlib";
import type { Attachment } from "@fornix/contracts";
import { badInput, inContext } from "@fornix/errors";
import { checkHemispheres, type Grid, grayordinateGrid, type HemisphereFile, openSurfacePair } from "@fornix/images";
import { memorySource } from "@fornix/io/files";
import { type GiftiDocument, parseGifti } from "@fornix/numerics/gifti";
import { type Mesh, parseSurface } from "@fornix/numerics/shapes";
import { onlyVolume, type RegionImage, type Volume } from "../volume.js";
import { isAnnotation, parseAnnotation } from "./annot.js";

export interface Parcel {
  readonly side: "lh" | "rh";
  /** In its file. */
  readonly key: number;
  readonly name: string;
}

/** The values are the parcels' numbers, from 1. */
export interface LabelPair extends Volume {
  /** Those that occur: left, then right, by key. */
  readonly parcels: readonly Parcel[];
  readonly warnings: readonly string[];
}

interface LabelledHemisphere {
  readonly keys: Int32Array | Float64Array;
  readonly names: ReadonlyMap<number, string>;
  isBackground(key: number): boolean;
}

const SIDES = ["lh", "rh"] as const;
const SIGNATURE_BYTES = 256;

/** Undefined for another format. The file must have been opened before, so that its compression is known to be sound. */
function readGifti({ name, content }: Attachment): GiftiDocument | undefined {
  const head = content.subarray(0, 4 * SIGNATURE_BYTES);
  const start = head[0] === 0x1f && head[1] === 0x8b ? gunzipSync(head, { finishFlush: constants.Z_SYNC_FLUSH }) : head;
  try {
    return /^\s*</.test(new TextDecoder().decode(start.subarray(0, SIGNATURE_BYTES))) ? parseGifti(content) : undefined;
  } catch (error) {
    throw inContext(name, error);
  }
}

/** Throws unless there are two files, and both or neither are annotations. */
function areAnnotations(files: readonly Attachment[]): boolean {
  if (files.length !== 2) throw badInput(`A surface has two files, left and right, but ${files.length} are given.`);
  if (files[0].name === files[1].name)
    throw badInput(`${files[0].name} is given as both hemispheres. Give a file for each.`);
  const [left, right] = files.map(({ name, content }) => /\.annot$/i.test(name) || isAnnotation(content));
  if (left === right) return left;
  throw badInput(`Only one of ${files[0].name} and ${files[1].name} is an annotation. Give both in one format.`);
}

const openValues = ([left, right]: readonly Attachment[]): Promise<RegionImage> =>
  openSurfacePair(memorySource(left.name, left.content), memorySource(right.name, right.content));

/** For maps and masks. An annotation is 1 in its parcels. */
export async function openPair(files: readonly Attachment[]): Promise<RegionImage> {
  if (!areAnnotations(files)) return openValues(files);
  const { grid } = readAnnotations(files);
  async function* wholeVolumes(): AsyncGenerator<Float64Array> {
    yield (await readLabelPair(files)).values.map(Math.sign);
  }
  return { grid, volumes: 1, warnings: [], wholeVolumes };
}

interface Labelled {
  readonly grid: Grid;
  readonly hemispheres: readonly LabelledHemisphere[];
  readonly warnings: readonly string[];
}

function readAnnotations(files: readonly Attachment[]): Labelled {
  const hemispheres = files.map(({ name, content }) => {
    const { keys, names } = parseAnnotation(content, name);
    return { keys, names, isBackground: (key: number) => /^(unknown$|background)/i.test(names.get(key) ?? "unknown") };
  });
  const [left, right] = hemispheres.map(({ keys }, side) => ({ name: files[side].name, vertices: keys.length }));
  checkHemispheres(left, right);
  const structures = Object.entries({ CORTEX_LEFT: left, CORTEX_RIGHT: right }).map(([name, { vertices }]) => ({
    name,
    meshVertices: vertices,
    indices: new Uint32Array(vertices).map((_, vertex) => vertex),
  }));
  return { grid: grayordinateGrid(structures, undefined), hemispheres, warnings: [] };
}

/** GIFTI labels, or whole numbers in any format of values. */
async function readKeys(files: readonly Attachment[]): Promise<Labelled> {
  const image = await openValues(files);
  const { grid, volumes } = image;
  const tables = files.map((file) => readGifti(file)?.labels ?? new Map<number, string>());
  const severalLabelMaps = volumes > 1 && tables.every(({ size }) => size > 1);
  const values = severalLabelMaps
    ? ((await image.wholeVolumes().next()).value as Float64Array)
    : (await onlyVolume(image, files[0].name)).values;
  const leftVertices = grid.grayordinates?.structures[0].meshVertices;
  const hemispheres = [values.subarray(0, leftVertices), values.subarray(leftVertices)].map((keys, side) => ({
    keys,
    names: tables[side],
    isBackground: (key: number) => key === 0 || Number.isNaN(key),
  }));
  const warnings = severalLabelMaps ? [`${files[0].name} has ${volumes} label maps; only the first is used.`] : [];
  return { grid, hemispheres, warnings };
}

export async function readLabelPair(files: readonly Attachment[]): Promise<LabelPair> {
  const { grid, hemispheres, warnings } = areAnnotations(files) ? readAnnotations(files) : await readKeys(files);
  const values = new Float64Array(grid.shape[0]);
  const parcels: Parcel[] = [];
  for (const [side, hemisphere] of hemispheres.entries()) {
    const { keys, names } = hemisphere;
    const occurring = [...new Set(keys)].filter((key) => !hemisphere.isBackground(key)).sort((a, b) => a - b);
    const fraction = occurring.find((key) => !Number.isSafeInteger(key));
    if (fraction !== undefined) {
      throw badInput(
        `${files[side].name} is not a parcellation: it holds ${fraction}, which is no whole number. ` +
          "Give a .label.gii or .annot file, or register values as `maps`.",
      );
    }
    const numbers = new Map(occurring.map((key, i) => [key, parcels.length + i + 1]));
    for (const key of occurring) parcels.push({ side: SIDES[side], key, name: names.get(key) || String(key) });
    const first = side === 0 ? 0 : values.length - keys.length;
    for (let v = 0; v < keys.length; v++) values[first + v] = numbers.get(keys[v]) ?? 0;
  }
  if (parcels.length === 0) throw badInput(`${files[0].name} and ${files[1].name} have no parcel, only background.`);
  return { grid, values, parcels, warnings };
}

export const readMesh = ({ name, content }: Attachment): Mesh => parseSurface(content, name);

/** Throws unless the files are the meshes of a left and a right hemisphere. */
export function checkMeshPair(files: readonly Attachment[]): void {
  const [left, right] = files.map((file): HemisphereFile => {
    const vertices = readMesh(file).vertices.length / 3;
    const document = readGifti(file);
    const stated = (document ? [...document.arrays, document] : []).map(({ metadata }) =>
      metadata.get("AnatomicalStructurePrimary"),
    );
    return { name: file.name, vertices, structure: stated.find(Boolean) };
  });
  checkHemispheres(left, right);
}
