import fc from "fast-check";
import { parseTable } from "./index.js";
import { utf8 } from "./testing/bytes.js";

const parse = (text) => parseTable(utf8(text), "c.tsv");
const column = (text, name) => [...parse(text).numbers(name)];

test("numbers come back exactly, however the table was saved", () => {
  const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);
  const style = fc.record({
    separator: fc.constantFrom("\t", ";", ",", "   "),
    lineEnd: fc.constantFrom("\n", "\r\n", "\r", "\n\n", "\n# note\n"),
    title: fc.constantFrom("", "Motion", "Head motion, first visit"),
    quoted: fc.boolean(),
    padded: fc.boolean(),
    decimalComma: fc.boolean(),
    trailing: fc.boolean(),
  });
  fc.assert(
    fc.property(fc.array(fc.tuple(number, number, number), { minLength: 1 }), style, (rows, how) => {
      const comma = how.decimalComma && (how.quoted || how.separator !== ",");
      const cell = (value) => {
        const text = comma ? String(value).replace(".", ",") : String(value);
        const written = how.quoted ? `"${text}"` : text;
        return how.padded ? ` ${written} ` : written;
      };
      const line = (cells) => cells.map(cell).join(how.separator) + (how.trailing ? how.separator : "");
      const table = parse([how.title, line(["a", "B", "c"]), ...rows.map(line)].join(how.lineEnd));
      expect(table.columns).toEqual(["a", "B", "c"]);
      expect(["A", "b", "c"].map((name) => [...table.numbers(name)])).toEqual(
        [0, 1, 2].map((i) => rows.map((row) => row[i])),
      );
    }),
    { numRuns: 1000 },
  );
});

test("rows know their lines, past titles, comments, blank lines and cells of several lines", () => {
  const table = parse('Title\n\na,b,note\n# skipped\n1,2,"one\ntwo"\n , ,\n3,4,\n');
  expect([table.rowCount, table.lineOf(0), table.lineOf(1)]).toEqual([2, 5, 8]);
  expect([table.file, table.has("NOTE"), table.has("c"), table.has("")]).toEqual(["c.tsv", true, false, false]);
});

test("every spelling of a missing value is NaN, and a row of nothing else still counts", () => {
  const text = "a\tb\nn/a\tN/A\n#N/A\tna\nNaN\tnan\n\t1\n";
  expect([column(text, "a"), column(text, "b")]).toEqual([Array(4).fill(NaN), [NaN, NaN, NaN, 1]]);
});

test("signs, exponents and bare fractions are numbers", () => {
  expect(column("a;b\n+1;0\n−2,5;0\n1E-3;0\n,5;0\n7.;0\n", "a")).toEqual([1, -2.5, 0.001, 0.5, 7]);
});

test.each([
  ["one column", "a\n1.5\n2\n"],
  ["one column with decimal commas", "a\n1,5\n2,0\n"],
  ["one column under a title", "Head motion, first visit\na\n1.5\n2\n"],
  ["spaces with decimal commas", "a b\n1,5 0,1\n2,0 0,2\n"],
  ["a header behind a #, as numpy writes it", "# a b\n1.5 0\n2 0\n"],
  ["a first column named #", "#\ta\n1\t1.5\n2\t2\n"],
  ["an unnamed index, as pandas writes it", ",a\n0,1.5\n1,2\n"],
  ["R's row names", '"a" "b"\n"1" 1.5 2\n"2" 2 3\n'],
  ["R's row names and a last column of text", '"b"\t"a"\t"c"\n"7"\t0\t1.5\t"x"\n"3"\t0\t2\t"y"\n'],
  ["R's row names without quotes", "b a c\n1 0 1.5 x\n2 0 2 y\n"],
  ["row names that are words", '"a","b"\n"first",1.5,"x"\n"second",2,"y"\n'],
  ["row names and empty cells for NA", '"a";"b"\n"1";1,5;\n"2";2;4\n'],
  ["an unnamed note in every row", "a\tb\n1.5\t0\tmoved\n2\t0\tstill\n"],
  ["Excel's separator line", "sep=;\na;b\n1,5;0\n2;0\n"],
  ["tabs that only end the lines", "a,b\t\n1.5,0\t\n2,0\t\n"],
  ["notes in some rows", "a\tb\tnote\n1.5\t0\n2\t0\tmoved; a lot, really\n"],
  ["notes without a name", "a\tb\n1.5\t0\tmoved\n2\t0\n"],
  ["notes without a name beside other text", "a,b,\n1.5,ok,moved\n2,ok,\n"],
  ["a last column of numbers without a name", "a\tb\t\n1.5\t0\t7\n2\t0\t8\n"],
  ["a first row that ends before its derivatives", "a\tda\n1.5\n2\t0.5\n"],
  ["stray quotes among the notes", 'a\tnote\n1.5\t"big\n2\t5" off\n'],
  ["ditto marks at the ends of lines", 'a\tnote\n1.5\t"\n2\t"\n'],
  ["separators inside quotes", 'note,a\n"x;\t""y""",1.5\n"z;\t",2\n'],
  ["a repeated name that is not needed", "a\tb\tb\n1.5\tx\ty\n2\tx\ty\n"],
])("a table with %s is read", (_, text) => {
  expect(column(text, "a")).toEqual([1.5, 2]);
});

