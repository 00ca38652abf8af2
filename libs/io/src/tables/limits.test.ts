import * as tables from "./index.js";
import { utf8 } from "./testing/bytes.js";

const { decodeText, parseCoordinates, parseJson, parseSelectors, parseTable } = tables;
const parseLabels = (bytes, file) => tables.parseLabels(bytes, file, "maps");
const nested = (open, close, depth) => open.repeat(depth) + close.repeat(depth);
const document = () => new Uint8Array(tables.MAX_DOCUMENT_BYTES + 1);
const widestRow = `a${"\t".repeat(tables.MAX_COLUMNS - 1)}b\n`;

test.each([
  ["bytes of text", decodeText, () => new Uint8Array(tables.MAX_TEXT_BYTES + 1), /128 MiB/],
  ["bytes of JSON", parseJson, document, /16 MiB/],
  ["bytes of labels", parseLabels, document, /16 MiB/],
  ["bytes of coordinates", parseCoordinates, document, /16 MiB/],
  ["bytes of selectors", parseSelectors, document, /16 MiB/],
  ["bytes of XML", parseLabels, () => utf8("<atlas>".padEnd(tables.MAX_XML_BYTES + 1)), /4 MiB/],
  ["lines", parseTable, () => utf8("1\r".repeat(tables.MAX_LINES + 1)), /500000 lines/],
  ["characters in a row", parseTable, () => utf8("a".repeat(tables.MAX_ROW_LENGTH + 1)), /line 1, .* characters/],
  ["columns", parseTable, () => utf8(`a\t${widestRow}`), /20000 columns/],
  ["cells", parseTable, () => utf8(widestRow.repeat(tables.MAX_CELLS / tables.MAX_COLUMNS + 1)), /cells/],
  ["levels of JSON", parseJson, () => utf8(nested("[", "]", 100_000)), /nesting/],
  ["levels of XML", parseLabels, () => utf8(nested("<atlas>", "</atlas>", 10_000)), /nesting/],
  ["XML entities", parseLabels, () => utf8('<!DOCTYPE atlas [<!ENTITY a "aa">]><atlas>&a;</atlas>'), /entities/],
])("too many %s are refused", (_, parse, bytes, message) => {
  expect(() => parse(bytes(), "f")).toThrow(
    expect.objectContaining({ kind: "too-large", message: expect.stringMatching(message) }),
  );
});

test("a file at a limit is read", () => {
  expect(parseTable(utf8(widestRow), "f").columns).toEqual(["a", "b"]);
  expect(decodeText(utf8("\n".repeat(tables.MAX_LINES)), "f")).toHaveLength(tables.MAX_LINES);
});
