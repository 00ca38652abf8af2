import { sha256 } from "@fornix/io/files";

const MAX_LENGTH = 40;
const DIGEST_LENGTH = 8;

/** Only the letters and digits that BIDS allows in a label. */
export const alphanumeric = (text: string): string =>
  text
    .normalize("NFKD")
    .replace(/[^a-zA-Z0-9]/g, "")
    .slice(0, MAX_LENGTH);

/**
 * A label for each value, which no other has in any letter case: some file systems ignore it. Values that would share
 * a label get a digest added, but for one that is spelled as its label.
 */
export function labelsFor(values: Iterable<string>, wordOf: (value: string) => string): Map<string, string> {
  const rivals = new Map<string, string[]>();
  for (const value of new Set(values)) {
    const folded = alphanumeric(wordOf(value)).toLowerCase();
    rivals.set(folded, [...(rivals.get(folded) ?? []), value]);
  }
  const labels = new Map<string, string>();
  const taken = new Set(rivals.keys());
  for (const [folded, sharing] of rivals) {
    const exact = sharing.filter((value) => wordOf(value) === alphanumeric(wordOf(value)));
    const owners = sharing.length === 1 ? sharing : exact;
    for (const value of sharing) {
      let label = alphanumeric(wordOf(value));
      if (folded === "" || owners.length !== 1 || owners[0] !== value) {
        do label += `x${sha256(value).slice(0, DIGEST_LENGTH)}`;
        while (taken.has(label.toLowerCase()));
      }
      taken.add(label.toLowerCase());
      labels.set(value, label);
    }
  }
  return labels;
}
