/** Files of one hemisphere, written field by field. */

const integers = (...values) =>
  Buffer.concat(values.map((value) => Buffer.from(Int32Array.of(value).buffer).reverse()));
const string = (text) => Buffer.concat([integers(Buffer.byteLength(text) + 1), Buffer.from(`${text}\0`)]);

/** `names` is by index, and version 1 needs all indices from 0. A key without a name gets a colour of no entry. */
export function annot(keys, names, version = 2) {
  const colour = (key) => (key in names ? [10 + Number(key), 20, 30] : [1, 2, 3]);
  const entries = Object.entries(names).map(([key, name]) =>
    Buffer.concat([version === 2 ? integers(key) : Buffer.alloc(0), string(name), integers(...colour(key), 0)]),
  );
  return Buffer.concat([
    integers(keys.length, ...keys.flatMap((key, v) => [v, colour(key).reduce((sum, c, i) => sum + c * 256 ** i)]), 1),
    version === 2 ? integers(-2, 100) : integers(entries.length),
    string("colours.txt"),
    version === 2 ? integers(entries.length) : Buffer.alloc(0),
    ...entries,
  ]);
}

/** FreeSurfer's per-vertex file, such as lh.thickness. */
export const curv = (values) =>
  Buffer.concat([
    Buffer.from([255, 255, 255]),
    integers(values.length, 0, 1),
    Buffer.from(Float32Array.from(values).buffer).swap32(),
  ]);

/** An array for each of `maps`. With `names`, which is XML text by key, they are labels. */
export function giftiValues(maps, { names = undefined, structure = undefined } = {}) {
  const [intent, type] = names ? ["LABEL", "INT32"] : ["NONE", "FLOAT32"];
  const arrays = maps.map(
    (values) => `<DataArray Intent="NIFTI_INTENT_${intent}" DataType="NIFTI_TYPE_${type}" Dimensionality="1"
      Dim0="${values.length}" ArrayIndexingOrder="RowMajorOrder" Encoding="Base64Binary" Endian="LittleEndian">
      <Data>${Buffer.from((names ? Int32Array : Float32Array).from(values).buffer).toString("base64")}</Data></DataArray>`,
  );
  const table = Object.entries(names ?? {}).map(([key, name]) => `<Label Key="${key}">${name}</Label>`);
  const side = structure ? `<MD><Name>AnatomicalStructurePrimary</Name><Value>${structure}</Value></MD>` : "";
  return `<?xml version="1.0" encoding="UTF-8"?><GIFTI Version="1.0" NumberOfDataArrays="${maps.length}">
    <MetaData>${side}</MetaData><LabelTable>${table.join("")}</LabelTable>${arrays.join("")}</GIFTI>`;
}
