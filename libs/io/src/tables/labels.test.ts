import { parseLabels } from "./index.js";
import { raw, utf8 } from "./testing/bytes.js";

const parcels = (text) => parseLabels(utf8(text), "l.txt", "parcellation");
const maps = (text) => parseLabels(utf8(text), "l.txt", "maps");
const values = (names) => ({
  kind: "values",
  labels: Object.entries(names).map(([value, name]) => ({ value: Number(value), name })),
});
const atlas = (type, labels) =>
  `<?xml version="1.0" encoding="ISO-8859-1"?>\n<atlas><header><type>${type}</type></header><data>\n` +
  labels.map(([index, name]) => `<label index="${index}" x="1">${name}</label>\n`).join("") +
  "</data></atlas>\n";

test.each([
  ["BIDS", "index\tname\tcolor\n0\tBackground\t#000000\n2\tInsula\t#ff0000\n10\tPole\t#00ff00\n"],
  ["columns in another order", "abbr;NAME;Index;\nI;Insula;2;\nP;Pole;10;\n"],
  ["a title", "Lobes, pilot\n\nindex, name\n2, Insula\n10, Pole\n"],
  ["rows out of order, CR line ends and another header", "Node,Region\r10, Pole\r2, Insula\r"],
  ["a name column beside another kind of value", "id,abbr,name\n2,I,Insula\n10,P,Pole\n"],
  ["no header", "10,Pole\n0,\n2,Insula"],
  ["values written as floats", "2.0\tInsula\n1.0e+01\tPole\n"],
  ["a header behind a #", "# name index\nInsula 2\nPole 10\n"],
  ["pandas' row numbers", ",index,name\n0,2,Insula\n1,10,Pole\n"],
  ["notes without a name", "index,name,\n2,Insula,checked\n10,Pole,\n"],
  ["a note of two lines", 'index,name,note\n2,Insula,"a b c d\ne f"\n10,Pole,\n'],
  ["Schaefer's colours", "2\tInsula\t120\t18\t131\t0\n10\tPole\t120\t18\t132\t0\n"],
  ["lines padded on the left", "  2 Insula 120 18 131 0\n 10 Pole 120 18 132 0\n"],
  ["FreeSurfer's colours", "#No. Label Name: R G B A\n0   Unknown  0 0 0 0\n2\tInsula  1 2 3 0\n10\t\tPole\t4 5 6 0\n"],
  ["ITK-SNAP's colours", '0 0 0 0 0 0 0 "Clear Label"\n2 255 0 0 1 1 1 "Insula"\n10 0 255 0 1 1 1 "Pole"\n'],
  ["FSLeyes' colours", "2 0.5 0.1 0.2 Insula\n10 0.5 0.1 0.3 Pole\n"],
])("a table with %s pairs each name with its own value", (_, text) => {
  expect(parcels(text)).toEqual(values({ 2: "Insula", 10: "Pole" }));
});

test.each([
  "1 Left pole, upper\n2 Left pole, lower\n",
  "index name\n1 Left pole, upper\n2 Left pole, lower\n",
  "1 Left pole, upper 9 9 9 0\n2 Left pole, lower 9 9 9 0\n",
  "1\tLeft pole, upper\n2\tLeft pole, lower\n",
  '1,"Left pole, upper"\n2,"Left pole, lower"\n',
])("spaces and commas stay in the names of %j", (text) => {
  expect(parcels(text)).toEqual(values({ 1: "Left pole, upper", 2: "Left pole, lower" }));
});

test("a number at the end of a name is not taken for a colour", () => {
  expect(parcels("1\tArea 4\t10\t20\t30\n2\tArea 6\t10\t20\t31\n")).toEqual(values({ 1: "Area 4", 2: "Area 6" }));
});

test("names stay as written, whatever they look like", () => {
  expect(parcels("1\tNA\n2\t007\n3\t4.10\n4\tNA\n")).toEqual(values({ 1: "NA", 2: "007", 3: "4.10", 4: "NA" }));
  const names = ["Gyrus, anterior", "Gyrus, posterior", "007", "n/a", "Area 4", "4 ventricle", "007"];
  expect(parcels(`# mine\n${names.join("\n")}\n\n`)).toEqual({ kind: "names", names });
  expect(parcels("3\n1\n2\n").names).toEqual(["3", "1", "2"]);
  expect(parcels("1. Insula\n2. Pole\n").names).toEqual(["1. Insula", "2. Pole"]);
});

test("a list saved by a spreadsheet loses its quotes and empty cells", () => {
  expect(parcels('"Gyrus, anterior",\nPole,\n').names).toEqual(["Gyrus, anterior", "Pole"]);
});

