import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { exportBids } from "@fornix/results/exports";
import { featuresOf } from "../support/embedded.js";
import { scratch, smallStudy, SPACE } from "../support/study.js";
import { everyKind, readBack, result, storeAt, storeWith } from "./support.js";

async function asBids(store, options = {}) {
  const folder = join(scratch(), "derivatives/fornix");
  const summary = await exportBids(store, { folder, ...options });
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.includes("."));
  const only = (end) => {
    const found = files.filter((name) => name.endsWith(end));
    expect(found).toHaveLength(1);
    return join(folder, found[0]);
  };
  return {
    ...summary,
    files: files.sort(),
    json: (end) => JSON.parse(readFileSync(only(end), "utf8")),
    lines: async (end) => (await readBack(only(end))).map((row) => row.join(" ")),
  };
}

async function computed(parts) {
  const { folder, pipeline } = smallStudy({
    volumes: 12,
    tr: 1.5,
    bold: (i, _j, _k, t) => (i < 2 ? t : -t * (i >> 1)),
  });
  await featuresOf(folder, pipeline(parts));
  return asBids(storeAt(join(folder, "out/features.hdf5")));
}

test("a run becomes tables with the repetition time, kept volumes and coverage beside them", async () => {
  const regions = { parcellation: "Slabs", masks: ["inherit"] };
  const { files, json, lines, warnings } = await computed({
    preprocess: [{ kind: "TemporalSlicer", start: 12, stop: null }],
    markers: [
      { kind: "ParcelAggregation", name: "my_means", ...regions },
      { kind: "FunctionalConnectivityParcels", name: "fc", ...regions },
    ],
  });
  const stem = `sub-01/func/sub-01_space-${SPACE}_atlas-Slabs_stat`;
  expect(files).toEqual([
    ".bidsignore",
    "dataset_description.json",
    "participants.json",
    "participants.tsv",
    `${stem}-coverage_desc-fc_bold.tsv`,
    `${stem}-coverage_desc-myMeans_bold.tsv`,
    `${stem}-mean_desc-myMeans_timeseries.json`,
    `${stem}-mean_desc-myMeans_timeseries.tsv`,
    `${stem}-pearsoncorrelation_desc-fc_relmat.json`,
    `${stem}-pearsoncorrelation_desc-fc_relmat.tsv`,
  ]);
  expect(await lines("timeseries.tsv")).toEqual(["A B C", "8 -8 -16", "9 -9 -18", "10 -10 -20", "11 -11 -22"]);
  expect((await lines("relmat.tsv")).map((line) => line.replace(/-?[\d.]+/g, (r) => Number(r).toFixed(0)))).toEqual([
    "Node A B C",
    "A 1 -1 -1",
    "B -1 1 1",
    "C -1 1 1",
  ]);
  expect(await lines("fc_bold.tsv")).toEqual(["Node coverage", "A 0.75", "B 0.75", "C 0.75"]);
  expect(json("relmat.json")).toMatchObject({
    Feature: "BOLD_fc_functional_connectivity",
    Element: { subject: "sub-01" },
    RepetitionTime: 1.5,
    NumberOfVolumesAcquired: 12,
    KeptVolumes: [8, 9, 10, 11],
    Coverage: [{ Atlas: "Slabs", Shares: [0.75, 0.75, 0.75] }],
    Preprocessing: [{ class: "TemporalSlicer" }],
  });
  expect(json("dataset_description.json")).toMatchObject({
    DatasetType: "derivative",
    GeneratedBy: [{ Name: "fornix" }],
  });
  expect(warnings).toEqual([]);
});

test("the repetition time is known without any step, and regions' coverage never appears under edges' names", async () => {
  const { files, json } = await computed({
    markers: [{ kind: "EdgeCentricFCParcels", name: "e", parcellation: "Slabs" }],
  });
  expect(json("relmat.json")).toMatchObject({ RepetitionTime: 1.5, NumberOfVolumesKept: 12, Coverage: [{}] });
  expect(files.filter((name) => name.includes("coverage"))).toEqual([]);
});

test("seeds that are chosen in another order are not named with the coverage of the atlas's regions", async () => {
  const marker = { kind: "SeedConnectivityParcels", name: "s", parcellation: "Slabs", seeds: ["C", "A", "B"] };
  const { files, json } = await computed({ markers: [marker] });
  expect(files.filter((name) => name.includes("coverage"))).toEqual([]);
  expect(json("boldmap.json")).toMatchObject({ Maps: ["C", "A", "B"], Coverage: [{ Atlas: "Slabs" }] });
});

test("every kind has a table", async () => {
  const { lines } = await asBids(await storeWith({ "01": everyKind(0, 1) }));
  expect(await lines("vector_morph.tsv")).toEqual(["A B Cé", "0 n/a 0.5"]);
  expect(await lines("full_relmat.tsv")).toEqual(["Node A B Cé", "x 0 1 2", "y 3 4 5"]);
  expect(await lines("series2d_timeseries.tsv")).toEqual(["x~A x~B x~Cé y~A y~B y~Cé", "0 1 2 3 4 5"]);
  expect(await lines("table_morph.tsv")).toEqual(["eigenvalue A B Cé", "x 0 1 2", "y 3 4 5"]);
});

test("elements and features with like names each get their own files, whatever is left out", async () => {
  const elements = ["a_b,c", "a,b_c", "ab,c", "AB,c", "../..,c"];
  const store = await storeWith(
    Object.fromEntries(elements.map((name, i) => [name, [result("v", [i]), result("V", [i + 10])]])),
  );
  const all = await asBids(store);
  const sidecars = all.files.filter((name) => name.endsWith("morph.json"));
  expect(new Set(sidecars.map((name) => name.toLowerCase())).size).toBe(10);
  for (const name of sidecars) {
    const { Element, Feature } = all.json(name);
    const value = elements.indexOf(`${Element.subject},${Element.task}`) + (Feature === "V" ? 10 : 0);
    expect(await all.lines(name.replace(/json$/, "tsv"))).toEqual(["c0", String(value)]);
  }
  const some = await asBids(store, { features: ["v"], exclude: [["ab"], ["AB"]] });
  expect([some.results, some.files.length, (await some.lines("participants.tsv")).length]).toEqual([3, 10, 4]);
  expect(all.files).toEqual(expect.arrayContaining(some.files));
});

test("a folder that holds anything is refused, and an export that breaks off leaves none", async () => {
  const store = await storeWith({ a: [result("v", [1])] });
  await expect(exportBids(store, { folder: dirname(store.path) })).rejects.toThrow("is not an empty folder");
  async function* readFeature(request, call) {
    yield* store.gateway.readFeature(request, call);
    await store.storage.write("a", [result("v", [2])], { finished: "2030-01-01T00:00:00Z" });
    await store.storage.commit();
  }
  const parent = scratch();
  await expect(
    exportBids({ ...store, gateway: { ...store.gateway, readFeature } }, { folder: join(parent, "out") }),
  ).rejects.toThrow("changed while it was being read");
  expect(readdirSync(parent)).toEqual([]);
});
