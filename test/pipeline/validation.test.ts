import { existsSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { stringify } from "yaml";
import { embedded, featuresOf, runPipeline } from "../support/embedded.js";
import { smallStudy, SPACE } from "../support/study.js";

const { folder, pipeline } = smallStudy({ subjects: ["01", "010", "1", "10"], volumes: 30 });
const validate = (written) => runPipeline(folder, written, { method: "validate" });
const elementsOf = ({ outcomes }) => outcomes.map(({ element }) => element.entities[0].value).sort();

test("all faults are reported at once, each with its line and the nearest spelling, before any element is sought", async () => {
  const text = `register:
  parcellations: [{name: Slabs, path: slabs.nii.gz, space: ${SPACE}}]
datagrabber:
  kind: PatternDataGrabber
  datadir: studdy
  types: [BOLD]
  replacements: [subject]
  patterns: {BOLD: {pattern: "{subject}/bold.nii.gz", space: ${SPACE}}}
preprocess:
  - {kind: fMRIPrepConfoundRemover, strategy: {motoin: basic}}
markers:
  - {kind: ParcelAgregation, parcellation: Slabs}
  - {kind: FunctionalConnectivityParcels, parcellation: Slabs, conn_methd: precision}
  - {kind: ReHoParcels, parcellation: Slubs}
  - {parcellation: Slabs}
  - {kind: ALFFParcels, parcellation: Slabs, lowpass: 0.1, lowpass: 0.2}
storage: {kind: HDF5FeatureStorage, uri: never/f.hdf5, single_outptu: true}
element: [a]
`;
  const listed = [];
  const services = embedded({
    wrap: (role, service) =>
      role === "datagrabber" ? { ...service, listElements: (request) => listed.push(request) } : service,
  });
  const { refusal } = await runPipeline(folder, text, { services });
  expect(refusal.split("\n")).toEqual(
    [
      /:5:3: datagrabber.datadir: .*studdy.*study/,
      /:10:\d+: preprocess\[0\].strategy.motoin: .*"motion"/,
      /:12:6: markers\[0\].kind: .*"ParcelAggregation"/,
      /:13:\d+: markers\[1\].conn_methd: .*"conn_method"/,
      /:14:\d+: markers\[2\].parcellation: .*"Slabs"/,
      /:15:5: markers\[3\].kind: It is required/,
      /:16:\d+: markers\[4\].lowpass: This key is repeated/,
      /:17:\d+: storage.single_outptu: .*"single_output"/,
      /:18:1: element: .*"elements"/,
      /9 errors. Nothing was computed/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect([listed, existsSync(join(folder, "never"))]).toEqual([[], false]);
});

const [aggregation] = pipeline().markers;

test.each([
  [{ preprocessing: [] }, /Unknown key "preprocessing". Did you mean "preprocess"/],
  [{ markers: undefined, marker: [] }, /^[^\n]*Did you mean "markers"[^\n]*\n[^\n]*1 error/],
  [{ markers: [] }, /markers: It must not be empty/],
  [{ markers: aggregation }, /markers: Expected a list/],
  [{ markers: [aggregation, { ...aggregation }] }, /Two markers are called "m"/],
  [{ markers: [{ ...aggregation, on: "bold" }] }, /Did you mean "BOLD"/],
  [{ markers: [{ ...aggregation, on: "VBM_GM", methd: 1 }] }, /runs on VBM_GM, but[^]*"method"/],
  [{ storage: undefined }, /storage: It is required/],
  [{ elements: null }, /elements: It lists no element/],
  [{ elements: [] }, /elements: It lists no element/],
  [{ elements: [{ subject: "01" }] }, /elements\[0\]: Expected text/],
  [{ register: { masks: [{ name: "M", path: "study", space: SPACE }] } }, /register.masks\[0\]: There is no file/],
  [{ register: { parcelations: [] } }, /^[^\n]*Did you mean "parcellations"[^\n]*\n[^\n]*1 error/],
])("%j is refused", async (parts, message) => {
  expect((await validate(pipeline(parts))).refusal).toMatch(message);
});

test("keys that junifer ignores or that need nothing do not stop a run", async () => {
  const { refusal, warnings } = await validate(
    pipeline({
      site: "Jülich",
      "x-notes": 1,
      with: "junifer.markers.complexity",
      workdir: { path: "scratch", cleanup: false },
      preprocess: null,
      queue: { kind: "HTCondor", collect: "yes", env: { kind: "conda", name: "a" } },
    }),
  );
  expect(refusal).toBeUndefined();
  expect(warnings).toEqual([expect.stringMatching(/"site" is ignored/), expect.stringMatching(/cleanup: It has no/)]);
});

test("a complexity marker needs no `with`", async () => {
  const markers = [{ kind: "PermEntropy", parcellation: "Slabs" }];
  expect(Object.keys(await featuresOf(smallStudy().folder, pipeline({ markers })))).toEqual([
    "BOLD_PermEntropy_complexity",
  ]);
});

test("`elements` is honoured, and 010 is neither 10 nor 01", async () => {
  expect(elementsOf(await runPipeline(folder, `${stringify(pipeline())}elements: [010, 1]`))).toEqual(["010", "1"]);
});

test("a pipeline of junifer 0.0.3 stores the numbers of today's under today's names", async () => {
  const [now, then] = [smallStudy(), smallStudy()];
  const preprocess = { kind: "fMRIPrepConfoundRemover", strategy: { motion: "basic" }, masks: "inherit" };
  const common = { parcellation: "Slabs" };
  const current = now.pipeline({
    preprocess: [preprocess],
    markers: [
      { ...common, kind: "ALFFParcels", agg_method: "std" },
      { ...common, kind: "FunctionalConnectivityParcels", conn_method: "covariance" },
    ],
  });
  const old = then.pipeline({
    datagrabber: {
      ...current.datagrabber,
      types: ["BOLD", "BOLD_confounds", "BOLD_mask"],
      patterns: {
        BOLD: "{subject}/bold.nii.gz",
        BOLD_confounds: "{subject}/confounds.tsv",
        BOLD_mask: "{subject}/mask.nii.gz",
      },
      replacements: "subject",
      confounds_format: "fmriprep",
    },
    preprocess,
    markers: [
      { ...common, kind: "AmplitudeLowFrequencyFluctuationParcels", method: "std", fractional: true, use_afni: false },
      { ...common, kind: "FunctionalConnectivityParcels", cor_method: "covariance" },
    ],
  });
  const numbers = (features) => Object.entries(features).map(([name, { values }]) => [name, values]);
  const expected = numbers(await featuresOf(now.folder, current));
  expect(expected).toHaveLength(3);
  expect(numbers(await featuresOf(then.folder, old))).toEqual(expected);
});

test("any value in any place of a pipeline is accepted or refused, never a defect", async () => {
  const sound = pipeline({
    elements: ["01"],
    preprocess: [{ kind: "fMRIPrepConfoundRemover", strategy: { motion: "basic" }, masks: ["inherit"] }],
    markers: [{ ...aggregation, on: ["BOLD"], method: "trim_mean", method_params: { proportiontocut: 0.1 } }],
  });
  const pathsOf = (value) =>
    typeof value === "object"
      ? Object.entries(value).flatMap(([key, inner]) => [[key], ...pathsOf(inner).map((path) => [key, ...path])])
      : [];
  const odd = [undefined, null, "", "constructor", "__proto__", "a\0b", -1, NaN, 1e300, true, [], [[]], [null], {}];
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...pathsOf(sound)),
      fc.constantFrom(...odd, { toString: 1 }, { kind: "toString" }),
      async (path, value) => {
        const changed = JSON.parse(JSON.stringify(sound));
        path.slice(0, -1).reduce((part, key) => part[key], changed)[path.at(-1)] = value;
        const { refusal, failures } = await validate(changed);
        expect(JSON.stringify([refusal, failures])).not.toMatch(/Unexpected error|undefined|\[object/);
      },
    ),
    { numRuns: 60 },
  );
});
