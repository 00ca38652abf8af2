/** The graph of an element's images, as the markers service is asked for it. */
import { assembleResults, onBranch } from "@fornix/contracts";
import { CALL, embedded, featuresOf } from "../support/embedded.js";
import { smallStudy } from "../support/study.js";

const FILTER = { kind: "TemporalFilter", high_pass: 0.01, masks: "inherit" };
const SLICER = { kind: "TemporalSlicer", start: 4, stop: 100 };
const SMOOTHING = { kind: "Smoothing", on: "BOLD", smoothing_params: { fwhm: 4 } };

/** Services that note the calls that reach the datagrabber and preprocessing, and the last Compute request. */
function watched(options = {}) {
  const seen = { calls: [], request: undefined };
  const wrap = (role, service) =>
    Object.fromEntries(
      Object.entries(service).map(([method, call]) => [
        method,
        (request, own) => {
          if (method === "compute") seen.request = request;
          if (/^(read(Header|Voxels|File|Image|Branches|Mask)|openImage)$/.test(method))
            seen.calls.push([method, (request.file?.path ?? request.path)?.split("/").at(-1)].join(" ").trim());
          return call(request, own);
        },
      ]),
    );
  return { seen, services: embedded({ wrap, ...options }) };
}

/** The request and the values of a plain pipeline. */
async function plain({ folder, pipeline }, preprocess) {
  const { seen, services } = watched();
  const markers = [{ kind: "ParcelAggregation", name: "m", parcellation: "Slabs", min_coverage: 0.5 }];
  const { BOLD_m_aggregation } = await featuresOf(folder, pipeline({ preprocess, markers }), { services });
  return { ...seen, values: BOLD_m_aggregation.values["sub-01"] };
}

async function answerTo(request, services) {
  const [groups, assembler] = [{}, assembleResults()];
  let values;
  for await (const { part } of services.markers.compute(request, CALL)) {
    if (part.$case === "result") values = assembler.add(part.result)?.values;
    else if (part.$case === "trace") groups[part.trace.branch] = { values: [...values], trace: part.trace };
    else groups[part.failure.branch] = part.failure;
  }
  return groups;
}

test("an element's steps are opened once", async () => {
  const { calls } = await plain(smallStudy(), [{ kind: "fMRIPrepConfoundRemover", strategy: "24P", masks: "inherit" }]);
  expect(calls).toEqual([
    "openImage",
    "readHeader bold.nii.gz",
    "readFile confounds.tsv",
    "readImage",
    "readHeader mask.nii.gz",
    "readVoxels mask.nii.gz",
    "readVoxels bold.nii.gz",
  ]);
});

describe.each([
  ["in memory", {}],
  ["in small frames", { frameValues: 100 }],
])("branches, %s,", (_, options) => {
  test("give what their plain pipelines do, from one read, and fail alone", async () => {
    const study = smallStudy();
    const tails = { filtered: [FILTER], raw: [], smooth: [SMOOTHING, FILTER], short: [{ ...SLICER, stop: 20 }] };
    const expected = {};
    for (const [name, steps] of Object.entries(tails)) expected[name] = await plain(study, [SLICER, ...steps]);
    const branches = Object.keys(tails).map((name) => ({ name, steps: expected[name].request.source.steps.slice(1) }));
    const [step] = branches[3].steps;
    const tooLong = { ...step, component: { ...step.component, parameters: { start: 0, stop: 900 } } };
    branches.splice(1, 0, { name: "broken", steps: [tooLong] });
    const { source, markers } = expected.filtered.request;
    const request = {
      source: { ...source, steps: source.steps.slice(0, 1) },
      markers: branches.map(({ name }) => ({ ...markers[0], name: `m_${name}`, branch: name })),
      graph: { branches },
    };
    const { seen, services } = watched(options);
    const groups = await answerTo(request, services);
    for (const [name, steps] of Object.entries(tails)) {
      expect(groups[name].values).toEqual(expected[name].values);
      expect(groups[name].trace.steps.map(({ kind }) => kind)).toEqual([SLICER, ...steps].map(({ kind }) => kind));
    }
    expect(groups.broken).toEqual({ branch: "broken", reason: expect.stringMatching(/would keep/), excluded: false });
    expect(seen.calls.filter((call) => call.endsWith("bold.nii.gz"))).toEqual([
      "readHeader bold.nii.gz",
      "readVoxels bold.nii.gz",
    ]);
  });
});

test("a back end computes on a branch whose last step is linear", async () => {
  const { request, values } = await plain(smallStudy(), [{ ...FILTER, standardize: false }]);
  const source = onBranch({ ...request.source, steps: [] }, { name: "linear", steps: request.source.steps });
  const [answer] = Object.values(await answerTo({ ...request, source, forwarded: true }, embedded()));
  expect(answer.values.map(Math.fround)).toEqual(values.map(Math.fround));
});

test.each([[[]], [[SMOOTHING]]])("a branch's sums over different voxels share one read, after %j", async (before) => {
  const { folder, pipeline } = smallStudy();
  const { seen, services } = watched();
  const parcels = { kind: "ParcelAggregation", parcellation: "Slabs" };
  const markers = [
    { ...parcels, name: "some", masks: "inherit" },
    { ...parcels, name: "all" },
  ];
  const branches = { b: [...before, { kind: "TemporalFilter", standardize: false }] };
  await featuresOf(folder, pipeline({ branches, markers }), { services });
  expect(seen.calls.filter((call) => call === "readVoxels bold.nii.gz")).toHaveLength(1);
});