test("three decimals are decimals where no other mark is in use", () => {
  expect(column("a;b\n1,234;0,5\n2,500;1\n", "a")).toEqual([1.234, 2.5]);
});

test("a header without rows is a table of no rows", () => {
  expect(parse("a\tb\n").rowCount).toBe(0);
});

test.each([
  ["nothing in it", "\n# note\n", /c.tsv is empty/],
  ["no header", "1\t2\n3\t4\n", /line 1: found numbers where the header should be/],
  ["no header and commas", "1.5,2\n3,4\n", /line 1: found numbers/],
  ["a commented header that does not fit", "# a b c\n1\t2\n", /Line 1 starts with #/],
  ["a misspelt name", "ab\tlong_name\n1\t2\n", /line 1: the header has no column "a". Did you mean "ab"\?/],
  ["a needed name twice", "a\tb\tA\n1\t2\t3\n", /columns 1 and 3 are both named "a"/],
  ["text in a needed column", "a\tb\n1\t2\n\n0x10\t2\n", /c.tsv, line 4: column "a" holds "0x10", which is not/],
  ["infinity", "a\tb\nInfinity\t2\n", /line 2: .*not a number/],
  ["a number beyond float64", "a\tb\n1e999\t2\n", /too large/],
  ["a spreadsheet error, which is no comment", "a\tb\n1\t2\n#DIV/0!\t2\n", /line 3: .*#DIV\/0!/],
  ["grouped thousands", "a\tb\n1,234.5\t2\n", /thousands separator/],
  ["thousands among decimal points", "a\tb\n987.5\t2\n1,012\t2\n", /line 3: .*another decimal mark/],
  ["thousands beside decimal commas", "a;b\n1.012;0,5\n", /line 2: .*another decimal mark/],
  ["commas for both cells and decimals", "a,b\n1,5,0,25\n", /line 2: .*4 cells.* has 2.*decimal commas/],
  ["the same under a padded header", "a,b,,\n1,5,0,25\n", /decimal commas/],
  ["a cell too many", "a\tb\n1\t2\n1\t9\t2\n1\t2\n", /line 3: this row has 3 cells, but the header on line 1 has 2/],
  ["a cell too many under a padded header", "a\tb\t\n1\t2\t\n1\t9\t2\n1\t2\t\n", /line 3: .*3 cells/],
  ["a cell too many before a note", "a\tb\tnote\t\n1\t2\tok\t\n9\t1\t2\tok\n", /line 3: .*4 cells/],
  ["a lost cell", "a\tb\tc\n1\t2\t3\n2\t3\n1\t2\t3\n", /line 3: this row has 2 cells/],
  ["a lost cell before a note", "a\tb\tnote\n1\t2\tok\n2\tok\n", /line 3: this row has 2 cells/],
  ["a lost cell in a first row with n/a", "a\tb\tc\n1\tn/a\n1\t2\t3\n", /line 2: /],
  ["an empty cell between spaces", "a b\n  2\n1 2\n", /line 2: /],
  ["numbers that may be row names", "a\tb\n3\t0.5\tok\n7\t0.6\tok\n", /"a" is either "3", .* or "0.5", after a row/],
  ["quotes that swallow a row", 'a\tnote\tb\n1\t"\t2\n3\t"\t4\n', /line 2: a quote opens here/],
])("a table with %s is refused with the cause", (_, text, message) => {
  expect(() => column(text, "a")).toThrow(message);
});
