/** Running outside programs, against stand-ins. */
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { createTraceRecorder } from "@fornix/contracts";
import { asFornixError } from "@fornix/errors";
import { allVoxels, applyAffine, voxelCount } from "@fornix/images";
import { programProblems, warpImage, warpPoints } from "@fornix/programs";
import { geometryOf } from "@fornix/images/transforms";
import { flirtText, fslField, itkShift, itkText } from "../../libs/images/src/transforms/testing/files.js";
import { CALL, expectClose } from "../support/embedded.js";
import { isAlive, setVariables, standIns, until } from "../support/stand-ins.js";
import { GRID, scratch } from "../support/study.js";

/** Stand-ins in one of their places, and a site whose folder has a name that no shell would leave alone. */
function bench(place = "onPath") {
  const tools = standIns();
  setVariables(tools[place]);
  const call = new AbortController();
  const scratchFolder = join(scratch(), "ü (1) $HOME; 'x'");
  const site = {
    signal: call.signal,
    recorder: createTraceRecorder(),
    bufferLimits: { bytes: 2 ** 20, scratchFolder },
  };
  return { ...tools, call, site, leftovers: () => readdirSync(scratchFolder) };
}

const positionsOn = (grid) => {
  const [nx, ny] = grid.shape;
  return Array.from(allVoxels(voxelCount(grid)), (v) =>
    applyAffine(grid.affine, [v % nx, Math.floor(v / nx) % ny, Math.floor(v / nx / ny)]),
  );
};
/** Any interpolation but nearest neighbour gives this exactly. */
const ramp = ([x, y, z], t = 0) => x + 10 * y + 100 * z + 1000 * t;
const shifted = (shift) => ({ name: "shift", content: itkText(itkShift(shift)) });

async function warped(tool, site, { from = GRID, to = GRID, volumes = 1, valueAt = ramp, ...rest } = {}) {
  const series = Array.from({ length: volumes }, (_, t) => positionsOn(from).map((point) => valueAt(point, t)));
  const frames = [
    { firstVolume: 0, volumes, firstVoxel: 0, voxels: voxelCount(from), values: Float32Array.from(series.flat()) },
  ];
  const warp = { from, to, volumes, frames, interpolation: "smooth", files: [shifted([0, 0, 0])], ...rest };
  const values = [];
  for await (const frame of warpImage(tool, warp, allVoxels(voxelCount(to)), site)) values.push(...frame.values);
  return values;
}

const failureOf = (promise) => promise.then(() => undefined, asFornixError);
/** Well inside GRID, with x running the other way. */
const INNER = { shape: [3, 2, 2], affine: [-1, 0, 0, 6, 0, 1.5, 0, 3, 0, 0, 1, 2] };

describe("ANTs", () => {
  test("moves a series through files in the order that the image takes them", async () => {
    const { site, leftovers } = bench();
    const halving = { ...itkShift([0, 0, 0]), parameters: [0.5, 0, 0, 0, 0.5, 0, 0, 0, 0.5, 0, 0, 0] };
    const files = [shifted([1, 2, 0.5]), { name: "halving", content: itkText(halving) }];
    const expected = [0, 1].flatMap((t) =>
      positionsOn(INNER).map(([x, y, z]) => ramp([x / 2 + 1, y / 2 + 2, z / 2 + 0.5], t)),
    );
    expectClose(await warped("ants", site, { to: INNER, volumes: 2, files }), expected, 1e-3);
    expect(leftovers()).toEqual([]);
  });

  test("moves labels by plain nearest neighbour, also from an oblique, mirrored grid", async () => {
    const { site, calls } = bench();
    const [c, s] = [2 * Math.cos(2.5), 2 * Math.sin(2.5)];
    const grid = { shape: [3, 3, 2], affine: [c, -s, 0, 5, s, c, 0, -3, 0, 0, -2, 1] };
    const options = { from: grid, to: grid, interpolation: "nearest", files: [shifted([0.4, 0.4, 0.4])] };
    expectClose(
      await warped("ants", site, options),
      positionsOn(grid).map((point) => ramp(point)),
      1e-3,
    );
    expect(calls("antsApplyTransforms")[0].join(" ")).toContain("-e 0 -n NearestNeighbor ");
  });

  test("keeps a voxel that is not finite from spreading, and from becoming a number", async () => {
    const { site } = bench();
    const values = await warped("ants", site, { valueAt: ([x, y, z]) => (x + y + z === 0 ? NaN : 1) });
    expectClose(
      values,
      values.map((_, v) => (v === 0 ? NaN : 1)),
    );
  });

  test("is not given a sheared grid, which it would straighten", async () => {
    const from = { ...GRID, affine: GRID.affine.with(1, 0.5) };
    expect((await failureOf(warped("ants", bench().site, { from }))).message).toMatch(/sheared.*builtin/);
  });

  test("takes points in LPS, and leaves the caller's alone", async () => {
    const points = Object.freeze([Object.freeze([1, 2, 3]), Object.freeze([-4, 0, 6])]);
    expectClose(
      (await warpPoints("ants", shifted([10, 20, 30]), points, bench().site)).flat(),
      [11, 22, 33, 6, 20, 36],
    );
  });
});

