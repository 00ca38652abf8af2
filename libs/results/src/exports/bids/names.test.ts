import fc from "fast-check";
import { elementNames } from "./names.js";

function stems(keys, rows) {
  const elements = rows.map((values) => ({ entities: values.map((value, i) => ({ key: keys[i], value })) }));
  return elements.map(elementNames(keys, elements)).map(({ folder, stem }) => `${folder}/${stem}`);
}

test("keys become entities in BIDS order, and one that is absent is left out", () => {
  const rows = [
    ["LR", "rest", "sub-01", "ses-a", "Jülich"],
    ["n/a", "n_back", "02", "n/a", "x"],
  ];
  expect(stems(["phase_encoding", "task", "subject", "session", "site"], rows)).toEqual([
    "sub-01/ses-a/sub-01_ses-a_task-rest_dir-LR_site-Julich",
    "sub-02/sub-02_task-nback_site-x",
  ]);
});

test("an entity that the BIDS data grabber gives by its long name gets its short name and its place again", () => {
  expect(stems(["subject", "run", "processing", "tracer"], [["01", "2", "sss", "fdg"]])).toEqual([
    "sub-01/sub-01_trc-fdg_run-2_proc-sss",
  ]);
});

test("of values that would share a label, the one spelled so keeps it", () => {
  expect(stems(["id"], [["a_b"], ["ab"]])).toEqual([expect.stringMatching(/^sub-abx[0-9a-f]{8}\//), "sub-ab/sub-ab"]);
});

test("any elements get legal names that differ in any letter case", () => {
  const pieces = fc.constantFrom("a", "A", "_", "-", "/", "..", "é", "脳", "sub-", "n/a", "1", "x".repeat(50));
  const value = fc.string({ unit: pieces, maxLength: 3 });
  const keys = fc.shuffledSubarray(["subject", "sub", "session", "ses", "desc", "a_b", "ab", "脳"], {
    minLength: 3,
    maxLength: 3,
  });
  const rows = fc.uniqueArray(fc.tuple(value, value, value), { selector: JSON.stringify, maxLength: 40, size: "max" });
  fc.assert(
    fc.property(keys, rows, (keys, rows) => {
      const names = stems(keys, rows);
      expect(new Set(names.map((name) => name.toLowerCase())).size).toBe(rows.length);
      expect(names.filter((name) => !/^sub-[a-z\d]+([/_][a-z\d]+-[a-z\d]+)+$/i.test(name))).toEqual([]);
    }),
  );
});
