import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { draftDatagrabber } from "@fornix/datagrabber";
import { firstPipeline } from "@fornix/pipeline/first";
import { parse } from "yaml";
import { CALL, embedded, featuresOf, requestFor, runPipeline } from "../support/embedded.js";
import { aparcStats, asegStats, writeStats } from "../support/freesurfer.js";
import { range } from "../support/series.js";
import { scratch, write } from "../support/study.js";

const STORAGE = { kind: "HDF5FeatureStorage", uri: "out/features.hdf5", single_output: true };

/** `releases` has each subject's release. */
function cohort(releases, { markers = [{ name: "cortex" }], pattern = "{subject}/stats/aseg.stats" } = {}) {
  const folder = scratch();
  for (const [subject, release] of Object.entries(releases)) writeStats(folder, `subjects/${subject}`, release);
  const layout = { types: ["FreeSurfer"], replacements: ["subject"], patterns: { FreeSurfer: { pattern } } };
  const pipeline = {
    datagrabber: { kind: "PatternDataGrabber", datadir: "subjects", ...layout },
    markers: markers.map((marker) => ({ kind: "FreeSurferStats", ...marker })),
    storage: STORAGE,
  };
  return { folder, pipeline };
}

async function mixtures(method, folder, pipeline, elements = []) {
  const told = [];
  for await (const { event } of embedded().gateway[method](requestFor(folder, pipeline, elements), CALL))
    told.push(...(JSON.stringify(event).match(/mixes releases.*?Their/g) ?? []));
  return told;
}

describe("a cohort of three releases", () => {
  const markers = [
    { name: "cortex" },
    { name: "deep", table: "aseg" },
    { name: "destrieux", table: "aparc.a2009s", measures: "area" },
    { name: "dkt", table: "aparc.DKTatlas", measures: ["meancurv"] },
  ];

  test("has one column for what was renamed, and no subject that is a template", async () => {
    const { folder, pipeline } = cohort({ a: 5, b: 6, c: 7, fsaverage: 7 }, { markers });
    const { features, warnings, failures } = await runPipeline(folder, pipeline);
    expect({ warnings, failures }).toEqual({ warnings: [expect.stringContaining("mixes releases")], failures: {} });
    const column = (feature, name) => {
      const { columns, values } = features[`FreeSurfer_${feature}`];
      return Object.values(values).map((row) => row[columns.indexOf(name)]);
    };
    expect(column("deep_volume", "Left-Thalamus")).toEqual([1004.5, 1004.5, 1004.5]);
    expect(column("deep_global", "CerebralWhiteMatterVol")).toEqual([2008.25, 2008.25, 2008.25]);
    expect(column("cortex_global", "VentricleChoroidVol")).toEqual([NaN, 2002.25, 2002.25]);
    expect(column("destrieux_area", "rh_G_and_S_paracentral")).toEqual([152, 152, 152]);
    expect(column("dkt_meancurv", "lh_insula")).toEqual([0.125, 0.125, 0.125]);
    expect(column("cortex_volume", "lh_cuneus")).toEqual([303, 303, 303]);
    expect(features.FreeSurfer_cortex_thickness.values.a).toEqual(
      [2, 52].flatMap((first) => range(34).map((i) => first + i / 8)),
    );
  });

  test("gets one warning, also from runs of one subject each, until one release has made all", async () => {
    const { folder, pipeline } = cohort({ a: 5, b: 6, c: 7 });
    expect(await mixtures("run", folder, pipeline, ["a"])).toEqual([]);
    expect(await mixtures("run", folder, pipeline, ["c"])).toEqual([expect.stringMatching(/5\.3 .*7\.4\.1 /)]);
    expect(await mixtures("run", folder, pipeline)).toEqual([expect.stringMatching(/5\.3 .*6\.0 .*7\.4\.1 /)]);
    const check = () => embedded().gateway.checkCurrent({ path: join(folder, STORAGE.uri) }, CALL);
    expect((await check()).warnings).toEqual([expect.stringContaining('6.0 (1 element: "b")')]);
    for (const subject of ["a", "b"]) writeStats(folder, `subjects/${subject}`, 7);
    expect(await mixtures("run", folder, pipeline)).toEqual([]);
    expect((await check()).warnings).toEqual([]);
  });

  test("gets it from `collect` after separate jobs", async () => {
    const { folder, pipeline } = cohort({ a: 6, b: 7 });
    const apart = { ...pipeline, storage: { ...STORAGE, single_output: false } };
    for (const subject of ["a", "b"]) expect(await mixtures("run", folder, apart, [subject])).toEqual([]);
    expect(await mixtures("collectResults", folder, apart)).toEqual([expect.stringMatching(/6\.0 .*7\.4\.1 /)]);
  });
});

