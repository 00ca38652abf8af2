/** Writes the formats that the library reads, and damages them. */
import { deflateSync } from "node:zlib";
import { FornixError } from "@fornix/errors";
import fc from "fast-check";

function encode(values, type, littleEndian = false) {
  const size = Number(/\d+/.exec(type)[0]) / 8;
  const view = new DataView(new ArrayBuffer(size * values.length));
  values.forEach((value, i) =>
    view[`set${type}`](i * size, type.startsWith("Big") ? BigInt(value) : value, littleEndian),
  );
  return Buffer.from(view.buffer);
}

const MGH_TYPES = { Uint8: 0, Int32: 1, Float32: 3, Int16: 4, Uint16: 10 };
const UNIT_GEOMETRY = [1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0];

export function mgh({
  shape,
  values,
  type = "Int32",
  code = MGH_TYPES[type],
  frames = 1,
  flag = 1,
  geometry = UNIT_GEOMETRY,
}) {
  const fields = [
    encode([1, ...shape, frames, code, 0], "Int32"),
    encode([flag], "Int16"),
    encode(geometry, "Float32"),
  ];
  return Buffer.concat([Buffer.concat(fields, 284), encode(values, type)]);
}

export function freeSurferSurface({ vertices, triangles }, counts = [vertices.length / 3, triangles.length / 3]) {
  return Buffer.concat([
    Buffer.from("\xff\xff\xfecreated by a test\n\n", "latin1"),
    encode(counts, "Int32"),
    encode(vertices, "Float32"),
    encode(triangles, "Int32"),
  ]);
}

export function gifti({ vertices, triangles }, layout = {}) {
  const { encoding = "ASCII", endian = "LittleEndian", order = "RowMajorOrder", types = ["Float32", "Int32"] } = layout;
  function array(intent, rows, type) {
    const values =
      order === "RowMajorOrder" ? [...rows] : [0, 1, 2].flatMap((k) => [...rows].filter((_, i) => i % 3 === k));
    const bytes = encode(values, type, endian === "LittleEndian");
    const data =
      encoding === "ASCII"
        ? values.join(" ")
        : (encoding === "Base64Binary" ? bytes : deflateSync(bytes)).toString("base64");
    return `<DataArray Intent="NIFTI_INTENT_${intent}" DataType="NIFTI_TYPE_${type.replace("Big", "").toUpperCase()}"
      ArrayIndexingOrder="${order}" Dimensionality="2" Dim0="${rows.length / 3}" Dim1="3"
      Encoding="${encoding}" Endian="${endian}">
      <CoordinateSystemTransformMatrix><MatrixData>2 0 0 0 0 2 0 0 0 0 2 0 0 0 0 1</MatrixData></CoordinateSystemTransformMatrix>
      <Data>${data}</Data></DataArray>`;
  }
  return `<?xml version="1.0" encoding="UTF-8"?><!DOCTYPE GIFTI SYSTEM "gifti.dtd">
    <GIFTI Version="1.0">${array("POINTSET", vertices, types[0])}${array("TRIANGLE", triangles, types[1])}</GIFTI>`;
}

/** A file with some bytes overwritten, and perhaps a stretch cut out. */
export const damaged = (file) =>
  fc
    .tuple(
      fc.array(fc.tuple(fc.nat(file.length - 1), fc.nat(255)), { maxLength: 4 }),
      fc.option(fc.tuple(fc.nat(file.length), fc.nat(file.length)), { freq: 2 }),
    )
    .map(([edits, cut]) => {
      const bytes = Buffer.from(file);
      for (const [at, byte] of edits) bytes[at] = byte;
      return cut === null ? bytes : Buffer.concat([bytes.subarray(0, cut[0]), bytes.subarray(cut[0] + cut[1])]);
    });

/** What a call returns, or the kind and message of its refusal. */
export function outcome(call) {
  try {
    return { value: call() };
  } catch (error) {
    if (!(error instanceof FornixError)) throw error;
    return { refusal: `${error.kind} ${error.message}` };
  }
}
