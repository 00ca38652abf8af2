/** How data grabbers find a run's events. */
import { grab, tree } from "../support/grabbing.js";

const BOLD = "space-MNI152NLin6Asym_desc-preproc_bold.nii.gz";
const run = (subject, rest) => `prep/sub-${subject}/ses-a/func/sub-${subject}_ses-a_${rest}_${BOLD}`;
const bids = (paths, parameters = { rawdir: "raw" }) =>
  grab(tree(paths), { kind: "BIDSDataGrabber", datadir: "prep", ...parameters });
const eventsOf = (study) => Promise.all(study.elements.map(async (e) => (await study.paths(e, "BOLD.events"))[0]));

describe("BIDS", () => {
  test("the nearest table that applies is taken, and one in datadir before any in rawdir", async () => {
    const tables = [
      "raw/task-go_events.tsv",
      "raw/sub-02/sub-02_task-go_events.tsv",
      "raw/sub-03/ses-a/func/sub-03_ses-a_task-go_run-01_events.tsv",
      "prep/sub-04/ses-a/sub-04_ses-a_task-go_events.tsv",
    ];
    const others = [
      "raw/task-stop_events.tsv",
      "raw/task-go_acq-fast_events.tsv",
      "raw/task-go_events.json",
      "raw/sub-03/ses-a/func/sub-03_ses-a_task-go_events.tsv",
      "raw/sub-03/ses-a/func/sub-03_ses-a_task-go_run-02_events.tsv",
      "raw/sub-04/ses-a/func/sub-04_ses-a_task-go_run-1_events.tsv",
    ];
    const runs = ["01", "02", "03", "04"].map((subject) => run(subject, "task-go_run-1"));
    expect(await eventsOf(await bids([...runs, ...tables, ...others]))).toEqual(tables);
  });

  test("two tables of which neither is more specific are refused", async () => {
    const study = await bids([run("01", "task-go_run-1"), "raw/task-go_events.tsv", "raw/run-1_events.tsv"]);
    await expect(eventsOf(study)).rejects.toThrow(/2 files could be its BOLD.events file/);
  });

  test("a run without events is an element, and fails only if they are asked for", async () => {
    const study = await bids([run("01", "task-go")], {});
    expect([study.errors, study.warnings, study.elements.length]).toEqual(["", "", 1]);
    await expect(eventsOf(study)).rejects.toThrow(/no sub-01_ses-a_task-go_events.tsv.*`rawdir`/);
  });

  test("a rawdir that does not exist is reported at its key", async () => {
    expect((await bids([run("01", "task-go")])).errors).toMatch(/^rawdir: The folder "raw" does not exist/);
  });
});

test("a pattern for events needs only some of the replacements", async () => {
  const study = await grab(tree(["a_go.nii", "b_go.nii", "go.tsv"]), {
    kind: "PatternDataGrabber",
    datadir: ".",
    types: ["BOLD"],
    replacements: ["subject", "task"],
    patterns: { BOLD: { pattern: "{subject}_{task}.nii", space: "native", events: { pattern: "{task}.tsv" } } },
  });
  expect(await eventsOf(study)).toEqual(["go.tsv", "go.tsv"]);
});