test.each([
  ["nothing in it", "\n", /l.txt is empty/],
  ["only a header", "index\tname\n", /names no region/],
  ["a repeated value", "1\tA\n2\tB\n1\tC\n", /l.txt, line 3: the value 1 was already named on line 1/],
  ["a fraction for a value", "index\tname\n1.5\tA\n", /line 2: the value "1.5" is not a whole number/],
  ["a value that may be a thousand", "index;name\n1.000;A\n", /"1.000"/],
  ["a mistyped first value", "1a,A\n2,B\n3,C\n", /line 1: the value "1a"/],
  ["a missing first value", "n/a,A\n2,B\n3,C\n", /line 1: the value "n\/a"/],
  ["a missing name", "index\tname\n1\tA\n2\n", /line 3: the name is missing/],
  ["values without any names", "1,\n2,\n", /line 1: the name is missing/],
  ["a name of two lines", '1,"A\nB"\n2,C\n', /line 1: .*line break/],
  ["a bare comma in a name", "index,name\n1,Gyrus, anterior\n", /line 2: .*quotes around names/],
  ["a bare comma in a name and no header", "1,Pole\n2,Gyrus, anterior\n", /line 2: .*quotes around names/],
  ["two name columns", "index\tname\tName\n1\tA\tB\n", /columns 2 and 3/],
  ["several columns, and neither values nor a header", "B\tb\nA\ta\n", /Head the right columns "index" and "name"/],
  ["only sides for names", "1,L\n2,R\n3,L\n", /column 2 only tells left from right/],
  ["JSON in it", '["A",\n"B"]', /looks like JSON/],
])("a label file with %s is refused with the cause", (_, text, message) => {
  expect(() => parcels(text)).toThrow(message);
});

test.each(["1,B\n0,A\n", "2,B\n1,A\n", "0,Background\n1,A\n2,B\n", "A\nB\n"])("%j names the maps A and B", (text) => {
  expect(maps(text)).toEqual({ kind: "names", names: ["A", "B"] });
});

test("a gap among the maps' indexes is a fault", () => {
  expect(() => maps("1,A\n3,C\n")).toThrow(/line 2: expected the index 2, but found 3/);
  expect(() => maps("2,B\n3,C\n")).toThrow(/expected the index 1/);
});

describe("FSL's XML", () => {
  const labels = Object.entries(["None", "007"]).reverse();

  test("an index is the value in an atlas of type Label, and otherwise the value less one, or the map", () => {
    expect(parcels(atlas("Label", labels))).toEqual(values({ 1: "007" }));
    expect(parcels(atlas("Probabilistic", labels))).toEqual(values({ 1: "None", 2: "007" }));
    expect(maps(atlas("Probabilistic", labels)).names).toEqual(["None", "007"]);
  });

  test("entities and CDATA are decoded once", () => {
    const written = ["Heschl&apos;s &amp; Pr&#233;cun&#xE9;us", "&amp;lt;", "<![CDATA[a &amp; <b>]]>", "\n a\n  b\n"];
    const names = ["Heschl's & Précunéus", "&lt;", "a &amp; <b>", "a b"];
    expect(maps(atlas("Statistic", Object.entries(written))).names).toEqual(names);
  });

  test("a declared code page is used", () => {
    // Python: "Кора".encode("cp1251")
    const text = atlas("Label", [[1, "\xca\xee\xf0\xe0"]]);
    const read = (encoding) => parseLabels(raw(text.replace("ISO-8859-1", encoding)), "l.xml", "parcellation");
    expect(read("windows-1251")).toEqual(values({ 1: "Кора" }));
    expect(() => read("no-such")).toThrow(/encoding that it declares, no-such/);
  });

  test.each([
    ["cut short", atlas("Label", labels).slice(0, -12), /not valid XML/],
    ["with a bare ampersand", atlas("Label", [[1, "A & B"]]), /line 3: this is not valid XML/],
    ["of another kind", "<?xml version='1.0'?><GIFTI/>", /not an FSL atlas/],
    ["with a bad index", atlas("Label", [...labels, ["x", "A"]]), /line 5: the label's index is "x"/],
    ["with an index twice", atlas("Label", [...labels, [1, "A"]]), /line 5: .* line 3/],
    ["with markup in a name", atlas("Label", [[1, "A<b>B</b>"]]), /holds other elements/],
  ])("a file %s is refused", (_, text, message) => {
    expect(() => parcels(text)).toThrow(message);
  });
});
