import { parse as parseCsv } from "csv-parse/sync";
import fc from "fast-check";
import { formatRow, parseTable } from "./index.js";
import { utf8 } from "./testing/bytes.js";

const separators = fc.constantFrom("\t", ",");

test("another reader gets the same text back", () => {
  const cell = fc.string({ unit: fc.constantFrom(...'aé ,;\t\n\r"#=') }).filter((text) => !/^\s*=|^[\t\r]/.test(text));
  fc.assert(
    fc.property(fc.array(cell, { minLength: 1 }), separators, (cells, delimiter) => {
      expect(parseCsv(formatRow(cells, delimiter), { delimiter, skip_empty_lines: true })).toEqual([cells]);
    }),
    { numRuns: 300 },
  );
});

test("numbers keep every digit", () => {
  fc.assert(
    fc.property(fc.double({ noDefaultInfinity: true }), separators, (value, separator) => {
      const text = formatRow(["#a", "b"], separator) + formatRow([value, 0], separator);
      expect(parseTable(utf8(text), "f").numbers("#a")[0]).toBe(value + 0);
    }),
  );
});

test("only what needs quotes gets them", () => {
  expect(formatRow(["a, b", NaN, -1.5, Infinity, -Infinity, ""], "\t")).toBe("a, b\tn/a\t-1.5\tInf\t-Inf\t\n");
  expect(formatRow(["a, b", 'c"d'], ",")).toBe('"a, b","c""d"\n');
});

test("text that starts like a formula stays text, and signed numbers are left alone", () => {
  expect(formatRow(["=1+1", "@A1", "+A1", "-1+1", " =1", "-1", -1], ",")).toBe("'=1+1,'@A1,'+A1,'-1+1,' =1,-1,-1\n");
});
