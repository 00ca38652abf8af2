import { distance } from "fastest-levenshtein";

/** Names of at least this length may be two edits apart. Among shorter ones, two edits make another word. */
const MIN_LENGTH_FOR_TWO_EDITS = 7;

/** Insertions, deletions and replacements; two neighbours that changed places count as one. */
function countEdits(written: string, name: string): number {
  let edits = distance(written, name);
  for (let i = 0; edits > 1 && edits <= 3 && i + 1 < written.length; i++) {
    const swapped = written.slice(0, i) + written[i + 1] + written[i] + written.slice(i + 2);
    edits = Math.min(edits, 1 + distance(swapped, name));
  }
  return edits;
}

function isClose(written: string, name: string, edits: number): boolean {
  const length = Math.max(written.length, name.length);
  if (length > 2) return edits <= (length >= MIN_LENGTH_FOR_TWO_EDITS ? 2 : 1);
  // Of two characters, one that is replaced leaves too little to go by.
  const [shorter, longer] = [written, name].sort((a, b) => a.length - b.length);
  return shorter !== "" && [...shorter].every((each) => longer.includes(each)) && edits <= 1;
}

/** The known name that `written` most likely misspells, letter case aside: within one edit, or two if it is long. */
export function nearMatch(written: string, known: Iterable<string>): string | undefined {
  let best: { name: string; edits: number } | undefined;
  for (const name of known) {
    const [a, b] = [written.toLowerCase(), name.toLowerCase()];
    const edits = countEdits(a, b);
    if (edits < (best?.edits ?? Infinity) && isClose(a, b, edits)) best = { name, edits };
  }
  return best?.name;
}

/** "a, b, c and 7 more". */
export function listSome(names: readonly string[], most = 12): string {
  return names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");
}

/** A sentence to follow "unknown name": the near match, else some of what there is. */
export function suggest(written: string, known: readonly string[]): string {
  const match = nearMatch(written, known);
  if (match !== undefined) return `Did you mean "${match}"?`;
  return known.length === 0 ? "There are none to choose from." : `Choose from: ${listSome(known)}.`;
}

/** "1 volume", "2 volumes". */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** A size in binary units, such as "1.5 GiB". */
export function formatBytes(bytes: number): string {
  const units = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length - 1);
  const size = bytes / 1024 ** power;
  return `${Number(size.toFixed(size < 10 ? 1 : 0))} ${units[power]}`;
}
