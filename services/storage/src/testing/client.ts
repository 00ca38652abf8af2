/** The storage service as tests call it, with results that are written down by hand. */
import { mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  Axes,
  CheckRequest,
  CollectRequest,
  elementName,
  ElementRecord,
  decodeNumbers,
  encodeNumbers,
  ReadRecordsRequest,
  ReadRunsRequest,
  ResultHeader,
  resultParts,
  shapeOn,
  WriteRequest,
} from "@fornix/contracts";
import { anyPath, sha256 } from "@fornix/io/files";
import { createStorage } from "../service.js";

export const CALL = { signal: new AbortController().signal };
export const HDF5 = "HDF5FeatureStorage";
export const SQLITE = "SQLiteFeatureStorage";

const made = [];
afterAll(() => made.splice(0).forEach((folder) => rmSync(folder, { recursive: true, force: true })));

export function scratch() {
  made.push(realpathSync(mkdtempSync(join(tmpdir(), "fornix-storage-"))));
  return made.at(-1);
}

export async function all(stream) {
  const messages = [];
  for await (const message of stream) messages.push(message);
  return messages;
}

export async function* streamOf(messages) {
  for (const message of messages) yield await message;
}

/** "01" is a subject, and "01,rest" a subject with a task. */
export const element = (name) => ({
  entities: name.split(",").map((value, i) => ({ key: ["subject", "task"][i], value })),
});

export const idOf = (name) => sha256(name).slice(0, 32);

/** `kind` is such as "MATRIX"; the rest of `axes` is as in the contract. */
export function result(
  name,
  values,
  { kind = "VECTOR", id = idOf(name), metadata = {}, coverage = [], annotations, ...rest } = {},
) {
  const axes = Axes.create({ kind: `RESULT_KIND_${kind}`, columns: values.map((_, i) => `c${i}`), ...rest });
  const shape = shapeOn(axes, values.length);
  return { feature: name, id, metadata, axes, shape, coverage, annotations, values: Float64Array.from(values) };
}

export const GRID = { shape: [3, 2, 2], affine: [2, 0, 0, -3, 0, 2, 0, 1, 0, 0, 4, 8] };

/**
 * An image with `maps`, each the values of the `voxels`. Its frames hold one map each, or `bySeries` one voxel each.
 * `header` adds to the image's header; the rest is of the axes.
 */
export function image(name, maps, options = {}) {
  const { id = idOf(name), voxels = maps[0].map((_, i) => i), bySeries, annotations, header, ...axes } = options;
  const [volumes, count] = [maps.length, voxels.length];
  const frame = (tile, values) => ({ ...tile, values: encodeNumbers(Float32Array.from(values)) });
  const frames = bySeries
    ? voxels.map((_, v) =>
        frame(
          { firstVolume: 0, volumes, firstVoxel: v, voxels: 1 },
          maps.map((map) => map[v]),
        ),
      )
    : maps.map((map, t) => frame({ firstVolume: t, volumes: 1, firstVoxel: 0, voxels: count }, map));
  const keptVolumes = maps.map((_, t) => t);
  const announced = ResultHeader.create({
    feature: name,
    axes: { kind: "RESULT_KIND_IMAGE", columns: axes.rowAxis ? [] : maps.map((_, i) => `m${i}`), ...axes },
    shape: [volumes, count],
    image: { grid: GRID, space: "MNI", volumes, acquiredVolumes: volumes, keptVolumes, ...header },
    selection: { voxels: encodeNumbers(Uint32Array.from(voxels)) },
    annotations,
  });
  const parts = [{ $case: "header", header: announced }, ...frames.map((frame) => ({ $case: "frame", frame }))];
  return { feature: name, id, metadata: { type: "BOLD" }, parts: parts.map((part) => ({ part })) };
}

/** One result of each kind, whose values count up from `start`. */
export function everyKind(start, volumes = 3) {
  const ramp = (length) => Array.from({ length }, (_, i) => start + i);
  const [columns, rows] = [
    ["A", "B", "Cé"],
    ["x", "y"],
  ];
  return [
    result("vector", [start, NaN, start + 0.5], { columns }),
    result("full", ramp(6), { kind: "MATRIX", columns, rows }),
    result("lower", ramp(9), { kind: "MATRIX", columns, rows: columns, triangle: "TRIANGLE_LOWER" }),
    result("upper", ramp(9), {
      kind: "MATRIX",
      columns,
      rows: columns,
      triangle: "TRIANGLE_UPPER",
      omitDiagonal: true,
    }),
    result("series", ramp(3 * volumes), { kind: "TIMESERIES", columns }),
    result("series_2d", ramp(6 * volumes), { kind: "TIMESERIES_2D", columns, rows }),
    result("table", ramp(6), { kind: "SCALAR_TABLE", columns, rows, rowAxis: "eigenvalue" }),
  ];
}

