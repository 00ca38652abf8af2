import { truncate } from "node:fs/promises";
import { setImmediate } from "node:timers/promises";
import { elementToJson, ResultKind, shapeOn, sizeOf, VERSION } from "@fornix/contracts";
import { messageOf } from "@fornix/errors";
import { jsonBytes, KIND_NAMES, TRIANGLE_NAMES } from "../format.js";
import type { Contents, StoredFeature } from "../store.js";
import { elementsSlice, isStacked } from "./layout.js";
import { File, type Group, titled, writeBytes } from "./nodes.js";

interface Packing {
  readonly compression: number;
  readonly chunkSize: number;
}

type Feature = Contents["features"][number];

/** Holds one chunk's values at a time, and lets other work run between them. */
export async function writeFile(path: string, contents: Contents, packing: Packing): Promise<void> {
  const { features } = contents;
  const { compression } = packing;
  try {
    const file = new File(path, "x");
    try {
      const meta = Object.fromEntries(features.map(({ id, name, metadata }) => [id, { ...metadata, name }]));
      titled(writeBytes(file, "meta", jsonBytes(meta), compression), "json");
      for (const feature of features) {
        const group = titled(file.create_group(feature.id), "dict");
        writeLabels(group, feature, compression);
        await (isStacked(feature.axes.kind) ? writeStack(group, feature, packing) : writeList(group, feature));
      }
      await writeDocuments(file.create_group("fornix"), contents, compression);
    } finally {
      file.close();
    }
  } catch (error) {
    // The library keeps a file open after failing on it, so removing it would not free its disk space.
    await truncate(path).catch(() => undefined);
    // The library's message is a whole stack of calls.
    if (!messageOf(error).includes("HDF5-DIAG")) throw error;
    throw new Error(/error message = '([^']*)'/.exec(messageOf(error))?.[1] || "the HDF5 library could not", {
      cause: error,
    });
  }
}

function writeLabels(group: Group, { axes, elements }: StoredFeature, compression: number): void {
  const text = (name: string, value = ""): unknown => titled(writeBytes(group, name, Buffer.from(value), 0), "unicode");
  const json = (name: string, value: unknown): unknown =>
    titled(writeBytes(group, name, jsonBytes(value), compression), "json");
  const { kind } = axes;
  text("key_kind", KIND_NAMES.get(kind));
  json("key_element", elements.map(elementToJson));
  json("key_column_headers", axes.columns);
  if (kind !== ResultKind.VECTOR && kind !== ResultKind.TIMESERIES) json("key_row_headers", axes.rows);
  if (kind === ResultKind.TIMESERIES) text("key_row_header_column_name", "timepoint");
  if (kind === ResultKind.SCALAR_TABLE) text("key_row_header_column_name", axes.rowAxis);
  if (kind === ResultKind.MATRIX) {
    text("key_row_header_column_name", "ROI");
    text("key_matrix_kind", TRIANGLE_NAMES.get(axes.triangle));
    json("key_diagonal", !axes.omitDiagonal);
  }
}

// h5wasm takes "<f8" for float32.
const typeOf = ({
  singlePrecision,
}: Feature): { dtype: string; Numbers: Float32ArrayConstructor | Float64ArrayConstructor } =>
  singlePrecision ? { dtype: "<f", Numbers: Float32Array } : { dtype: "<d", Numbers: Float64Array };

const CHUNK_BYTES = 2 ** 20;

async function writeStack(group: Group, feature: Feature, { chunkSize }: Packing): Promise<void> {
  const { axes, elements } = feature;
  const { dtype, Numbers } = typeOf(feature);
  const sides = axes.kind === ResultKind.VECTOR ? [axes.columns.length] : [axes.rows.length, axes.columns.length];
  const size = sizeOf(sides);
  const fitting = Math.floor(CHUNK_BYTES / (size * Numbers.BYTES_PER_ELEMENT));
  const perChunk = Math.max(1, Math.min(chunkSize, elements.length, fitting));
  const [shape, maxshape, chunks] = [0, elements.length, perChunk].map((length) => [...sides, length]);
  const stack = titled(
    group.create_dataset({ name: "key_data", data: new Numbers(0), dtype, shape, maxshape, chunks }),
    "ndarray",
  );
  stack.resize(maxshape);
  const buffer = new Numbers(size * perChunk);
  for (let start = 0; start < elements.length; start += perChunk) {
    const count = Math.min(perChunk, elements.length - start);
    for (let n = 0; n < count; n++) {
      const values = await feature.values(start + n);
      if (count === 1) buffer.set(values);
      else for (let i = 0; i < size; i++) buffer[i * count + n] = values[i];
    }
    stack.write_slice(elementsSlice(sides, start, count), buffer.subarray(0, size * count));
    await setImmediate();
  }
}

async function writeList(group: Group, feature: Feature): Promise<void> {
  const { dtype, Numbers } = typeOf(feature);
  const list = titled(group.create_group("key_data"), "list");
  for (const position of feature.elements.keys()) {
    const data = new Numbers(await feature.values(position));
    const shape = shapeOn(feature.axes, data.length);
    titled(list.create_dataset({ name: `idx_${position}`, data, dtype, shape }), "ndarray");
    await setImmediate();
  }
}

async function writeDocuments(group: Group, { documents, version = 1 }: Contents, compression: number): Promise<void> {
  group.create_attribute("format", version, null, "<i");
  group.create_attribute("version", VERSION);
  const folders = new Set<string>();
  for await (const [name, content] of documents) {
    const folder = name.includes("/") ? name.split("/")[0] : undefined;
    if (folder && !folders.has(folder)) {
      group.create_group(folder);
      folders.add(folder);
    }
    // Numbers, checksums and images hardly shrink.
    writeBytes(group, name, content, ["arrays", "checksums", "files"].includes(folder ?? "") ? 0 : compression);
    await setImmediate();
  }
}
