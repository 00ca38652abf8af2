/** The XML of a CIFTI-2 file, which says what the rows and columns of its matrix are. */
import { badInput, type FornixError, messageOf } from "@fornix/errors";
import { sha256 } from "@fornix/io/files";
import { XMLParser } from "fast-xml-parser";
import { LRUCache } from "lru-cache";
import { domainOf, grayordinateGrid } from "./grayordinates.js";
import { type Grid, MAX_VOXELS, type Structure, voxelCount } from "./grid.js";
import { checkLimits } from "./image-file.js";

export interface CiftiAxes {
  readonly grid: Grid;
  /** Time points, or maps. */
  readonly volumes: number;
  /** Whether the grayordinates are on the first axis, as nibabel lets a script put them. */
  readonly transposed: boolean;
  /** Of a series that is in seconds. */
  readonly repetitionTime: number | undefined;
  /** Of a label file: the table of its first map. */
  readonly labels: ReadonlyMap<number, string> | undefined;
  /** Of a scalar file. */
  readonly mapNames: readonly string[] | undefined;
}

/** What an axis may list, in the words of a message. */
const AXIS_TYPES = new Map([
  ["SERIES", "time points"],
  ["LABELS", "label maps"],
  ["SCALARS", "scalar maps"],
  ["PARCELS", "parcels"],
  ["BRAIN_MODELS", "grayordinates"],
]);

type Node = Readonly<Record<string, unknown>>;
type Damaged = (why: string) => FornixError;

const parser = new XMLParser({
  ignoreAttributes: false,
  attributeNamePrefix: "@",
  alwaysCreateTextNode: true,
  parseTagValue: false,
  // Without this, references such as &#233; stay as they are.
  htmlEntities: true,
  stopNodes: ["*.MetaData", "*.VertexIndices", "*.VoxelIndicesIJK"],
});

const children = (node: Node, name: string): Node[] => [node[name] ?? []].flat() as Node[];

function textOf(node: Node, name = "#text"): string {
  const text = node[name];
  return typeof text === "string" ? text.trim() : "";
}

/** NaN if the attribute is missing. */
const numberOf = (node: Node, attribute: string): number => Number(textOf(node, `@${attribute}`) || NaN);

/** A file is opened for its header and again for each pass, and its lists take a tenth of a second to check. */
const parsed = new LRUCache<string, CiftiAxes>({ max: 4 });

/** `lengths` are those of the matrix's axes, as the NIfTI header has them. */
export function parseCiftiXml(xml: string, lengths: readonly number[], file: string): CiftiAxes {
  const key = JSON.stringify([sha256(xml), lengths]);
  const axes = parsed.get(key) ?? parseAxes(xml, lengths, file);
  parsed.set(key, axes);
  return axes;
}

function parseAxes(xml: string, lengths: readonly number[], file: string): CiftiAxes {
  const damaged: Damaged = (why) => badInput(`${file} is damaged: in its CIFTI XML, ${why}. Copy or make it again.`);
  const root = only(parseXml(xml, damaged), "CIFTI", damaged);
  if (numberOf(root, "Version") !== 2) {
    throw badInput(
      `${file} has the CIFTI version "${textOf(root, "@Version")}"; only 2 is read. ` +
        "Convert it with `wb_command -file-convert -cifti-version-convert`.",
    );
  }
  const described = children(only(root, "Matrix", damaged), "MatrixIndicesMap");
  const axes = lengths.map((length, dimension) => {
    const found = described.filter((axis) =>
      textOf(axis, "@AppliesToMatrixDimension")
        .split(",")
        .some((each) => Number(each || NaN) === dimension),
    );
    const type = found.length === 1 ? textOf(found[0], "@IndicesMapToDataType").replace("CIFTI_INDEX_TYPE_", "") : "";
    if (!AXIS_TYPES.has(type)) throw damaged(`axis ${dimension} is not described once, as a type that CIFTI has`);
    return { node: found[0], type, length };
  });
  const transposed = axes[0].type === "BRAIN_MODELS";
  const [{ node: maps, type: kind, length: volumes }, models] = transposed ? axes.toReversed() : axes;
  if (axes.length > 2 || models.type !== "BRAIN_MODELS" || !["SERIES", "LABELS", "SCALARS"].includes(kind)) {
    throw otherKind(
      axes.map(({ type }) => type),
      file,
    );
  }
  checkLimits(models.length, volumes, lengths, file);
  const count = kind === "SERIES" ? numberOf(maps, "NumberOfSeriesPoints") : children(maps, "NamedMap").length;
  if (count !== volumes)
    throw damaged(`axis ${Number(transposed)} has ${count} entries, while the header has ${volumes}`);
  return {
    grid: parseGrid(models.node, models.length, damaged),
    volumes,
    transposed,
    repetitionTime: kind === "SERIES" ? secondsOf(maps) : undefined,
    labels: kind === "LABELS" ? parseLabels(children(maps, "NamedMap")[0], damaged) : undefined,
    mapNames: kind === "SCALARS" ? children(maps, "NamedMap").map(parseMapName) : undefined,
  };
}

const parseMapName = (map: Node): string => textOf(children(map, "MapName").at(0) ?? {});

function otherKind(types: readonly string[], file: string): FornixError {
  return badInput(
    `${file} is a CIFTI file of another kind: ${types.map((type) => AXIS_TYPES.get(type)).join(" by ")}. ` +
      "Only dense series, labels and scalars (.dtseries.nii, .dlabel.nii, .dscalar.nii) are read. " +
      "Give the file that it was made from.",
  );
}

