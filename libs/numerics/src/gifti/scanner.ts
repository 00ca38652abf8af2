/** Splits a GIFTI file into arrays and their data as its bytes come, so that the XML parser has small, bounded jobs. */
import { badInput, formatBytes, tooLarge } from "@fornix/errors";
import { bufferOf } from "../shapes/formats/numbers.js";
import { MAX_METADATA_BYTES } from "../shapes/limits.js";
import { type GiftiArray, type GiftiHead, parseHead, parseLastArray, parseRoot } from "./markup.js";

export interface GiftiScanner {
  /** Gives each array that starts, followed by the text of its data in pieces. */
  push(chunk: Uint8Array): Generator<GiftiArray | string>;
  /** Refuses a file that is not complete. */
  end(): void;
  /** Known from the first array on. */
  head(): GiftiHead;
}

/** They make a document of the markup between two arrays' data. */
const [OPEN, CLOSE] = ["<GIFTI><DataArray><Data>", "</Data></DataArray></GIFTI>"];
const CDATA = "<![CDATA[";

function checkMarkupSize(length: number): void {
  if (length <= MAX_METADATA_BYTES) return;
  throw tooLarge(`it has more than ${formatBytes(MAX_METADATA_BYTES)} of XML around its data. Strip the metadata.`);
}

/** The next Data tag outside comments and CDATA. */
function findDataTag(text: string): RegExpExecArray | undefined {
  const opening = /<!--|<!\[CDATA\[|<Data\s*\/?>/g;
  for (let match = opening.exec(text); match; match = opening.exec(text)) {
    checkMarkupSize(match.index);
    if (match[0].startsWith("<Data")) return match;
    opening.lastIndex = text.indexOf(match[0] === CDATA ? "]]>" : "-->", opening.lastIndex);
    if (opening.lastIndex < 0) break;
  }
  checkMarkupSize(text.length);
  return undefined;
}

export function createGiftiScanner(): GiftiScanner {
  // With a character for each byte.
  let text = "";
  let [inData, hasCdata] = [false, false];
  let head: GiftiHead | undefined;
  // The arrays of a series mostly have the same markup, which is then parsed once.
  let previous: { markup: string; array: GiftiArray } | undefined;

  function parseArray(markup: string): GiftiArray {
    if (previous?.markup === markup) return previous.array;
    const root = parseRoot(`${head ? OPEN : ""}${markup}<Data>${CLOSE}`);
    head ??= parseHead(root);
    previous = { markup, array: parseLastArray(root) };
    return previous.array;
  }

  return {
    *push(chunk) {
      text += bufferOf(chunk).toString("latin1");
      for (;;) {
        if (!inData) {
          const tag = findDataTag(text);
          if (!tag) return;
          const markup = text.slice(0, tag.index);
          text = (tag[0].endsWith("/>") ? "</Data>" : "") + text.slice(tag.index + tag[0].length);
          [inData, hasCdata] = [true, false];
          yield parseArray(markup);
        }
        const end = text.indexOf("<");
        const data = end < 0 ? text : text.slice(0, end);
        text = text.slice(data.length);
        if (data) yield hasCdata ? data.replace(/[\]>]/g, "") : data;
        if (text.length < CDATA.length) return;
        inData = text.startsWith(CDATA);
        if (inData) [text, hasCdata] = [text.slice(CDATA.length), true];
      }
    },
    end() {
      if (inData) throw badInput("cut short inside its data. Copy or download the file again.");
      const root = parseRoot(`${head ? OPEN : ""}${text}`);
      head ??= parseHead(root);
    },
    head: () => head ?? { metadata: new Map(), labels: new Map(), arrayCount: NaN },
  };
}
