/** Writes NIfTI and CIFTI files field by field from the standards, with no help from the code under test. */
import { FornixError } from "@fornix/errors";
import { memorySource } from "@fornix/io/files";
import fc from "fast-check";

/** NIfTI's code of each type, by DataView's name for it. */
export const TYPES = {
  Uint8: 2,
  Int16: 4,
  Int32: 8,
  Float32: 16,
  Float64: 64,
  Int8: 256,
  Uint16: 512,
  Uint32: 768,
  BigInt64: 1024,
  BigUint64: 1280,
};

/** Each field's byte and type, in NIfTI-1 and in NIfTI-2. */
const FIELDS = {
  size: [0, "Int32", 0, "Int32"],
  dim: [40, "Int16", 16, "BigInt64"],
  intentParameters: [56, "Float32", 80, "Float64"],
  intent: [68, "Int16", 504, "Int32"],
  datatype: [70, "Int16", 12, "Int16"],
  pixdim: [76, "Float32", 104, "Float64"],
  offset: [108, "Float32", 168, "BigInt64"],
  scaling: [112, "Float32", 176, "Float64"],
  units: [123, "Uint8", 500, "Int32"],
  qformCode: [252, "Int16", 344, "Int32"],
  sformCode: [254, "Int16", 348, "Int32"],
  quaternion: [256, "Float32", 352, "Float64"],
  qoffset: [268, "Float32", 376, "Float64"],
  sform: [280, "Float32", 400, "Float64"],
};

function encode(values, type, little) {
  const width = Number(/\d+/.exec(type)[0]) / 8;
  const view = new DataView(new ArrayBuffer(width * values.length));
  values.forEach((value, i) => view[`set${type}`](i * width, type.startsWith("Big") ? BigInt(value) : value, little));
  return Buffer.from(view.buffer);
}

export const AFFINE = [2, 0, 0, -10, 0, 3, 0, -20, 0, 0, 4, -30];

/** The header, all that lies between it and the voxels (`gap`), and the voxels. Any field may be overridden. */
export function niftiParts({
  shape = [2, 3, 4],
  values = Array.from({ length: shape.reduce((a, b) => a * b) }, (_, i) => i % 101),
  type = "Float32",
  version = 1,
  little = true,
  paired = false,
  gap = Buffer.alloc(paired ? 0 : 4),
  ...overrides
} = {}) {
  const size = version === 1 ? 348 : 540;
  const fields = {
    size,
    dim: [shape.length, ...shape],
    datatype: TYPES[type],
    pixdim: [1, 2, 3, 4, 1.5],
    offset: (paired ? 0 : size) + gap.length,
    sformCode: 1,
    sform: AFFINE,
    ...overrides,
  };
  const header = Buffer.alloc(size);
  for (const [name, value] of Object.entries(fields)) {
    const [at, fieldType] = FIELDS[name].slice(2 * version - 2);
    encode([value].flat(), fieldType, little).copy(header, at);
  }
  const magic = `n${paired ? "i" : "+"}${version}\0`;
  header.write(version === 1 ? magic : `${magic}\r\n\x1a\n`, version === 1 ? 344 : 4, "latin1");
  return [header, gap, encode(values, type, little)];
}

export const nifti = (options = {}) => Buffer.concat(niftiParts(options));

export const surface = (name, meshVertices, vertices) => ({ name, meshVertices, indices: vertices });
export const voxels = (name, triples) => ({ name, indices: triples });

const VOLUME = { dimensions: "4,5,6", matrix: "2 0 0 -4 0 2 0 -6 0 0 2 -8 0 0 0 1", exponent: -3 };

function modelsXml(structures, volume) {
  let offset = 0;
  const models = structures.map(({ name, meshVertices, indices }) => {
    const [type, list] = meshVertices
      ? [`SURFACE" SurfaceNumberOfVertices="${meshVertices}`, "VertexIndices"]
      : ["VOXELS", "VoxelIndicesIJK"];
    offset += indices.length;
    return `<BrainModel IndexOffset="${offset - indices.length}" IndexCount="${indices.length}"
      BrainStructure="CIFTI_STRUCTURE_${name}" ModelType="CIFTI_MODEL_TYPE_${type}">
      <${list}>${indices.flat().join(" ")}</${list}></BrainModel>`;
  });
  const { dimensions, matrix, exponent } = { ...VOLUME, ...volume };
  const tag = "TransformationMatrixVoxelIndicesIJKtoXYZ";
  // Backwards, since only the offsets may be trusted.
  return `<Volume VolumeDimensions="${dimensions}"><${tag} MeterExponent="${exponent}">${matrix}</${tag}></Volume>
    ${models.reverse().join("")}`;
}

