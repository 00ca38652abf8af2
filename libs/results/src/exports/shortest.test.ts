import fc from "fast-check";
import { shortest } from "./shortest.js";

test("a single-precision value loses its false digits and nothing else", () => {
  const typed = [0.1, -99.84538, 1.5e-30, 3.4e38, 1234567.5, 16777216, NaN, Infinity];
  expect(typed.map((value) => shortest(Math.fround(value)))).toEqual(typed);
  const isKept = (value) => {
    const text = String(shortest(value));
    const digits = text.replace(/e.*|\D/g, "").replace(/^0+/, "");
    return Math.fround(Number(text)) === value && (digits.length <= 9 || Number.isInteger(value));
  };
  fc.assert(fc.property(fc.float({ noNaN: true }), isKept), { numRuns: 5000 });
});
