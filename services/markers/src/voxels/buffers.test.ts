/** Images on their way through the service: spilling, sharing, joining, and what is left behind. */
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { anyPath } from "@fornix/io/files";
import { createDatagrabber } from "@fornix/datagrabber";
import { createPreprocessing } from "@fornix/preprocessing";
import { CALL, embedded, featuresOf, receiveImage } from "../../../../test/support/embedded.js";
import { GRID, scratch, smallStudy, SPACE, writeImage } from "../../../../test/support/study.js";
import { appending } from "../joining.js";
import { createMarkers } from "../service.js";
import { imageFromValues } from "./sparse-image.js";

const VOLUMES = 200;
const IMAGE_BYTES = 4 * 120 * VOLUMES;
const MARKERS = [
  { kind: "PreprocessedImage", name: "a" },
  { kind: "SeedConnectivityParcels", name: "b", parcellation: "Slabs", masks: "inherit" },
  { kind: "DualRegression", name: "c", maps: "M" },
  { kind: "ALFFVoxels", name: "d" },
];
let request;
let roomy;

beforeAll(async () => {
  const { folder, pipeline } = smallStudy({ volumes: VOLUMES });
  writeImage(folder, "m.nii", (i, j, _k, map) => Math.cos(i + map * j), { volumes: 2 });
  const noting = (service) => ({
    ...service,
    compute: (...given) => ((request = given[0]), service.compute(...given)),
  });
  const services = embedded({ wrap: (role, service) => (role === "markers" ? noting(service) : service) });
  const register = { maps: [{ name: "M", path: "m.nii", space: SPACE }] };
  roomy = await featuresOf(folder, pipeline({ register, markers: MARKERS }), { services });
});

/** A service whose buffers hold less than half the image. `spilled` counts the files that it has open. */
function cramped() {
  const scratchFolder = scratch();
  const resources = { memoryBytes: 1.5 * IMAGE_BYTES, scratchFolder, frameValues: 7 * VOLUMES };
  const preprocessing = createPreprocessing(createDatagrabber({ guard: anyPath, extensions: [] }), resources);
  function isSpill(descriptor) {
    try {
      return readlinkSync(`/proc/self/fd/${descriptor}`).startsWith(scratchFolder);
    } catch {
      return false;
    }
  }
  return {
    markers: createMarkers(preprocessing, resources),
    spilled: () => readdirSync("/proc/self/fd").filter(isSpill).length,
  };
}

test("give the same from disk as from memory", async () => {
  const images = {};
  let receive;
  for await (const { part } of cramped().markers.compute(request, CALL)) {
    const { header, frame } = part.result?.part ?? {};
    if (header?.image) receive = receiveImage(header, (images[header.feature] = []));
    if (frame) receive(frame);
  }
  expect(Object.keys(images)).toHaveLength(5);
  for (const [feature, values] of Object.entries(images)) {
    const expected = roomy[feature].values["sub-01"];
    const alike = (value, n) => Object.is(value, expected[n]) || Math.abs(value - expected[n]) < 1e-6;
    expect([feature, values.length, values.every(alike)]).toEqual([feature, expected.length, true]);
  }
});

test("are counted by the estimate, once for all markers that look at the voxels again", async () => {
  const estimate = async (markers) => (await embedded().markers.estimate({ ...request, markers }, CALL)).memoryBytes;
  const [image, , , alff] = request.markers;
  const [without, once] = [await estimate([alff]), await estimate([alff, image])];
  expect(once - without).toBeGreaterThanOrEqual(IMAGE_BYTES);
  expect((await estimate([alff, image, { ...image, name: "again" }])) - once).toBeLessThan(IMAGE_BYTES / 10);
});

// Only Linux lists a process's files that have no name.
(process.platform === "linux" ? describe : describe.skip)("leave no file open", () => {
  test.each(["read to the end", "abandoned", "cancelled"])("when the stream is %s", async (ending) => {
    const { markers, spilled } = cramped();
    const controller = new AbortController();
    const stream = markers.compute(request, { signal: controller.signal })[Symbol.asyncIterator]();
    await stream.next();
    expect(spilled()).toBe(1);
    if (ending === "cancelled") controller.abort();
    else if (ending === "abandoned") await stream.return();
    else while (!(await stream.next()).done);
    expect(spilled()).toBe(0);
  });

  test("when a marker fails after the read", async () => {
    const { markers, spilled } = cramped();
    const [image, , regression] = request.markers;
    const twins = readFileSync(writeImage(scratch(), "twins.nii", (i) => i, { volumes: 2 }));
    const regions = request.source.registry.regions.map((region) =>
      region.name === "M" ? { ...region, files: [{ ...region.files[0], content: twins }] } : region,
    );
    const source = { ...request.source, registry: { ...request.source.registry, regions } };
    const stream = markers.compute({ ...request, source, markers: [image, regression] }, CALL)[Symbol.asyncIterator]();
    await expect(stream.next()).rejects.toThrow(/collinear/);
    expect(spilled()).toBe(0);
  });
});

test("are appended with their annotations, on the voxels that all runs have", async () => {
  const header = { file: "f", grid: GRID, volumes: 1, acquiredVolumes: 1, keptVolumes: [0] };
  const runOf = (voxels, values, types) => ({
    header,
    value: {
      betas: {
        image: imageFromValues(header, Uint32Array.from(voxels), values),
        rowAxis: "trial",
        annotations: [{ name: "trial_type", values: types, numeric: false }],
      },
    },
  });
  const runs = [runOf([1, 4, 7], [1, 2, 3, 4, 5, 6], ["a", "b"]), runOf([0, 1, 7], [7, 8, 9], ["c"])];
  const { betas } = await appending(undefined).combine(runs, { reserve: () => undefined });
  expect([...betas.image.voxels]).toEqual([1, 7]);
  expect([...betas.image.frames()].flatMap(({ values }) => [...values])).toEqual([1, 3, 4, 6, 8, 9]);
  expect(betas.annotations).toEqual([{ name: "trial_type", values: ["a", "b", "c"], numeric: false }]);
});
