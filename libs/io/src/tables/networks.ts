import { badInput } from "@fornix/errors";
import { faultAt, shown } from "./faults.js";
import { contentLines } from "./lines.js";
import { checkedName, columnNamed } from "./names.js";
import { checkRowLengths } from "./row-lengths.js";
import { alignHeader } from "./row-names.js";
import { cellAt, checkNoRowIsQuoted } from "./rows.js";
import { findNamedHeader } from "./named-header.js";
import { decodeNames } from "./text.js";

/** A table that gives each region its network. */
export interface NetworkTable {
  readonly file: string;
  /** In the file's order, each region once. `network` is undefined where it says `n/a`. */
  readonly rows: readonly { readonly region: string; readonly network?: string; readonly line: number }[];
}

const [REGION, NETWORK] = [/^regions?$/i, /^networks?$/i];

export function parseNetworks(bytes: Uint8Array, file: string): NetworkTable {
  const namesBoth = (cells: string[]): boolean =>
    [REGION, NETWORK].every((name) => cells.some((cell) => name.test(cell)));
  const found = findNamedHeader(contentLines(decodeNames(bytes, file), file), namesBoth, file);
  if (!found)
    throw badInput(`${file} has no header with the columns region and network. Add that line above the rows.`);
  const { separator, rows } = found;
  if (rows.length === 0) throw badInput(`${file} lists no regions.`);
  checkNoRowIsQuoted(rows, separator, file);
  const header = alignHeader(found.header, rows, separator, file);
  checkRowLengths(header, rows, separator, file);
  const [regionColumn, networkColumn] = [REGION, NETWORK].map((name) => columnNamed(header, name, file) ?? 0);

  const spellings = new Map<string, string>();
  const byRegion = new Map<string, NetworkTable["rows"][number]>();
  for (const row of rows) {
    const line = row.line.number;
    const [region, written] = [checkedName(cellAt(row, regionColumn), line, file), cellAt(row, networkColumn)];
    if (written === "") throw faultAt(file, line, `${shown(region)} has no network. Name one, or write n/a.`);
    const folded = checkedName(written, line, file).toLowerCase();
    if (!spellings.has(folded)) spellings.set(folded, written);
    const network = /^#?n\/a$|^na$/.test(folded) ? undefined : spellings.get(folded);
    const earlier = byRegion.get(region);
    if (!earlier) byRegion.set(region, { region, network, line });
    else if (earlier.network !== network)
      throw badInput(`${file}, lines ${earlier.line} and ${line}: ${shown(region)} is in two networks. Keep one.`);
  }
  return { file, rows: [...byRegion.values()] };
}