/**
 * `rows` has each grayordinate's series or, with `labels` (XML text by key), its key in each map.
 * `edit` changes the XML, and other options are those of `nifti`.
 */
export function cifti({ structures, rows, labels = undefined, volume = {}, edit = (xml) => xml, ...options }) {
  const maps = rows[0].length;
  const table = Object.entries(labels ?? {}).map(([key, name]) => `<Label Key="${key}" Red="1">${name}</Label>`);
  const first = labels
    ? `LABELS">${`<NamedMap><MapName>m</MapName><LabelTable>${table.join("")}</LabelTable></NamedMap>`.repeat(maps)}`
    : `SERIES" NumberOfSeriesPoints="${maps}" SeriesStart="0" SeriesStep="720" SeriesExponent="-3" SeriesUnit="SECOND">`;
  const axis = (dimension, rest) =>
    `<MatrixIndicesMap AppliesToMatrixDimension="${dimension}" IndicesMapToDataType="CIFTI_INDEX_TYPE_${rest}</MatrixIndicesMap>`;
  const xml = edit(`<?xml version="1.0" encoding="UTF-8"?><CIFTI Version="2"><Matrix>
    <MetaData><MD><Name>a</Name><Value><![CDATA[<b> & c]]></Value></MD></MetaData>
    ${axis(0, first)}${axis(1, `BRAIN_MODELS">${modelsXml(structures, volume)}`)}</Matrix></CIFTI>`);
  const extension = (code, content) => {
    const size = 16 * Math.ceil((Buffer.byteLength(content) + 8) / 16);
    return Buffer.concat([encode([size, code], "Int32", options.little ?? true), Buffer.from(content)], size);
  };
  return nifti({
    version: 2,
    shape: [1, 1, 1, 1, maps, rows.length],
    values: rows.flat(),
    intent: labels ? 3007 : 3002,
    sformCode: 0,
    pixdim: [0],
    gap: Buffer.concat([Buffer.of(1, 0, 0, 0), extension(6, "a comment"), extension(32, xml)]),
    ...options,
  });
}

/** A file whose chunks are no longer than `most`, and lie at an odd address in a buffer that is used again. */
export function sourceOf(bytes, most = Infinity, name = "a.nii") {
  return {
    name,
    size: bytes.length,
    *chunks(chunkBytes) {
      const length = Math.min(most, chunkBytes);
      const buffer = Buffer.alloc(Math.min(length, bytes.length) + 1).subarray(1);
      for (const chunk of memorySource(name, bytes).chunks(length)) {
        buffer.set(chunk);
        yield buffer.subarray(0, chunk.length);
      }
    },
  };
}

export async function listOf(items) {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

/** What frames hold together, with time running slowest. A value that came twice or never is NaN. */
export async function valuesOf(frames, volumes, count) {
  const given = Array.from({ length: volumes * count }, () => []);
  for await (const { firstVolume, firstVoxel, voxels, values } of frames) {
    values.forEach((value, i) =>
      given[(firstVolume + Math.floor(i / voxels)) * count + firstVoxel + (i % voxels)].push(value),
    );
  }
  return given.map((values) => (values.length === 1 ? values[0] : NaN));
}

/** The kind and message of a refusal; undefined if there is none. Any other error is passed on. */
export async function refusalOf(work) {
  try {
    await work();
    return undefined;
  } catch (error) {
    if (!(error instanceof FornixError)) throw error;
    return `${error.kind} ${error.message}`;
  }
}

/** A file with a few of the bytes from `from` to `to` overwritten, and perhaps its end cut off. */
export const damaged = (file, from = 0, to = file.length, byte = fc.nat(255)) =>
  fc
    .tuple(
      fc.array(fc.tuple(fc.noBias(fc.integer({ min: from, max: to - 1 })), byte), { minLength: 1, maxLength: 6 }),
      fc.oneof({ arbitrary: fc.constant(file.length), weight: 5 }, fc.nat(file.length)),
    )
    .map(([edits, length]) => {
      const bytes = Buffer.from(file);
      for (const [at, value] of edits) bytes[at] = value;
      return bytes.subarray(0, length);
    });
