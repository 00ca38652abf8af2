/** All five services on the test's own thread: no build and no process, so a run takes milliseconds. */
import { existsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { assembleResults, decodeNumbers, elementName, ResultKind, RunOptions } from "@fornix/contracts";
import { createDatagrabber } from "@fornix/datagrabber";
import { anyPath } from "@fornix/io/files";
import { createGateway } from "@fornix/gateway";
import { createMarkers } from "@fornix/markers";
import { formatProblem, loadPipeline } from "@fornix/pipeline";
import { createPreprocessing } from "@fornix/preprocessing";
import { createStorage } from "@fornix/storage";
import { stringify } from "yaml";
import { write } from "./study.js";

export const CALL = { signal: new AbortController().signal };

/** `wrap(role, service)` may put something between a service and its callers. */
export function embedded({
  guard = anyPath,
  memoryBytes = 2 ** 30,
  frameValues = undefined,
  extensions = [],
  capacity = { jobs: 2, memoryBytes: 2 ** 32 },
  wrap = (_role, service) => service,
} = {}) {
  const resources = { memoryBytes, scratchFolder: tmpdir(), frameValues };
  const datagrabber = wrap("datagrabber", createDatagrabber({ guard, frameValues, extensions }));
  const preprocessing = wrap("preprocessing", createPreprocessing(datagrabber, resources, undefined, extensions));
  const markers = wrap("markers", createMarkers(preprocessing, resources, extensions));
  const storage = wrap("storage", createStorage(guard, extensions));
  const called = { datagrabber, preprocessing, markers, storage };
  return {
    ...called,
    gateway: wrap("gateway", createGateway({ ...called, extensions }, capacity)),
  };
}

/** Saves a pipeline, given as an object or as text, and gives the request that runs it. */
export function requestFor(folder, pipeline, elements = []) {
  const file = write(folder, "pipeline.yaml", typeof pipeline === "string" ? pipeline : stringify(pipeline));
  const options = RunOptions.create({ selectors: elements.map((text) => ({ values: text.split(",") })) });
  return { pipeline: { ...loadPipeline(file).pipeline, name: "pipeline.yaml" }, options };
}

/** Gives the function that puts an image's frames into `values`, which gets every voxel of the grid for each map. */
export function receiveImage({ axes, shape, image, selection }, values) {
  const size = image.grid.shape.reduce((product, length) => product * length);
  const voxels = decodeNumbers(Uint32Array, selection.voxels);
  values.length = shape[0] * size;
  values.fill(axes.rowAxis === "time" ? 0 : NaN);
  return (frame) =>
    decodeNumbers(Float32Array, frame.values).forEach((value, n) => {
      const volume = frame.firstVolume + Math.floor(n / frame.voxels);
      values[volume * size + voxels[frame.firstVoxel + (n % frame.voxels)]] = value;
    });
}

/** By feature name: its id, metadata and axes, and by element its values as a flat array; an image's are whole maps. */
export async function readStore(path, gateway = embedded().gateway) {
  const features = {};
  for await (const { feature, axes } of gateway.listFeatures({ path }, CALL)) {
    const values = {};
    let element;
    const assembler = assembleResults((header) => receiveImage(header, (values[element] = [])));
    for await (const { part } of gateway.readFeature({ path, feature: feature.id }, CALL)) {
      if (part.$case === "element") element = elementName(part.element);
      else if (axes.kind === ResultKind.IMAGE) assembler.add(part.result);
      else values[element] = Array.from(assembler.add(part.result)?.values ?? []);
    }
    features[feature.name] = { ...feature, ...axes, values };
  }
  return features;
}

/**
 * Runs a pipeline. Gives `refusal` (all that was said, if nothing was computed), `failures` (reasons by element),
 * `warnings`, `outcomes`, `summary`, and `features`, which is what `out/features.hdf5` holds afterwards.
 */
export async function runPipeline(folder, pipeline, { elements = [], method = "run", services = embedded() } = {}) {
  const said = { refusal: undefined, failures: {}, warnings: [], outcomes: [], summary: undefined, features: {} };
  const errors = [];
  try {
    for await (const {
      event: { event },
    } of services.gateway[method](requestFor(folder, pipeline, elements), CALL)) {
      if (event.$case === "problem")
        (event.problem.warning ? said.warnings : errors).push(formatProblem("pipeline.yaml", event.problem));
      if (event.$case === "summary") said.summary = event.summary;
      if (event.$case !== "outcome") continue;
      said.outcomes.push(event.outcome);
      said.warnings.push(...event.outcome.warnings);
      if (event.outcome.reason) said.failures[elementName(event.outcome.element)] = event.outcome.reason;
    }
  } catch (error) {
    if (error.kind === undefined || error.kind === "internal") throw error;
    return { ...said, refusal: [...errors, error.message].join("\n") };
  }
  const store = join(folder, "out/features.hdf5");
  return { ...said, features: existsSync(store) ? await readStore(store, services.gateway) : {} };
}

/** The features of a run in which nothing may go wrong. */
export async function featuresOf(folder, pipeline, options = {}) {
  const { refusal, failures, features } = await runPipeline(folder, pipeline, options);
  expect({ refusal, failures }).toEqual({ refusal: undefined, failures: {} });
  return features;
}

/** NaN matches NaN. */
export function expectClose(actual, expected, tolerance = 1e-5) {
  const close = (value, i) => Object.is(value, expected[i]) || Math.abs(value - expected[i]) <= tolerance;
  expect(Array.from(actual, (value, i) => (close(value, i) ? expected[i] : value))).toEqual(Array.from(expected));
}
