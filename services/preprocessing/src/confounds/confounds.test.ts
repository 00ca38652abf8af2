import { decodeNumbers } from "@fornix/contracts";
import { expectClose } from "../../../../test/support/embedded.js";
import { afterSteps, column, correlation, meanOf, range, residual } from "../../../../test/support/series.js";
import { BASE_CONFOUNDS, noise, write, writeTable } from "../../../../test/support/study.js";

const N = 60;
const INPUT = noise(N, 1).map((value) => Math.fround(100 + value));
const BASE = Object.fromEntries(BASE_CONFOUNDS.map((name, c) => [name, noise(N, 100 + c)]));
const TABLE = "study/sub-01/confounds.tsv";
const ONES = INPUT.map(() => 1);

const remover = (parameters) => ({ kind: "fMRIPrepConfoundRemover", standardize: false, ...parameters });
const clean = (parameters, options) => afterSteps(INPUT, [remover(parameters)], options);
const columnsNamed = (names) => Object.fromEntries(names.map((name, c) => [name, noise(N, 200 + c)]));
const numbered = (prefix, count) => range(count).map((i) => prefix + String(i).padStart(2, "0"));

const square = (x) => x.map((value) => value * value);
/** The first row repeats the second. */
const derivative = (x) => x.map((_, t) => x[Math.max(t, 1)] - x[Math.max(t, 1) - 1]);

test.each([
  ["basic", (x) => [x]],
  ["power2", (x) => [x, square(x)]],
  ["derivatives", (x) => [x, derivative(x)]],
  ["full", (x) => [x, square(x), derivative(x), square(derivative(x))]],
])("the level %s leaves the least-squares residual of its columns", async (level, expand) => {
  const { series, facts } = await clean({ strategy: { wm_csf: level } });
  const regressors = [BASE.csf, BASE.white_matter].flatMap(expand);
  expectClose(series, residual(INPUT, [ONES, range(N), ...regressors]));
  expect(facts.degrees_of_freedom).toBe(N - 2 - regressors.length);
});

test("a derived column of the table is used as it is", async () => {
  const supplied = noise(N, 7);
  const { series } = await clean(
    { strategy: { global_signal: "power2" } },
    { confounds: { global_signal_power2: supplied } },
  );
  expectClose(series, residual(INPUT, [ONES, range(N), BASE.global_signal, supplied]));
});

test("the reported design is the one that was regressed out", async () => {
  const { series, reports } = await clean({ strategy: { motion: "basic" }, high_pass: 0.01, low_pass: 0.1 });
  const [{ shape, values }] = reports[0].arrays.filter(({ name }) => name === "design");
  const design = Array.from(decodeNumbers(Float64Array, values));
  expect(shape).toEqual([N, 6]);
  for (const c of range(6)) expect(Math.abs(correlation(series, column(design, 6, c)))).toBeLessThan(1e-4);
  // The confounds went through the filter too, so they are not the table's.
  expect(correlation(column(design, 6, 0), BASE.trans_x)).toBeLessThan(0.9);
});

test.each([
  ["24P", 24],
  ["27P", 27],
  ["36P", 36],
  ["acompcor", 12 + 10 + 3],
  ["acompcor_gsr", 12 + 10 + 3 + 1],
])("the preset %s has %i regressors", async (strategy, count) => {
  const names = [...numbered("w_comp_cor_", 6), ...numbered("c_comp_cor_", 6), ...numbered("cosine", 3)];
  const { facts } = await clean({ strategy }, { confounds: columnsNamed(names) });
  expect(facts).toMatchObject({ rank: count, degrees_of_freedom: N - 2 - count });
});

describe("CompCor", () => {
  const confounds = columnsNamed(["100", "57", "03", "04", "101"].map((number) => `a_comp_cor_${number}`));
  const masks = { "03": "CSF", "04": "WM", 57: "combined", 100: "combined", 101: "combined" };
  const described = Object.entries(masks).map(([number, Mask]) => [`a_comp_cor_${number}`, { Mask }]);
  const prepare = (folder) =>
    write(folder, "study/sub-01/confounds.json", JSON.stringify(Object.fromEntries(described)));

  test("takes the lowest numbers of the mask that the JSON file gives", async () => {
    const { facts } = await clean({ strategy: { compcor: "anat_combined" }, n_compcor: 2 }, { confounds, prepare });
    expect(facts.regressors).toEqual(["a_comp_cor_57", "a_comp_cor_100"]);
  });

  test("warns when the table has fewer than were asked for", async () => {
    const { facts, warnings } = await clean({ strategy: { compcor: "anat_separated" } }, { confounds, prepare });
    expect(facts.regressors).toEqual(["a_comp_cor_04", "a_comp_cor_03"]);
    expect(warnings.join()).toMatch(/only 1 of the 5/);
  });

  test("is refused when the masks cannot be told apart, or there is no column", async () => {
    expect((await clean({ strategy: { compcor: "anat_separated" } }, { confounds })).failure).toMatch(/no JSON file/);
    expect((await clean({ strategy: { compcor: "temporal" } })).failure).toMatch(/confounds.tsv has no t_comp_cor/);
  });
});