const service = createStorage(anyPath);

/** By element: the result's header, with its `values` as a flat array. */
export async function resultsIn(path, feature, request = {}) {
  const results = {};
  let current;
  for await (const { part } of service.readFeature({ path, feature, ...request }, CALL)) {
    const { header, values, frame } = part.result?.part ?? {};
    if (part.element) current = results[elementName(part.element)] = { values: [] };
    if (header) Object.assign(current, header);
    const numbers = frame ? decodeNumbers(Float32Array, frame.values) : values && decodeNumbers(Float64Array, values);
    for (const number of numbers ?? []) current.values.push(number);
  }
  return results;
}

export const verified = (path) => all(service.verify({ path }, CALL));

/** By feature name, and by element: the values as a flat array. */
export async function valuesIn(path) {
  const features = {};
  for await (const { feature } of service.listFeatures({ path }, CALL)) {
    features[feature.name] ??= {};
    for (const [name, { values }] of Object.entries(await resultsIn(path, feature.id)))
      features[feature.name][name] = values;
  }
  return features;
}

export const featuresIn = (path) => all(service.listFeatures({ path }, CALL));

/** The header, and `rows`: each one's index values and then its numbers. */
export async function tableIn(path, feature) {
  const [{ part }, ...rest] = await all(service.readTable({ path, feature }, CALL));
  const width = part.header.columns.length;
  const rows = rest.flatMap(({ part: { rows } }) => {
    const values = Array.from(decodeNumbers(Float64Array, rows.values));
    const keys = rows.element.entities.map(({ value }) => value);
    return Array.from({ length: values.length / width }, (_, r) => [
      ...keys,
      ...rows.labels.slice(r, r + 1),
      ...values.slice(r * width, (r + 1) * width),
    ]);
  });
  return { ...part.header, rows, messages: rest.length, annotated: rest.map(({ part }) => part.rows.annotations) };
}

export async function recordsIn(path, request = {}) {
  const store = typeof path === "string" ? { place: { $case: "path", path } } : path;
  const batches = await all(service.readRecords(ReadRecordsRequest.create({ store, ...request }), CALL));
  return batches.flatMap(({ records }) => records);
}

export function runsIn(path, request = {}) {
  const store = typeof path === "string" ? { place: { $case: "path", path } } : path;
  return all(service.readRuns(ReadRunsRequest.create({ store, ...request }), CALL));
}

/** A storage of this kind in a new folder, unless `uri` is given. */
export function storageOf(kind, parameters = {}, own = service) {
  const { uri = join(scratch(), "f.store") } = parameters;
  const storage = { kind, parameters: { single_output: true, ...parameters, uri } };
  const folder = join(uri, "..");

  function requests(name, results, { files = [], knownFiles = [], ...record } = {}) {
    const state = results.length > 0 ? "ELEMENT_STATE_STORED" : "ELEMENT_STATE_FAILED";
    const keys = element(name).entities.map(({ key }) => key);
    const features = results.map(({ id, feature, metadata }) => ({
      id,
      name: feature,
      metadata: { _element_keys: keys, ...metadata },
    }));
    const outcome = { element: element(name), state, ...record.outcome };
    const first = ElementRecord.create({ features, run: { pipeline: "markers: []" }, ...record, outcome });
    return [
      WriteRequest.create({ storage, record: first, files, knownFiles }),
      ...results
        .flatMap((each) => each.parts ?? [...resultParts(each)])
        .map((part) => WriteRequest.create({ result: part })),
    ];
  }

  const place = { place: { $case: "storage", storage } };
  return {
    uri,
    folder,
    place,
    requests,
    send: (messages, call = CALL) => own.write(streamOf(messages), call),
    write: (name, results, record = {}) => own.write(streamOf(requests(name, results, record)), CALL),
    fail: (name, reason, record = {}) =>
      own.write(streamOf(requests(name, [], { outcome: { reason }, ...record })), CALL),
    commit: (call = CALL) => own.commit({ storage }, call),
    collect: (names, request = {}, call = CALL) =>
      own.collect(streamOf([CollectRequest.create({ storage, elements: names.map(element), ...request })]), call),
    reset: (dryRun = false) => own.reset({ storage, dryRun }, CALL),
    problems: async () =>
      (await own.check(CheckRequest.create({ component: storage, folder }), CALL)).problems.map(
        ({ message }) => message,
      ),
    /** Each record as its element and then its features' names, or its reason. */
    held: async (names = []) =>
      (await recordsIn(place, { elements: names.map(element) })).map(
        ({ outcome, features }) =>
          `${elementName(outcome.element)}: ${features.map(({ name }) => name).join(" ") || outcome.reason}`,
      ),
    values: () => valuesIn(uri),
    listing: () => readdirSync(folder).sort(),
    bytes: () => readFileSync(uri),
  };
}
