import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { decodeText, parseLabels, parseTable } from "./index.js";
import { raw, utf16be, utf16le, utf8 } from "./testing/bytes.js";

const decode = (bytes) => decodeText(bytes, "f.txt");

test("any text comes back from UTF-8 and from marked UTF-16 in either order", () => {
  fc.assert(
    fc.property(fc.string({ unit: "grapheme" }), (words) => {
      const text = `a${words}`;
      const marked = `\ufeff${text}`;
      for (const bytes of [utf8(text), utf8(marked), utf16le(marked), utf16be(marked)])
        expect(decode(bytes)).toBe(text);
    }),
  );
});

test("UTF-16 without a mark is recognised", () => {
  const text = "index\tname\n1\tPrécuneus 脑\n";
  expect([utf16le(text), utf16be(text)].map(decode)).toEqual([text, text]);
});

test("bytes that are not UTF-8 are Windows-1252, not Latin-1", () => {
  const assigned = Array.from({ length: 32 }, (_, i) => 0x80 + i).filter((b) => ![129, 141, 143, 144, 157].includes(b));
  // Python: bytes(assigned).decode("cp1252")
  expect(decode(Uint8Array.from(assigned))).toBe("€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ");
  expect(decode(raw("Heschl\x92s, caud\xe9, \x84Fu\xdf\x93"))).toBe("Heschl’s, caudé, „Fuß“");
});

test("a Windows-1252 letter added to a UTF-8 file does not garble the rest", () => {
  expect(decode(Buffer.concat([utf8("Précuneus’ 脑\n"), raw("caud\xe9")]))).toBe("Précuneus’ 脑\ncaudé");
});

test("only the bytes of a view are read", () => {
  expect(decode(utf8("abcdef").subarray(2, 4))).toBe("cd");
});

test("every kind of line end becomes LF", () => {
  expect(decode(utf8("a\r\nb\rc\nd\r\r\ne\r\rf\n\x1a"))).toBe("a\nb\nc\nd\ne\n\nf\n");
});

test.each([
  ["gzip", gzipSync("a\tb"), /f.txt is compressed with gzip/],
  ["a workbook", raw("PK\x03\x04rest"), /f.txt is a spreadsheet/],
  ["rich text", raw("{\\rtf1\\ansi"), /rich text/],
  ["UTF-32", raw("\xff\xfe\0\0a\0\0\0"), /UTF-32/],
  ["a git-annex pointer", raw("/annex/objects/MD5E-s1--0.tsv\n"), /datalad get/],
  ["a Git LFS pointer", raw("version https://git-lfs.github.com/spec/v1\n"), /git lfs pull/],
  ["binary content", raw("ab\ncd\0\0\0\0"), /line 2: .*binary or damaged/],
  ["UTF-16 that is cut short", utf16le("\ufeffabc").subarray(0, 7), /UTF-16, but is cut short/],
  ["a false UTF-8 mark", raw("\xef\xbb\xbfa\rcaud\xe9"), /line 2: .*marked as UTF-8/],
  ["a byte that Windows-1252 lacks", raw("a\n\x81"), /line 2: .*neither UTF-8 nor Windows-1252/],
])("%s is refused with the cause", (_, bytes, message) => {
  expect(() => decode(bytes)).toThrow(message);
});

test("another code page is refused where it would garble names, and ignored among notes", () => {
  // Python: "Кора".encode("cp1251")
  const bytes = raw("index\tname\n1\t\xca\xee\xf0\xe0\n");
  expect(() => parseLabels(bytes, "f", "parcellation")).toThrow(/line 2: .*Save it as UTF-8/);
  expect([...parseTable(bytes, "f").numbers("index")]).toEqual([1]);
});

test("Shift JIS is refused, though half of its bytes are ASCII, and Western punctuation is not", () => {
  // Python: "ニューロン".encode("cp932")
  expect(() => parseLabels(raw("\x83j\x83\x85\x81[\x83\x8d\x83\x93\n"), "f", "maps")).toThrow(/Save it as UTF-8/);
  expect(() => parseLabels(raw("\x83E\x83G\n"), "f", "maps")).toThrow(/Save it as UTF-8/);
  expect(parseLabels(raw("\x93A\x94\x96\x93\x8cil\x94\x85\n"), "f", "maps").names).toEqual(["“A”–“Œil”…"]);
});
