import fc from "fast-check";
import { parseJson } from "./index.js";
import { utf16le, utf8 } from "./testing/bytes.js";

const parse = (text) => parseJson(utf8(text), "f.json");

test("valid JSON is read as JSON.parse reads it", () => {
  fc.assert(
    fc.property(fc.jsonValue({ stringUnit: "binary", maxDepth: 6 }), fc.nat(2), (value, indent) => {
      const text = JSON.stringify(value, null, indent);
      expect(parse(text)).toEqual(JSON.parse(text));
    }),
    { numRuns: 300 },
  );
});

test("a sidecar saved by Windows is read", () => {
  expect(parseJson(utf16le('\ufeff{\r\n"RepetitionTime": 0.72}\r\n'), "f")).toEqual({ RepetitionTime: 0.72 });
});

test("Python's NaN and Infinity are null, except inside text", () => {
  expect(parse('{"a": [NaN, Infinity, -Infinity], "NaN": "\\" NaN"}')).toEqual({ a: [null, null, null], NaN: '" NaN' });
});

test("a key named __proto__ is an ordinary key", () => {
  const value = parse('{"__proto__": {"RepetitionTime": 2}}');
  expect([Object.keys(value), value.RepetitionTime]).toEqual([["__proto__"], undefined]);
});

test("a repeated key is a fault only if its values differ", () => {
  expect(parse('{"a": [1], "a": [1]}')).toEqual({ a: [1] });
  expect(() => parse('{"a": 1,\n"a": 2}')).toThrow(/line 2: the key "a" is repeated/);
});

test.each([
  ['{\n"a": 1,\n}', /f.json, line 3: .*a key/],
  ['{\n"a": 1\n"b": 2}', /line 3: .*"," or "}"/],
  ['{\n"a": 2,5}', /line 2: /],
  ['{\n"a": "C:\\data"}', /line 2: .*backslash/],
  ["{\n“a”: 1}", /line 2: .*straight double quotes/],
  ['{"a": [1,\n', /line 2: .*the end of the file/],
  ["{}\n{}", /line 2: .*Expected the end of the file/],
  [" \n", /f.json is empty/],
])("the fault in %j is placed", (text, message) => {
  expect(() => parse(text)).toThrow(message);
});