describe("FSL", () => {
  // Neither starts where the images to move do. In scaled voxels, src has x' = 20 - x and dst has x' = 17 - x.
  const src = geometryOf({ grid: { shape: [16, 16, 16], affine: [2, 0, 0, -10, 0, 2, 0, -10, 0, 0, 2, -10] } });
  const dst = geometryOf({ grid: { shape: [10, 10, 10], affine: [-3, 0, 0, 17, 0, 3, 0, -9, 0, 0, 3, -8] } });
  // Both take x' to x' + (2, 0.5, 3), which in the world is a step of (1, -0.5, 1).
  const files = [
    ["a field", fslField(dst.grid, () => [2, 0.5, 3])],
    ["a matrix", Buffer.from(flirtText([1, 0, 0, -2, 0, 1, 0, -0.5, 0, 0, 1, -3]))],
  ].map(([name, content]) => [name, { name, content, fsl: { src, dst } }]);

  test.each(files)("puts a cropped image in its place by %s, in floating point", async (_, file) => {
    const expected = positionsOn(INNER).map(([x, y, z]) => ramp([x + 1, y - 0.5, z + 1]));
    expectClose(await warped("fsl", bench().site, { to: INNER, files: [file] }), expected, 1e-3);
  });

  test.each(files)("takes points from the template's image by %s", async (_, file) => {
    expectClose((await warpPoints("fsl", file, [[1, 2, 3]], bench().site)).flat(), [0, 2.5, 2], 1e-3);
  });

  test.each(["onPath", "inDocker"])("tells its version from its folder (%s)", async (place) => {
    const { site } = bench(place);
    await warped("fsl", site, { files: [files[1][1]] });
    expect(site.recorder.trace().programs).toMatchObject([{ name: "applywarp", version: "6.0.7.23" }]);
  });
});

describe("a program", () => {
  test.each([
    ["onPath", /image\/antsApplyTransforms$/],
    ["inDocker", /^docker:example\/tools:1@sha256:2{64}$/],
    ["inApptainer", /^apptainer:\/.*tools\.sif$/],
  ])("runs %s, and its version and origin are recorded", async (place, origin) => {
    const { site, leftovers } = bench(place);
    expectClose(
      await warped("ants", site),
      positionsOn(GRID).map((point) => ramp(point)),
    );
    expect(site.recorder.trace().programs).toEqual([
      { name: "antsApplyTransforms", version: "2.6.5-stand-in", origin: expect.stringMatching(origin) },
    ]);
    expect(leftovers()).toEqual([]);
  });

  test("that does not tell its version runs with a warning", async () => {
    const { site, home } = bench();
    rmSync(join(home, "image/antsRegistration"));
    await warped("ants", site);
    expect(site.recorder.trace()).toMatchObject({
      programs: [{ version: "unknown" }],
      warnings: [expect.stringMatching(/its version/)],
    });
  });

  test.each([
    ["fail", /^antsApplyTransforms failed with exit status 1\. Its last lines:\n( {2}progress \d+\n){8} {2}\*\* FATAL/],
    ["idle", /^antsApplyTransforms did not write out\.nii\.gz\. Its last lines:\n {2}all is well$/],
    ["shift", /^antsApplyTransforms wrote 1 volume of .*\(6, 4, 3\), but was asked for 1 of .*\(5, 4, 3\)/],
  ])("that misbehaves (%s) fails the work, and leaves no file", async (how, message) => {
    const { site, fault, leftovers } = bench();
    fault("antsApplyTransforms", how);
    expect((await failureOf(warped("ants", site))).message).toMatch(message);
    expect(leftovers()).toEqual([]);
  });

  test("is stopped at the time limit", async () => {
    const { site, fault, leftovers } = bench();
    setVariables({ FORNIX_PROGRAM_TIMEOUT: "0.3" });
    fault("antsApplyTransforms", "hang");
    const failure = await failureOf(warped("ants", site));
    expect(failure).toMatchObject({
      kind: "too-large",
      message: expect.stringMatching(/after 0.3 s.*FORNIX_PROGRAM_TIMEOUT/),
    });
    expect(leftovers()).toEqual([]);
  });

  test.each(["onPath", "inDocker"])("that is cancelled ends with its children (%s)", async (place) => {
    const { site, fault, hanging, call } = bench(place);
    fault("antsApplyTransforms", "hang");
    const failure = failureOf(warped("ants", site));
    const { ids, folder } = await hanging();
    expect(ids.map(isAlive)).toEqual([true, true]);
    call.abort();
    expect([(await failure).kind, existsSync(folder)]).toEqual(["cancelled", false]);
    await until(() => !ids.some(isAlive));
  });

  test.each([
    [{ PATH: "" }, /^susan is not on PATH\. Install FSL .*fornix setup fsl-docker.*using: builtin.*non-commercial/],
    [{ PATH: "", FORNIX_FSL: "docker:example/tools:1" }, /asks for docker, which is not on PATH/],
    [{ FORNIX_FSL: "docker:example/absent:1" }, /No such image.*docker pull example\/absent:1/],
    [{ FORNIX_FSL: "apptainer:/absent.sif" }, /\/absent\.sif, which does not exist/],
    [{ FORNIX_FSL: "docker:--privileged" }, /Write path, docker:IMAGE or apptainer:FILE/],
    [{ FORNIX_PROGRAM_TIMEOUT: "1h" }, /Write a number of seconds/],
  ])("that cannot be had (%j) is a problem that says what to do", async (variables, message) => {
    bench("inDocker");
    setVariables({ FORNIX_FSL: "path", ...variables });
    expect(await programProblems(["susan"], CALL.signal)).toMatchObject([
      { path: ["using"], message: expect.stringMatching(message) },
    ]);
  });
});
