/** Files of values on a surface, written from the formats' descriptions. `volumes` are arrays with a value a vertex. */
import { deflateSync } from "node:zlib";

const TYPES = { FLOAT32: Float32Array, FLOAT64: Float64Array, INT32: Int32Array };

export function binary(values, { type = "FLOAT32", endian = "LittleEndian" } = {}) {
  const bytes = Buffer.from(TYPES[type].from(values).buffer);
  return endian === "LittleEndian" ? bytes : type === "FLOAT64" ? bytes.swap64() : bytes.swap32();
}

const metadata = (entries) =>
  `<MetaData>${Object.entries(entries)
    .map(([name, value]) => (value ? `<MD><Name>${name}</Name><Value><![CDATA[${value}]]></Value></MD>` : ""))
    .join("")}</MetaData>`;

/** With an `order` there is one array of vertices by volumes. External data is `binary` of all values, in "data.bin". */
export function gifti(volumes, options = {}) {
  const { encoding = "GZipBase64Binary", endian = "LittleEndian", type = "FLOAT32", order, structure, step } = options;
  const vertices = volumes[0].length;
  const bySeries = volumes[0].flatMap((_, v) => volumes.map((volume) => volume[v]));
  const arrays = order ? [order === "RowMajorOrder" ? bySeries : volumes.flat()] : volumes;
  const encode = {
    ASCII: (values) => values.join(" \n"),
    Base64Binary: (values) => binary(values, options).toString("base64").replace(/.{10}/g, "$&\n"),
    GZipBase64Binary: (values) => deflateSync(binary(values, options)).toString("base64"),
    ExternalFileBinary: () => "",
  }[encoding];
  const shape = (values) =>
    order
      ? `Dimensionality="2" Dim0="${vertices}" Dim1="${volumes.length}"`
      : `Dimensionality="1" Dim0="${values.length}"`;
  const elements = arrays.map(
    (values, i) =>
      `<DataArray Intent="NIFTI_INTENT_NONE" DataType="NIFTI_TYPE_${type}" ${shape(values)} Encoding="${encoding}" ` +
      `ArrayIndexingOrder="${order ?? "RowMajorOrder"}" Endian="${endian}" ExternalFileName="data.bin" ` +
      `ExternalFileOffset="${i * vertices * TYPES[type].BYTES_PER_ELEMENT}">${metadata({ TimeStep: step })}` +
      `<Data>${encode(values)}</Data></DataArray>\n`,
  );
  return (
    `<?xml version="1.0"?>\n<GIFTI Version="1.0" NumberOfDataArrays="${arrays.length}">` +
    `${metadata({ AnatomicalStructurePrimary: structure })}<LabelTable/>${elements.join("")}</GIFTI>`
  );
}

const bigInts = (...numbers) => binary(numbers, { type: "INT32", endian: "BigEndian" });
const bigFloats = (values) => binary(values, { endian: "BigEndian" });

export const perVertexFile = (values) =>
  Buffer.concat([Buffer.of(255, 255, 255), bigInts(values.length, 0, 1), bigFloats(values)]);

/** Its geometry is flagged as good but is all zeros, as some programs leave it. */
export const mghOverlay = (volumes, milliseconds = 0) =>
  Buffer.concat([
    Buffer.concat([bigInts(1, volumes[0].length, 1, 1, volumes.length, 3, 0), Buffer.of(0, 1)], 284),
    bigFloats([...volumes.flat(), milliseconds]),
  ]);
