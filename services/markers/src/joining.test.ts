/** Each way of joining runs, against a closed form. */
import { assembleResults } from "@fornix/contracts";
import { CALL, embedded, expectClose, runPipeline } from "../../../test/support/embedded.js";
import { IMPORTS, load } from "../../../test/support/extensions.js";
import { centred, column, correlation, meanOf, range, sdOf } from "../../../test/support/series.js";
import { noise, smallStudy, SPACE, write, writeImage } from "../../../test/support/study.js";

/** A run whose slabs have these series. They differ from other runs' in mean and scale. */
const runOf = (volumes, seed, tr = 2) => ({
  tr,
  series: range(3).map((slab) => noise(volumes, 10 * seed + slab).map((x) => Math.fround(100 * seed + seed * x))),
});
const [SHORT, LONG] = [runOf(10, 1), runOf(30, 2, 1)];
const zScores = (x) => centred(x).map((value) => value / sdOf(x));
const JOINED = range(3).map((slab) => [SHORT, LONG].flatMap(({ series }) => zScores(series[slab])));
const matrixOf = (series) => series.flatMap((a) => series.map((b) => correlation(a, b)));

/** Has the markers service join the requests that a pipeline makes for single runs. Gives the first output. */
async function joined(marker, runs = [SHORT, LONG], { code = "", type = "BOLD", method = "compute" } = {}) {
  const subjects = runs.map((_, i) => `sub-${i}`);
  const { folder, pipeline } = smallStudy({ subjects, volumes: 2 });
  for (const [r, { series, tr, valueAt = (i, _j, _k, t) => series[i >> 1][t] }] of runs.entries())
    writeImage(folder, `study/sub-${r}/bold.nii.gz`, valueAt, { volumes: series[0].length, tr });
  writeImage(folder, "ends.nii", (i) => [1, 1, 0, 0, 2, 2][i]);
  write(folder, "lab.ts", `${IMPORTS}\n${code}`);
  const requests = [];
  const noting = (service) => ({
    ...service,
    compute: (...given) => (requests.push(given[0]), service.compute(...given)),
  });
  const services = embedded({
    extensions: code ? [await load(folder)] : [],
    capacity: { jobs: 1, memoryBytes: 2 ** 32 },
    wrap: (role, service) => (role === "markers" ? noting(service) : service),
  });
  const written = pipeline({
    register: { parcellations: [{ name: "Ends", path: "ends.nii", space: SPACE }] },
    markers: [{ name: "m", ...(!marker.parcellation_one && { parcellation: "Slabs" }), ...marker }],
  });
  const patterns = { [type]: { pattern: "{subject}/bold.nii.gz", space: SPACE } };
  await runPipeline(
    folder,
    { ...written, datagrabber: { ...written.datagrabber, types: [type], patterns } },
    { services },
  );
  const sources = subjects.map(
    (name) => requests.find(({ source }) => source.element.entities[0].value === name).source,
  );
  const request = { ...requests[0], graph: { branches: [], join: { runs: sources, minTime: 0 } } };
  if (method === "estimate") return services.markers.estimate(request, CALL);
  const assembler = assembleResults();
  const parts = [];
  for await (const { part } of services.markers.compute(request, CALL)) parts.push(part);
  const [result] = parts.flatMap((part) => (part.$case === "result" && assembler.add(part.result)) || []);
  return { ...result, values: [...result.values], warnings: parts.at(-1).trace.warnings };
}

/** The run with the slabs' voxels for which `isMissing` holds set to 0. */
const lacking = (run, isMissing) => ({
  ...run,
  valueAt: (i, _j, k, t) => (isMissing(i >> 1, k) ? 0 : run.series[i >> 1][t]),
});

describe("series end to end", () => {
  test("are z-scored within each run", async () => {
    const { values } = await joined({ kind: "ParcelAggregation" });
    JOINED.forEach((series, slab) => expectClose(column(values, 3, slab), series));
  });

  test("correlate as the runs do on average, weighted by their lengths", async () => {
    const [short, long] = [SHORT, LONG].map(({ series }) => matrixOf(series));
    expectClose(
      (await joined({ kind: "FunctionalConnectivityParcels" })).values,
      short.map((r, i) => (r + 3 * long[i]) / 4),
    );
  });

  test("of two parcellations are joined alike", async () => {
    const { values, coverage } = await joined({
      kind: "CrossParcellationFC",
      parcellation_one: "Slabs",
      parcellation_two: "Ends",
    });
    expectClose(
      values,
      matrixOf(JOINED).filter((_, i) => i < 3 || i > 5),
    );
    expect(coverage.map(({ regions }) => regions)).toEqual(["Slabs", "Ends"]);
  });

  test("are 0 where a run is constant, and NaN throughout if a run lacks the region", async () => {
    const flat = { ...SHORT, series: SHORT.series.with(0, Array(10).fill(7)) };
    const holed = lacking(LONG, (slab, k) => (slab === 1 && k < 1) || (slab === 2 && k < 3));
    const { values, coverage, warnings } = await joined({ kind: "ParcelAggregation", min_coverage: 0.5 }, [
      flat,
      holed,
    ]);
    expectClose(column(values, 3, 0), [...Array(10).fill(0), ...JOINED[0].slice(10)]);
    expectClose(column(values, 3, 2), Array(40).fill(NaN));
    expect(coverage[0].shares).toEqual([1, 0.75, 0.25]);
    expect(warnings.join()).toMatch(/constant in a run.*: A\./);
  });

  test("have the runs' degrees of freedom together", async () => {
    const partial = (...lengths) =>
      joined(
        { kind: "FunctionalConnectivityParcels", conn_method: "partial correlation" },
        lengths.map((n, i) => runOf(n, i + 1)),
      );
    expect((await partial(3, 3)).values.every(Number.isFinite)).toBe(true);
    await expect(partial(2, 2)).rejects.toThrow("only 2 degrees of freedom in the 4 volumes");
  });

  test("are what `select` counts in, also in an estimate", async () => {
    const marker = { kind: "ParcelAggregation", time_method: "select", time_method_params: { pick: [35] } };
    expectClose(
      (await joined(marker)).values,
      JOINED.map((series) => series[35]),
    );
    expect((await joined(marker, undefined, { method: "estimate" })).memoryBytes).toBeGreaterThan(0);
  });
});

