import { Buffer, isUtf8 } from "node:buffer";

/**
 * Bytes 0x80 to 0x9F, where Windows-1252 differs from Latin-1; the five unassigned ones become U+FFFD.
 * Some releases of Node 20 decode "windows-1252" as Latin-1, so TextDecoder cannot be trusted with it.
 */
const BEYOND_LATIN_1 = "€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ";

/** UTF-8's accented letters and punctuation read byte by byte ("Ã©", "â€™"), which nobody writes on purpose. */
const UTF8_AS_LATIN_1 = /[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]/;

/** Windows-1252. A UTF-8 file that an old editor has added to is in both, and keeps the letters of both. */
export function decodeWindows1252(bytes: Buffer): string {
  const isMixed = UTF8_AS_LATIN_1.test(bytes.toString("latin1"));
  const utf16 = Buffer.allocUnsafe(2 * bytes.length);
  let end = 0;
  for (let at = 0; at < bytes.length;) {
    const byte = bytes[at];
    const length = isMixed ? utf8LengthAt(bytes, at) : 1;
    if (length > 1) {
      end += utf16.write(bytes.toString("utf8", at, at + length), end, "utf16le");
    } else {
      const code = byte >= 0x80 && byte < 0xa0 ? BEYOND_LATIN_1.charCodeAt(byte - 0x80) : byte;
      utf16[end++] = code & 0xff;
      utf16[end++] = code >> 8;
    }
    at += length;
  }
  return utf16.toString("utf16le", 0, end);
}

/** The length of the UTF-8 character that starts here, or 1 if none does. */
function utf8LengthAt(bytes: Buffer, at: number): number {
  if (bytes[at] < 0xc2 || (bytes[at + 1] & 0xc0) !== 0x80) return 1;
  const length = bytes[at] < 0xe0 ? 2 : bytes[at] < 0xf0 ? 3 : 4;
  return isUtf8(bytes.subarray(at, at + length)) ? length : 1;
}

/** Four letters or signs beyond ASCII in a row, or two of Shift JIS's pairs that start with a sign. */
const GARBLE = /[\xa1-\xffƒ‚ˆ‰Š‹ŒŽ˜š›œžŸ]{4}|(?:[ƒ‚ˆ‰˜][^\0-?]){2}/;

/** Where Cyrillic or East Asian text seems to have been read as Windows-1252, or -1: no Western word looks so. */
export const startOfGarble = (text: string): number => text.search(GARBLE);
