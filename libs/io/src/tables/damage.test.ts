import { FornixError } from "@fornix/errors";
import fc from "fast-check";
import {
  decodeText,
  parseConfounds,
  parseCoordinates,
  parseJson,
  parseLabels,
  parseSelectors,
  parseTable,
} from "./index.js";
import { utf16le, utf8 } from "./testing/bytes.js";

const SAMPLES = [
  'Title\na\tb\tnote\nn/a\t1e-3\t"x\ny"\n0,5\t-2\t\n',
  "# a b\n1 2\n3 4\n",
  'index,name\n0,None\n1,"Pré, cuneus"\n2,B\n',
  "#No. Name\n1  A 1 2 3 0\n2\tB 4 5 6 0\n",
  "x;y;z;name\n1;2,5;-3;A\n",
  "1 2 3 4 5 6\n7 8 9 1 2 3\n",
  '"id" "label"\n"1" 3 "A"\n"2" 1 "B"\n',
  "AL Area_L 21\nAR Area_R 22\n",
  "id,side,MNI,name\n1,L,1 2 3,A\n2,R,4 5 6,B\n",
  "1 2 3 4\n5 6 7 8\n",
  '{"a": [1, NaN, "\\u00e9"], "b": {"c": null}}',
  '<?xml version="1.0" encoding="koi8-r"?><atlas><header><type>Label</type></header><data><label index="1">A&amp;B</label></data></atlas>',
].flatMap((text) => [utf8(text), utf8(text), utf16le(`\ufeff${text}`)]);

const PIECES = [
  ...'\t\n\r ,;"#.-01e<>/&[]{}:\\\u00a0',
  ...["index", "name", "x", "n/a", '""', "<![CDATA[", "<!--", "<?", "<!DOCTYPE ", "<label>", "<__proto__/>", "&#0;"],
];
const piece = fc.constantFrom(...PIECES).map(utf8);
const edit = fc.tuple(fc.nat(), fc.nat(6), fc.oneof(piece, piece, fc.uint8Array({ maxLength: 2 })));

const damaged = fc.tuple(fc.constantFrom(...SAMPLES), fc.array(edit, { maxLength: 5 })).map(([sample, edits]) =>
  edits.reduce((bytes, [place, removed, inserted]) => {
    const at = place % (bytes.length + 1);
    return Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + removed)]);
  }, sample),
);
const jumble = fc.array(piece, { maxLength: 30, size: "max" }).map((pieces) => Buffer.concat(pieces));

function readTable(bytes, file) {
  const table = parseTable(bytes, file);
  return table.columns.map((name) => table.numbers(name).map((_, row) => table.lineOf(row)));
}

test.each([
  ["text", decodeText],
  ["JSON", parseJson],
  ["a table", readTable],
  ["parcel labels", (bytes, file) => parseLabels(bytes, file, "parcellation")],
  ["map labels", (bytes, file) => parseLabels(bytes, file, "maps")],
  ["motion", (bytes, file) => parseConfounds(bytes, file, "hcp").numbers("rot_z")],
  ["coordinates", parseCoordinates],
  ["selectors", parseSelectors],
])("any bytes are read as %s or refused by the file's name, and are left unchanged", (_, parse) => {
  fc.assert(
    fc.property(fc.oneof(damaged, damaged, jumble, fc.uint8Array()), (bytes) => {
      const before = Buffer.from(bytes);
      try {
        parse(bytes, "the.file");
      } catch (error) {
        if (!(error instanceof FornixError && error.message.startsWith("the.file"))) throw error;
      }
      return before.equals(bytes);
    }),
    { numRuns: 2000 },
  );
});
