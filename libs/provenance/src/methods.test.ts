import { Wording } from "@fornix/contracts";
import { provenanceToJson, writeMethods } from "./index.js";

/** Each of its components has the sentence "<name>." */
const feature = (marker, branch, steps) => ({
  id: `${marker} ${branch}`,
  name: `${marker}_${branch}`,
  branch,
  metadata: { type: "BOLD", marker: { class: marker }, steps: steps.map((kind) => ({ class: kind })) },
  wordings: [marker, ...steps].map((name) => Wording.create({ text: `${name}.`, joined: "Averaged." })),
});

function provenanceOf(features, attempts, join = undefined) {
  const recipes = features.map(({ id, branch }) => ({ id, branch, steps: [] }));
  const run = { pipeline: "", plan: { software: { fornix: "1" }, recipes, join } };
  const whole = attempts.map(({ subject, runs = [], ...rest }) => ({
    element: { entities: [{ key: "subject", value: subject }] },
    features: rest.exclusion ? [] : features,
    trace: { programs: [], runs },
    run,
    ...rest,
  }));
  return { features, runs: [run], attempts: whole };
}
const paragraph = (...given) => writeMethods(provenanceOf(...given)).paragraph;

const BRANCHED = [
  feature("FC", "a", ["Slice", "Clean"]),
  feature("FC", "b", ["Slice", "Scrub"]),
  feature("SNR", "raw", ["Slice"]),
];

test("what branches share is said once, and so is a marker on several", () => {
  expect(paragraph(BRANCHED, [{ subject: "1" }])).toBe(
    "Features were extracted for 1 subject with fornix 1. The input was BOLD data. Slice. Processing then went on " +
      'separately in the branches "a", "b" and "raw". Branch "a": Clean. Branch "b": Scrub. Branch "raw": No further ' +
      'step was applied. On the branches "a" and "b": FC. On the branch "raw": SNR.',
  );
});

test("elements that were excluded wholly are counted apart from those that a branch lost", () => {
  const from = (...features) => ({ reason: "Too short.", features });
  const attempts = [
    { subject: "1" },
    { subject: "2", features: [BRANCHED[0]] },
    { subject: "2", exclusion: from(BRANCHED[1]) },
    ...["3", "4"].flatMap((subject) => BRANCHED.map((each) => ({ subject, exclusion: from(each) }))),
  ];
  expect(paragraph(BRANCHED, attempts)).toContain(
    "for 2 subjects with fornix 1. A further 2 subjects were excluded by the pipeline's criteria. " +
      'Of those with features, 1 subject was excluded from the branch "b" by',
  );
  expect(provenanceToJson(provenanceOf(BRANCHED, attempts)).elements[2]).toMatchObject({
    state: "skipped",
    reason: "Too short.",
  });
});

test("joined runs are counted, and each marker says how it joins them", () => {
  const runs = [
    { name: "run=1", firstVolume: 0 },
    { name: "run=2", excluded: "Too short." },
    { name: "run=3", firstVolume: 40 },
  ];
  const given = [
    [feature("SNR", undefined, [])],
    [
      { subject: "1", runs },
      { subject: "2", runs: runs.slice(0, 1) },
    ],
  ];
  expect(paragraph(...given, { over: ["run", "direction"], min_time: 480 })).toContain(
    "joined over run and direction (3 runs used, 1 left out). At least 480 s had to remain of the joined runs. " +
      "The input was BOLD data. SNR. Averaged.",
  );
  expect(paragraph(...given)).not.toMatch(/joined|Averaged/);
  const [{ joined_runs }] = provenanceToJson(provenanceOf(...given)).elements;
  expect(joined_runs.map(({ first_volume }) => first_volume)).toEqual([0, null, 40]);
});
