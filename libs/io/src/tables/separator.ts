import { closingQuote, type Line } from "./lines.js";

/** A space stands for any run of spaces and tabs; a line end, for a file of one column. */
export type Separator = "\t" | ";" | "," | " " | "\n";

/** In order of precedence. */
export const SEPARATORS = ["\t", ";", ",", " "] as const;

/** The line without its quoted stretches. */
function outsideQuotes(text: string): string {
  let outside = "";
  let from = 0;
  for (let open = text.indexOf('"'); open >= 0; open = text.indexOf('"', open + 1)) {
    if (open > 0 && !/[\s;,]/.test(text[open - 1])) continue;
    const close = closingQuote(text, open);
    if (close < 0) break;
    outside += text.slice(from, open + 1);
    from = open = close;
  }
  return outside + text.slice(from);
}

/** In how many lines a separator occurs outside quotes. Tabs and spaces that only pad lines do not count. */
export function linesWith(separator: Separator, lines: readonly Line[]): number {
  let inside = 0;
  let anywhere = 0;
  for (const line of lines) {
    const text = outsideQuotes(line.text);
    if (text.includes(separator)) anywhere++;
    const trimmed = text.trim();
    if (trimmed.includes(separator) || (separator === " " && trimmed.includes("\t"))) inside++;
  }
  return separator === " " || inside === 0 ? inside : anywhere;
}

/**
 * The separators that occur in most lines, best first; then those in half, as with a title above a single row; and
 * lastly none at all. Lines that lack every separator (titles, rows that end early) have no say.
 */
export function* likelySeparators(lines: readonly Line[]): Generator<Separator, void> {
  const divided = lines.filter(({ text }) => /[\t;, ]/.test(text.trim()));
  // Commas and spaces in just a few lines are the prose above a single column.
  const candidates = divided.length < lines.length / 2 ? (["\t", ";"] as const) : SEPARATORS;
  const ties: Separator[] = [];
  for (const separator of candidates) {
    const share =
      linesWith(separator, separator === "," ? divided.filter(mayHaveCommaCells) : divided) / divided.length;
    if (share > 0.5) yield separator;
    if (share === 0.5) ties.push(separator);
  }
  yield* ties;
  yield "\n";
}

/** Not so "0,25 1,5": those are numbers with decimal commas, between spaces. */
const mayHaveCommaCells = ({ text }: Line): boolean => /[^\d ,eE+-]|, | ,/.test(text) || !/\d +[+-]?\d/.test(text);