function parseXml(xml: string, damaged: Damaged): Node {
  // CIFTI has no use for one, and its entities could expand without bound.
  if (/<!DOCTYPE[^>]*\[/i.test(xml.slice(0, Math.max(0, xml.indexOf("<CIFTI")))))
    throw damaged("entities are declared");
  try {
    return parser.parse(xml, true) as Node;
  } catch (error) {
    throw damaged(`the markup is broken (${messageOf(error).slice(0, 200)})`);
  }
}

function only(node: Node, name: string, damaged: Damaged): Node {
  const found = children(node, name);
  if (found.length !== 1) throw damaged(`there are ${found.length} ${name} elements where one belongs`);
  return found[0];
}

function secondsOf(series: Node): number | undefined {
  const seconds = scaled(numberOf(series, "SeriesStep"), numberOf(series, "SeriesExponent"));
  return textOf(series, "@SeriesUnit") === "SECOND" && seconds > 0 ? seconds : undefined;
}

/** Negative powers of ten are inexact, so 720e-3 is found by division. */
const scaled = (value: number, exponent: number): number =>
  exponent < 0 ? value / 10 ** -exponent : value * 10 ** exponent;

function parseLabels(map: Node, damaged: Damaged): Map<number, string> {
  const labels = new Map<number, string>();
  for (const label of children(only(map, "LabelTable", damaged), "Label")) {
    const key = numberOf(label, "Key");
    if (!Number.isInteger(key) || labels.has(key)) {
      throw damaged(`the label key "${textOf(label, "@Key")}" is repeated or not a whole number`);
    }
    labels.set(key, textOf(label));
  }
  return labels;
}

function parseGrid(axis: Node, grayordinates: number, damaged: Damaged): Grid {
  const models = children(axis, "BrainModel").sort((a, b) => numberOf(a, "IndexOffset") - numberOf(b, "IndexOffset"));
  const hasVoxels = models.some((model) => textOf(model, "@ModelType") === "CIFTI_MODEL_TYPE_VOXELS");
  const volume = hasVoxels ? parseVolume(only(axis, "Volume", damaged), damaged) : undefined;
  const seen = new Map<string, Set<number>>();
  let next = 0;
  const structures = models.map((model) => {
    const structure = parseStructure(model, volume, damaged);
    const { name, indices, meshVertices } = structure;
    if (numberOf(model, "IndexOffset") !== next) throw damaged(`${name} does not start at grayordinate ${next}`);
    if (meshVertices > 0 && seen.has(domainOf(structure))) throw damaged(`there are two surfaces ${name}`);
    const listed = seen.get(domainOf(structure)) ?? new Set();
    seen.set(domainOf(structure), listed);
    const expected = listed.size + indices.length;
    for (const index of indices) listed.add(index);
    if (listed.size < expected) throw damaged(`${name} repeats a vertex or voxel`);
    next += indices.length;
    return structure;
  });
  if (next !== grayordinates) throw damaged(`there are ${next} grayordinates, while the header has ${grayordinates}`);
  return grayordinateGrid(structures, volume);
}

function parseVolume(node: Node, damaged: Damaged): Grid {
  const lengths = textOf(node, "@VolumeDimensions").split(",").map(Number);
  const matrix = only(node, "TransformationMatrixVoxelIndicesIJKtoXYZ", damaged);
  const entries = numbersIn(matrix).map((entry) => scaled(entry, numberOf(matrix, "MeterExponent") + 3));
  const volume: Grid = { shape: [lengths[0], lengths[1], lengths[2]], affine: entries.slice(0, 12) };
  if (lengths.length !== 3 || !lengths.every((n) => Number.isInteger(n) && n > 0) || voxelCount(volume) > MAX_VOXELS) {
    throw damaged("the volume has impossible dimensions");
  }
  if (entries.length !== 16 || !entries.every(Number.isFinite)) throw damaged("the volume's matrix is not 16 numbers");
  return volume;
}

const numbersIn = (node: Node): number[] => (textOf(node).match(/\S+/g) ?? []).map(Number);

function parseStructure(model: Node, volume: Grid | undefined, damaged: Damaged): Structure {
  const name = /^CIFTI_STRUCTURE_(\w+)$/.exec(textOf(model, "@BrainStructure"))?.[1];
  if (!name) throw damaged("a brain model names no structure");
  const type = textOf(model, "@ModelType");
  const surface = type === "CIFTI_MODEL_TYPE_SURFACE";
  const meshVertices = surface ? numberOf(model, "SurfaceNumberOfVertices") : 0;
  const bounds = surface ? [meshVertices] : type === "CIFTI_MODEL_TYPE_VOXELS" ? volume?.shape : undefined;
  if (!bounds?.every((bound) => Number.isInteger(bound) && bound > 0 && bound <= MAX_VOXELS)) {
    throw damaged(`${name} is neither a mesh with a number of vertices nor voxels`);
  }
  const numbers = numbersIn(only(model, surface ? "VertexIndices" : "VoxelIndicesIJK", damaged));
  const count = numberOf(model, "IndexCount");
  if (!Number.isInteger(count) || numbers.length !== count * bounds.length) {
    throw damaged(`${name} has ${numbers.length} indices for ${count} grayordinates`);
  }
  const indices = new Uint32Array(count);
  for (let i = numbers.length - 1; i >= 0; i--) {
    const [at, bound] = [Math.floor(i / bounds.length), bounds[i % bounds.length]];
    if (!(Number.isInteger(numbers[i]) && numbers[i] >= 0 && numbers[i] < bound)) {
      throw damaged(`${name} has the index ${numbers[i]}, which is not from 0 to ${bound - 1}`);
    }
    indices[at] = indices[at] * bound + numbers[i];
  }
  return { name, meshVertices, indices };
}
