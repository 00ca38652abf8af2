import { Buffer, isUtf8 } from "node:buffer";
import { badInput } from "@fornix/errors";
import { decodeWindows1252, startOfGarble } from "./code-pages.js";
import { checkSize, faultAt, lineAt, pastLimit, shown } from "./faults.js";
import { MAX_DOCUMENT_BYTES, MAX_LINES, MAX_TEXT_BYTES } from "./limits.js";

const SAVE_AS_UTF8 = "Save it as UTF-8 text.";

/** What people mistake for text, by its first bytes. */
const OTHER_FORMATS: readonly (readonly [start: string, what: string])[] = [
  ["\x1f\x8b", "compressed with gzip. Unpack it first."],
  ["PK\x03\x04", `a spreadsheet, a document or a zip archive. ${SAVE_AS_UTF8}`],
  ["\xd0\xcf\x11\xe0", `an Excel or Word file. ${SAVE_AS_UTF8}`],
  ["{\\rtf", `rich text (RTF). ${SAVE_AS_UTF8}`],
  ["\xff\xfe\0\0", `in UTF-32. ${SAVE_AS_UTF8}`],
  ["\0\0\xfe\xff", `in UTF-32. ${SAVE_AS_UTF8}`],
  ["version https://git-lfs", 'a Git LFS pointer. Fetch its content with "git lfs pull".'],
  ["/annex/objects/", 'a git-annex pointer. Fetch its content with "datalad get".'],
];

// eslint-disable-next-line no-control-regex
const CONTROL_CHARACTER = /[\0-\x08\x0e-\x1f]/;
const DOS_END_OF_FILE = "\x1a";

/** Text in UTF-8, UTF-16 or Windows-1252, without its byte-order mark and with every line end as `\n`. */
export function decodeText(bytes: Uint8Array, file: string): string {
  checkSize(bytes, file, MAX_TEXT_BYTES);
  let text = decode(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), file);
  text = text.replace(/^\ufeff+/, "");
  if (text.endsWith(DOS_END_OF_FILE)) text = text.slice(0, -1);
  text = withPlainLineEnds(text, file);
  const control = text.search(CONTROL_CHARACTER);
  if (control >= 0) {
    const problem = `found the control character ${text.charCodeAt(control)}, so the file is binary or damaged.`;
    throw faultAt(file, lineAt(text, control), `${problem} ${SAVE_AS_UTF8}`);
  }
  return text;
}

/** For files whose words become names in the results, where a wrong guess at the code page would show. */
export function decodeNames(bytes: Uint8Array, file: string): string {
  checkSize(bytes, file, MAX_DOCUMENT_BYTES);
  const text = decodeText(bytes, file);
  const garble = isUtf8(bytes) || bytes.includes(0) ? -1 : startOfGarble(text);
  if (garble < 0) return text;
  const problem = `${shown(text.slice(garble, garble + 4))} suggests an encoding other than UTF-8 or Windows-1252.`;
  throw faultAt(file, lineAt(text, garble), `${problem} ${SAVE_AS_UTF8}`);
}

/** CR CR LF is one line end: Python's csv module writes it on Windows. */
function withPlainLineEnds(text: string, file: string): string {
  const lines = text.split(text.includes("\r") ? /\r\r?\n|[\r\n]/ : "\n", MAX_LINES + 2);
  if (lines.length - (lines.at(-1) === "" ? 1 : 0) > MAX_LINES || lines.length > MAX_LINES + 1) {
    throw pastLimit(file, MAX_LINES, "lines");
  }
  return text.includes("\r") ? lines.join("\n") : text;
}

function decode(bytes: Buffer, file: string): string {
  const start = bytes.toString("latin1", 0, 32);
  const other = OTHER_FORMATS.find(([signature]) => start.startsWith(signature));
  if (other) throw badInput(`${file} is ${other[1]}`);

  if (start.startsWith("\xff\xfe")) return decodeUtf16(bytes, "utf-16le", file);
  if (start.startsWith("\xfe\xff")) return decodeUtf16(bytes, "utf-16be", file);
  const unmarked = unmarkedUtf16(bytes);
  if (unmarked) return decodeUtf16(bytes, unmarked, file);
  if (isUtf8(bytes)) return bytes.toString("utf8");

  const marked = start.startsWith("\xef\xbb\xbf");
  const text = marked ? bytes.toString("utf8") : decodeWindows1252(bytes);
  if (!text.includes("\ufffd")) return text;
  const before = withPlainLineEnds(text.slice(0, text.indexOf("\ufffd")), file);
  const problem = marked
    ? "the file is marked as UTF-8, but this line is not."
    : "the file is neither UTF-8 nor Windows-1252, so it is binary or in another encoding.";
  throw faultAt(file, lineAt(before, before.length), `${problem} ${SAVE_AS_UTF8}`);
}

/** In UTF-16 of mostly Latin text every other byte is zero, which no other text has. */
function unmarkedUtf16(bytes: Buffer): "utf-16le" | "utf-16be" | undefined {
  const pairs = Math.min(bytes.length >> 1, 2048);
  let little = 0;
  let big = 0;
  for (let pair = 0; pair < pairs; pair++) {
    const [first, second] = [bytes[2 * pair], bytes[2 * pair + 1]];
    if (first !== 0 && second === 0) little++;
    if (first === 0 && second !== 0) big++;
  }
  return little > pairs / 2 ? "utf-16le" : big > pairs / 2 ? "utf-16be" : undefined;
}

function decodeUtf16(bytes: Buffer, encoding: "utf-16le" | "utf-16be", file: string): string {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw badInput(`${file} starts as UTF-16, but is cut short or damaged. ${SAVE_AS_UTF8}`);
  }
}
