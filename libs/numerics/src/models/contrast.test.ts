import fc from "fast-check";
import { parseContrast, quoteTrialType } from "./contrast.js";

test.each([
  ["face-house", { face: 1, house: -1 }],
  ["0.5*face + house/2 - 1e0*tool", { face: 0.5, house: 0.5, tool: -1 }],
  ["-(a + 2*b)/4 - -c*(1 + 2)", { a: -0.25, b: -0.5, c: 3 }],
  ["2back − 0back", { "2back": 1, "0back": -1 }],
  ["2*`go left` - 'no-go' + \"1\"", { "go left": 2, "no-go": -1, 1: 1 }],
  ["顔 - Ha\u0308user.2", { 顔: 1, "Häuser.2": -1 }],
  ["a + b - a + constructor", { a: 0, b: 1, constructor: 1 }],
])("%s", (expression, weights) => {
  expect(Object.fromEntries(parseContrast(expression))).toEqual(weights);
});

test.each([
  ["face -", /ends where a trial type or a number should follow/],
  ["go left", /character 4, but found "left".*backticks/],
  ["0,5*a", /decimal point/],
  ["(a - b", /ends where "\)"/],
  ["a * b", /only be multiplied or divided by a number/],
  ["1/a", /only be multiplied or divided by a number/],
  ["a - 1", /adds a number/],
  ["2 - 1", /names no trial type.*backticks/],
  ["a/0", /divides by 0/],
  ["a - a", /tests nothing/],
  ["a - `b", /quote at character 5/],
  ["process.exit(1)", /found "\("/],
  [`${"(".repeat(1e4)}a`, /nested/],
])("refuses number %#", (expression, message) => {
  expect(() => parseContrast(expression)).toThrow(message);
});

test("any trial type can be written", () => {
  const names = fc.oneof(fc.string({ unit: "binary", minLength: 1 }), fc.string({ minLength: 1 }));
  fc.assert(
    fc.property(names, (text) => {
      const name = text.normalize();
      expect([...parseContrast(`2 * ${quoteTrialType(name)}`)]).toEqual([[name, 2]]);
    }),
  );
});