describe("a file", () => {
  const LEFT = aparcStats("lh");
  const before = (text, word) => text.slice(0, text.indexOf(word));
  const FILES = {
    sound: ["lh.aparc", LEFT],
    windows: ["lh.aparc", Buffer.from(`\ufeff${LEFT.replaceAll("\n", "\r\n")}`, "utf16le")],
    lacking: ["lh.aparc", LEFT.replace(/^entorhinal.*\n/m, "")],
    extra: ["lh.aparc", `${LEFT}corpuscallosum 1 1 1 1 1 1\n`],
    cutInRow: ["lh.aparc", LEFT.slice(0, -12), /line 40: .*cut short/],
    cutAtRow: ["lh.aparc", before(LEFT, "precuneus"), /cut short: it ends with precentral/],
    cutInHeader: ["lh.aparc", before(LEFT, "bankssts"), /no rows/],
    cutAseg: ["aseg", before(asegStats(), "  45 "), /44 rows, but its header says 45/],
    swapped: ["lh.aparc", aparcStats("rh"), /lh.aparc.stats is of the hemisphere rh/],
    otherTable: ["lh.aparc", aparcStats("lh", "aparc.DKTatlas"), /a table of aparc.DKTatlas/],
    repeated: ["lh.aparc", `${LEFT}cuneus 1 1 1 1 1 1\n`, /cuneus in line 10 and in line 41/],
    comma: ["aseg", asegStats().replace("2019.25", "2019,25"), /"2019,25" is not a number/],
  };
  let said;

  beforeAll(async () => {
    const { folder, pipeline } = cohort(Object.fromEntries([...Object.keys(FILES), "absent"].map((name) => [name, 7])));
    for (const [name, [file, content]] of Object.entries(FILES))
      writeFileSync(join(folder, "subjects", name, "stats", `${file}.stats`), content);
    rmSync(join(folder, "subjects/absent/stats/rh.aparc.stats"));
    said = await runPipeline(folder, pipeline);
  });

  test.each(Object.entries(FILES).filter(([, file]) => file[2]))("that is %s fails its subject", (name, file) =>
    expect(said.failures[name]).toMatch(file[2]),
  );

  test("that is absent is named", () => expect(said.failures.absent).toMatch(/no .*absent.stats.rh.aparc.stats/));

  test("gives the same in another encoding, and tells of a row that it lacks or has too many", () => {
    const { sound, windows, extra, lacking } = said.features.FreeSurfer_cortex_area.values;
    expect([windows, extra, lacking]).toEqual([sound, sound, sound.with(4, NaN)]);
    expect(said.warnings.toSorted()).toEqual([
      expect.stringMatching(/^NaN.*lh.aparc.stats.*entorhinal/),
      expect.stringMatching(/^Not stored.*corpuscallosum/),
    ]);
  });
});

test("only the tables that are read make a result stale, and not the pattern's own file", async () => {
  const { folder, pipeline } = cohort({ a: 7 }, { pattern: "{subject}/mri/T1.mgz" });
  write(folder, "subjects/a/mri/T1.mgz", "first");
  await featuresOf(folder, pipeline);
  const computed = async () => (await runPipeline(folder, pipeline)).outcomes.some(({ due }) => due.length > 0);
  write(folder, "subjects/a/mri/T1.mgz", "second");
  write(folder, "subjects/a/stats/lh.aparc.a2009s.stats", "");
  expect(await computed()).toBe(false);
  const file = join(folder, "subjects/a/stats/rh.aparc.stats");
  writeFileSync(file, readFileSync(file, "utf8").replace(" 150 ", " 151 "));
  expect(await computed()).toBe(true);
});

test("a pattern that would give all subjects one folder is refused", async () => {
  const { folder, pipeline } = cohort({ ".": 7 }, { pattern: "{subject}/T1.mgz" });
  write(folder, "subjects/a/T1.mgz", "");
  expect((await runPipeline(folder, pipeline)).failures.a).toMatch(/no folder of this element alone/);
});

test("the tables of volumes have no thickness", async () => {
  const { folder, pipeline } = cohort({ a: 7 }, { markers: [{ table: "aseg", measures: ["thickness"] }] });
  expect((await runPipeline(folder, pipeline)).refusal).toMatch(/measures: .*only `volume`/);
});

test.each([
  ["study", ["bert", "sub-02"], ["bert", "sub-02"]],
  ["study/sourcedata/freesurfer", ["sub-01", "sub-02"], ["01", "02"]],
])("init drafts a pipeline that runs for subjects in %s", async (place, subjects, elements) => {
  const folder = scratch();
  for (const subject of [...subjects, "fsaverage"]) writeStats(folder, `${place}/${subject}`);
  mkdirSync(join(folder, place, "crashed/mri"), { recursive: true });
  const draft = await draftDatagrabber(join(folder, "study"));
  expect(draft.warnings).toEqual([expect.stringContaining("crashed")]);
  const text = firstPipeline({ draft, datadir: place, store: STORAGE.uri, regions: { kind: "tables" } });
  expect(Object.keys((await featuresOf(folder, parse(text))).FreeSurfer_subcortex_volume.values)).toEqual(elements);
});