test("AROMA's columns are required, and those of non-steady states are not", async () => {
  const strategy = { aroma: true, non_steady_state: true };
  const { facts } = await clean({ strategy }, { confounds: columnsNamed(["aroma_motion_11", "aroma_motion_02"]) });
  expect(facts.regressors).toEqual(["aroma_motion_02", "aroma_motion_11"]);
  expect((await clean({ strategy })).failure).toMatch(/no aroma_motion columns/);
});

test("the names of fMRIPrep 1.1 give the same result", async () => {
  const old = "X Y Z RotX RotY RotZ CSF WhiteMatter GlobalSignal".split(" ");
  const renamed = Object.fromEntries(old.map((name, c) => [name, BASE[BASE_CONFOUNDS[c]]]));
  const { series } = await clean({}, { prepare: (folder) => writeTable(folder, TABLE, renamed) });
  expect(series).toEqual((await clean({})).series);
});

test("adhoc mappings may supply any column, and serve a second remover too", async () => {
  const dvars = range(N).map((t) => (t === 9 ? 3 : 1));
  function prepare(folder, { datagrabber }) {
    writeTable(folder, TABLE, { brain: BASE.global_signal, moved: ONES.map(() => 0.1), changed: dvars });
    const fmriprep = { brain: "global_signal", moved: "framewise_displacement", changed: "std_dvars" };
    Object.assign(datagrabber.patterns.BOLD.confounds, { format: "adhoc", mappings: { fmriprep } });
  }
  const step = remover({ strategy: { global_signal: "basic", scrubbing: true } });
  const { facts } = await afterSteps(INPUT, [step, step], { prepare });
  expect(facts).toMatchObject({ regressors: ["global_signal"], kept_volumes: range(N).filter((t) => t !== 9) });
});

test("each spike gets its own regressor, and a displacement of exactly 1 is no spike", async () => {
  const framewise_displacement = range(N).map((t) => ({ 10: 2, 20: 3, 30: 1 })[t] ?? 0.1);
  const spiky = INPUT.map((value, t) => value + ({ 10: 64, 20: -32 }[t] ?? 0));
  const { series } = await afterSteps(spiky, [remover({ strategy: {}, spike: 1.5 })], {
    confounds: { framewise_displacement },
  });
  const indicators = [10, 20].map((volume) => range(N).map((t) => Number(t === volume)));
  expectClose(series, residual(spiky, [ONES, range(N), ...indicators]), 1e-4);
});

test("with `spike_regressors: single` the spikes share one regressor, and without spikes there is none", async () => {
  const framewise_displacement = range(N).map((t) => ({ 10: 2, 20: 3, 30: 1 })[t] ?? 0.1);
  const spiky = INPUT.map((value, t) => value + ({ 10: 64, 20: -32 }[t] ?? 0));
  const single = (spike) =>
    afterSteps(spiky, [remover({ strategy: {}, spike, spike_regressors: "single" })], {
      confounds: { framewise_displacement },
    });
  const both = range(N).map((t) => Number(t === 10 || t === 20));
  expectClose((await single(1.5)).series, residual(spiky, [ONES, range(N), both]), 1e-4);
  expectClose((await single(5)).series, residual(spiky, [ONES, range(N)]), 1e-4);
});

test("without detrending, regression keeps the mean", async () => {
  const { series } = await clean({ strategy: { motion: "basic" }, detrend: false });
  expect(meanOf(series)).toBeCloseTo(meanOf(INPUT), 4);
});

