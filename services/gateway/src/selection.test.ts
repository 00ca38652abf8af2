import { elementName, Outcome } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { prefixesOf, select, widenPrefixes } from "./selection.js";
import { resolveSelection } from "./study.js";

const KEYS = ["subject", "run"];
const element = (name) => ({ entities: name.split(",").map((value, i) => ({ key: KEYS[i], value })) });
const LISTED = {
  elements: ["1,1", "1,2", "2,1", "10,3"].map(element),
  leftOut: [Outcome.create({ element: element("2,2"), reason: "It has no mask." })],
};
const selection = (...written) =>
  select(
    LISTED,
    written.map((text) => ({ values: text.split(",") })),
    KEYS,
  );
const chosen = (...written) => selection(...written).elements.map(elementName);

test("a value is compared, whole, with the key in its place", () => {
  expect(chosen("1")).toEqual(["1,1", "1,2"]);
  expect(chosen("2,1")).toEqual(["2,1"]);
});

test("selectors of different lengths add up, and none selects an element twice", () => {
  expect(chosen("10", "1,2", "1,2", "run=3")).toEqual(["1,2", "10,3"]);
});

test("a value may name its key", () => {
  expect(chosen("run=1")).toEqual(["1,1", "2,1"]);
  expect(chosen("run=2,subject=1")).toEqual(["1,2"]);
});

test("a first line that names the keys is a heading", () => {
  expect(chosen("Subject,run", "2,1")).toEqual(["2,1"]);
  expect(chosen("run,note,subject", "2,good,1")).toEqual(["1,2"]);
  expect(() => chosen("participant,run", "2,1")).toThrow(/No element matches "participant,run"/);
  expect(() => chosen("subject", "2,1")).toThrow(/does not fit its heading/);
});

test("an accent matches however it is composed", () => {
  expect(
    select({ elements: [element("Zo\u00eb,1")], leftOut: [] }, [{ values: ["Zoe\u0308"] }], KEYS).elements,
  ).toHaveLength(1);
});

test("a data grabber is told only the values that hold for the first keys", () => {
  const prefixes = (...written) =>
    prefixesOf(
      written.map((values) => ({ values })),
      KEYS,
    ).map(({ values }) => values);
  expect(prefixes(["run=2", "subject=1"], ["3"])).toEqual([["1", "2"], ["3"]]);
  expect([prefixes(["3"], ["run=2"]), prefixes()]).toEqual([[], []]);
});

test("candidates that were left out are selected too", () => {
  expect([selection("2").leftOut.length, selection("1").leftOut.length]).toEqual([1, 0]);
});

test.each([
  [["1", "3"], /No element matches "3".* Did you mean "run=3"/],
  [["sub-10"], /Did you mean "10"/],
  [["2,2"], /It has no mask/],
  [["1", "7777", "8888"], /matches "7777" \(the keys are subject, run\). Choose from: 1, 2, 10. 1 more/],
  [["1,1,1"], /more than one value/],
  [["subject=1,subject=2"], /more than one value/],
])("%j is refused with a remedy", (written, message) => {
  expect(() => chosen(...written)).toThrow(message);
});

describe("values in another order", () => {
  const keys = ["subject", "session", "task", "run"];
  const elements = ["a,1,rest,2", "a,2,rest,1", "a,2,nback,2", "b,1,rest,1", "rest2,1,a,1"].map((name) => ({
    entities: name.split(",").map((value, i) => ({ key: keys[i], value })),
  }));
  const find = (text) =>
    select({ elements, leftOut: [] }, [{ values: text.split(",") }], keys).elements.map(elementName);

  test.each([
    ["nback", ["a,2,nback,2"]],
    ["rest,b", ["b,1,rest,1"]],
    ["rest,subject=a", ["a,1,rest,2", "a,2,rest,1"]],
    ["2,2", ["a,2,nback,2"]],
    ["a", ["a,1,rest,2", "a,2,rest,1", "a,2,nback,2"]],
    ["a,1", ["a,1,rest,2"]],
  ])("%s selects %j", (text, names) => expect(find(text)).toEqual(names));

  test("are refused if they fit several keys, with each spelling", () => {
    expect(() => find("2")).toThrow('"2" is ambiguous. Write "session=2" or "run=2".');
    expect(() => find("nback,b")).toThrow(/No element matches/);
  });

  test("are told of if they look like the values of their places", () => {
    expect(selection("3").warnings).toEqual(['"3" is read as "run=3".']);
    expect([chosen("3"), chosen("3,10"), selection("3,10").warnings]).toEqual([["10,3"], ["10,3"], []]);
  });

  test("have all of a dataset installed only if none looks like a subject", () => {
    const widened = (values, isCostly) => widenPrefixes([{ values }], keys, isCostly).flatMap((each) => each.values);
    expect(widened(["rest", "sub-01"], true)).toEqual(["rest", "sub-01"]);
    expect([widened(["rest"], true), widened(["rest", "sub-01"], false)]).toEqual([[], []]);
  });
});

test("a dataset that lists only the wanted subjects is asked again for values in another order", async () => {
  const asked = [];
  async function* list(prefixes) {
    const subjects = prefixes.map(({ values }) => values[0]);
    asked.push(subjects);
    const elements = LISTED.elements.filter(({ entities }) => subjects.includes(entities[0].value));
    if (elements.length === 0) throw badInput("No file fits.");
    yield { elements, leftOut: [], warnings: [] };
  }
  const resolve = (...values) =>
    resolveSelection({ list, fetches: true }, { elementKeys: KEYS, selectors: [] }, [{ values }]).next();
  expect((await resolve("3", "10")).value.elements.map(elementName)).toEqual(["10,3"]);
  await resolve("2", "1");
  expect(asked).toEqual([["3"], ["3", "10"], ["2"]]);
});

test("a study without elements is refused", () => {
  expect(() => select({ elements: [], leftOut: [] }, [], KEYS)).toThrow(/found no element/);
});