describe("an average", () => {
  const weighted = (measure) =>
    range(3).map((slab) => (measure(SHORT.series[slab]) + 3 * measure(LONG.series[slab])) / 4);

  test("is weighted by volumes, and NaN if a run is", async () => {
    const { values } = await joined({ kind: "TemporalSNRParcels", min_coverage: 0.5 }, [
      lacking(SHORT, (slab) => slab === 1),
      LONG,
    ]);
    expectClose(values, weighted((x) => meanOf(x) / sdOf(x)).with(1, NaN), 1e-2);
  });

  test("is taken of what reduces time, which z-scores would make 0", async () => {
    expectClose((await joined({ kind: "ParcelAggregation", time_method: "mean" })).values, weighted(meanOf), 1e-4);
  });

  test("is taken of 3D images", async () => {
    const runs = [{ series: [[1], [2], [3]] }, { series: [[3], [6], [3]] }];
    expect((await joined({ kind: "ParcelAggregation" }, runs, { type: "VBM_GM" })).values).toEqual([2, 4, 3]);
  });
});

describe("windows", () => {
  const marker = { kind: "FunctionalConnectivityParcels", window: { length: 16, step: 14 }, min_coverage: 0.5 };
  const windowOf = ({ series }, start, size) => matrixOf(series.map((x) => x.slice(start, start + size)));
  const expected = [...windowOf(SHORT, 0, 8), ...windowOf(LONG, 0, 16), ...windowOf(LONG, 14, 16)];

  test("are laid on each run at its own repetition time, and a run that is too short adds none", async () => {
    const { values, shape, warnings } = await joined(marker, [SHORT, runOf(5, 3), LONG]);
    expect(shape).toEqual([3, 3, 3]);
    expectClose(values, expected);
    expect(warnings.join()).toContain("It adds no window");
  });

  test("lack a region that one run lacks", async () => {
    const { values } = await joined(marker, [lacking(SHORT, (slab) => slab === 2), LONG]);
    expectClose(
      values,
      expected.map((r, i) => (i % 3 === 2 || i % 9 >= 6 ? NaN : r)),
    );
  });
});

describe("an extension", () => {
  const probe = (join, body, kind = "vector") => ({
    code: `export default defineMeasure({
      kind: "Probe", over: "parcels", join: ${join}, outputs: { out: "${kind}" },
      async compute({ regions, image, reserve }) { const columns = regions.names; ${body} },
    });`,
  });
  const run = (options) => joined({ kind: "Probe" }, undefined, options);
  const LAST = `const series = await regions.series(); const { volumes } = await image();
    return { out: { columns, values: series.pick(volumes - 1, null) } };`;

  test("is joined as it says", async () => {
    const [short, long] = [SHORT, LONG].map(({ series }) => series.map((x) => x.at(-1)));
    expectClose(
      (await run(probe('"concatenate"', LAST))).values,
      JOINED.map((x) => x.at(-1)),
    );
    expectClose(
      (await run(probe('() => "average"', LAST))).values,
      short.map((x, i) => (x + 3 * long[i]) / 4),
    );
    expectClose((await run(probe('"append"', LAST, "timeseries"))).values, [...short, ...long]);
  });

  test("is told what its way of joining does not allow", async () => {
    await expect(run(probe('"append"', LAST))).rejects.toThrow(/lab.ts.*needs a time axis, which "out" lacks/);
    const voxels = "return { out: { columns, values: await regions.perVoxel((x) => x[0]) } };";
    await expect(run(probe('"concatenate"', voxels))).rejects.toThrow("can read only `regions.series()`");
  });

  test("has what it will reserve counted in an estimate", async () => {
    const { memoryBytes } = await run({
      ...probe('"concatenate"', `reserve(2 ** 27, "a table"); ${LAST}`),
      method: "estimate",
    });
    expect(memoryBytes).toBeGreaterThan(2 ** 27);
  });
});

test("every built-in marker of images can be joined", async () => {
  const { markers } = embedded();
  const needed = { parcellation: "P", parcellation_one: "P", parcellation_two: "Q", coords: "C", maps: "M" };
  const refused = [];
  for (const { name: kind, dataTypes, parametersSchema } of (await markers.describe({ brief: false }, CALL)).kinds) {
    const parameters = Object.fromEntries(Object.entries(needed).filter(([key]) => key in parametersSchema.properties));
    const { joinable, wording } = await markers.check(
      { component: { kind, parameters }, dataType: dataTypes[0] },
      CALL,
    );
    expect(wording.text).toMatch(/ was computed.*\.$/);
    if (!joinable || !wording.joined) refused.push(kind);
  }
  expect(refused).toEqual(["BrainPrint", "FreeSurferStats"]);
});