describe("an element fails", () => {
  test("with no degrees of freedom left, counting regressors by source", async () => {
    const { failure, features } = await afterSteps(INPUT.slice(0, 38), [remover({})]);
    expect(failure).toMatch(/38 volumes .*motion 24, wm_csf 8, global_signal 4, mean 1, trend 1/);
    expect(features).toEqual({});
  });

  test("with a table of another length, giving both", async () => {
    const prepare = (folder) => writeTable(folder, TABLE, { csf: noise(N - 1, 1) });
    expect((await clean({}, { prepare })).failure).toMatch(/59 rows, but .*bold.nii.gz has 60 volumes/);
  });

  test("with a gap below the first row, giving its line", async () => {
    const confounds = { csf: BASE.csf.map((value, t) => (t === 5 ? NaN : value)) };
    expect((await clean({}, { confounds })).failure).toMatch(/confounds.tsv, line 7: "csf" has no value/);
  });

  test("when scrubbing lacks std_dvars, saying how to supply it", async () => {
    const prepare = (folder) => writeTable(folder, TABLE, { framewise_displacement: ONES });
    const { failure } = await clean({ strategy: { scrubbing: true } }, { prepare });
    expect(failure).toMatch(/no column "std_dvars".*mappings/);
  });
});

test("a table with no cosines is denoised without them, with a warning", async () => {
  const { series, warnings } = await clean({ strategy: { global_signal: "basic", cosine: true } });
  expectClose(series, residual(INPUT, [ONES, range(N), BASE.global_signal]));
  expect(warnings.join()).toMatch(/no cosine columns/);
});

describe("motion files", () => {
  // x steps by 0.3 mm at volume 10; rot_y by 0.01 rad, which is 0.5 mm, at 20; rot_z by half of that at 30.
  const steps = [[10, 0.3], [], [], [], [20, 0.01], [30, 0.005]];
  const motion = steps.map(([at, size], c) =>
    noise(N, 300 + c).map((jitter, t) => jitter / 1e5 + (t >= at ? size : 0)),
  );
  const [x, y, z, rx, ry, rz] = motion;
  const degrees = (radians) => radians.map((value) => (value * 180) / Math.PI);
  const files = {
    spm: motion,
    fsl: [rx, ry, rz, x, y, z],
    afni: [degrees(rz), degrees(rx), degrees(ry), z, x, y],
    hcp: [x, y, z, ...[rx, ry, rz].map(degrees), ...motion.map(derivative)],
  };
  const saved = (format, columns = files[format]) => ({
    prepare(folder, { datagrabber }) {
      const lines = range(N).map((t) => `  ${columns.map((values) => values[t]).join("  ")}\n`);
      write(folder, TABLE, lines.join(""));
      datagrabber.patterns.BOLD.confounds.format = format;
    },
  });

  test.each(Object.keys(files))("%s's gives the same regressors and displacement", async (format) => {
    const { series } = await clean({ strategy: "24P" }, saved(format));
    const expanded = motion.flatMap((each) => [each, square(each), derivative(each), square(derivative(each))]);
    expectClose(series, residual(INPUT, [ONES, range(N), ...expanded]), 1e-3);
    const { facts, warnings } = await clean({ strategy: { scrubbing: true }, fd_threshold: 0.28 }, saved(format));
    expect(facts.kept_volumes).toEqual(range(N).filter((t) => t !== 10 && t !== 20));
    expect(warnings).toEqual([expect.stringMatching(/by framewise displacement alone/)]);
  });

  test("a table with a header but no displacement has it computed too", async () => {
    const columns = Object.fromEntries(motion.map((values, c) => [BASE_CONFOUNDS[c], values]));
    const prepare = (folder) => writeTable(folder, TABLE, columns);
    const { series, warnings } = await clean({ strategy: {}, spike: 0.4 }, { prepare });
    expectClose(series, residual(INPUT, [ONES, range(N), range(N).map((t) => Number(t === 20))]), 1e-4);
    expect(warnings.join()).toMatch(/computed from the motion parameters/);
  });

  test("what it cannot supply is refused, and millimetres taken for radians are warned of", async () => {
    expect((await clean({}, saved("spm"))).failure).toMatch(/is a motion file .* no "csf".*24P/);
    const dvars = await clean({ strategy: { scrubbing: true }, std_dvars_threshold: 2 }, saved("spm"));
    expect(dvars.failure).toMatch(/no "std_dvars"/);
    const { warnings } = await clean({ strategy: { motion: "basic" } }, saved("spm", files.hcp.slice(0, 6)));
    expect(warnings.join()).toMatch(/Check the format/);
  });
});
