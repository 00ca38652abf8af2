import { lineAt, pastLimit } from "./faults.js";
import { MAX_ROW_LENGTH } from "./limits.js";

/** A line of a table or list. It holds line ends only where a quoted cell does. */
export interface Line {
  /** From 1, as an editor counts. */
  readonly number: number;
  readonly text: string;
  /** The comment just above, which may be a header in disguise. */
  readonly comment?: Line;
}

const FILLED = /[^\s;,]/;
/** Spreadsheets write their error values with a `#`; skipping those would lose a row. */
const COMMENT = /^\s*#(?!N\/A|DIV\/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)/i;
const EXCEL_SEPARATOR_HINT = /^sep=.$/i;

/** The lines that are neither blank nor comments. */
export function contentLines(text: string, file: string): Line[] {
  const lines: Line[] = [];
  let comment: Line | undefined;
  for (let start = 0, number = 1; start < text.length;) {
    let line = text.slice(start, endOfLine(text, start));
    if (line.length <= MAX_ROW_LENGTH && line.includes('"') && !COMMENT.test(line)) {
      line = text.slice(start, endOfQuotedLine(text, start));
    }
    if (line.length > MAX_ROW_LENGTH) throw pastLimit(`${file}, line ${number},`, MAX_ROW_LENGTH, "characters");
    if (COMMENT.test(line)) {
      comment = { number, text: line };
    } else if (FILLED.test(line) && !(number === 1 && EXCEL_SEPARATOR_HINT.test(line))) {
      lines.push({ number, text: line, comment });
      comment = undefined;
    }
    start += line.length + 1;
    number += lineAt(line, line.length);
  }
  return lines;
}

/** Where the quote that opens at `open` closes, or -1. */
export function closingQuote(text: string, open: number): number {
  let at = text.indexOf('"', open + 1);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}

function endOfLine(text: string, from: number): number {
  const end = text.indexOf("\n", from);
  return end < 0 ? text.length : end;
}

const END_OF_CELL = / *(?:[\t;,\n]|$)/y;

/** A quote continues the line only if it encloses a whole cell, so that a stray one is plain text. */
function endOfQuotedLine(text: string, start: number): number {
  let atCellStart = true;
  let at = start;
  for (; at < text.length && text[at] !== "\n"; at++) {
    const character = text[at];
    if (character === '"' && atCellStart && text[at + 1] !== "\n") {
      const close = closingQuote(text, at);
      END_OF_CELL.lastIndex = close + 1;
      if (close >= 0 && END_OF_CELL.test(text)) at = close;
    }
    if (character !== " ") atCellStart = character === "\t" || character === ";" || character === ",";
  }
  return at;
}
