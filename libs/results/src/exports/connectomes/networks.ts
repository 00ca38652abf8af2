/** Which network each of a matrix's regions belongs to: by a user's table, or as the atlas names them. */
import { badInput, badRequest, counted, listSome, nearMatch } from "@fornix/errors";
import { fileSource, readWhole } from "@fornix/io/files";
import { type NetworkTable, parseNetworks } from "@fornix/io/tables";
import type { Notices } from "../notices.js";
import type { StoredTable } from "../store.js";
import { modulesOf } from "../table.js";

export interface Networks {
  /** In order of first appearance. */
  readonly names: readonly string[];
  /** For each region, its network's place among the names. */
  readonly members: readonly number[];
}

/** Each region's network, and all networks in their order. Undefined stands for none. */
interface Assignment {
  readonly found: readonly (string | undefined)[];
  readonly order: readonly (string | undefined)[];
}

const OTHER = "Other";

/** Schaefer's and Yan's "7Networks_LH_Vis_1". The 4S atlases write "LH_Vis_1", which only Yeo's names tell from an area. */
const NETWORK_LABELS = [
  /(?:^|_)\d+Networks_[LR]H_([^_]+)_/i,
  /(?:^|_)[LR]H_((?:Vis|VisCent|VisPeri|SomMot|DorsAttn|SalVentAttn|Limbic|Cont|Default|TempPar)[ABC]?)_(?:.*_)?\d+$/,
  // Gordon's "L_Default_1". Its "None" is no network.
  /^[LR]_(Auditory|CinguloOperc|Default|(?:Dorsal|Ventral)Attn|(?:Fronto|Medial)Parietal|ParietoOccip|Salience|SMhand|SMmouth|Visual)_\d+$/,
];

export const networkInLabel = (label: string): string | undefined =>
  NETWORK_LABELS.map((pattern) => pattern.exec(label)?.[1]).find(Boolean);

const quote = (names: readonly string[]): string =>
  listSome(
    names.map((name) => `"${name}"`),
    6,
  );

export const readNetworks = (file: string): NetworkTable => parseNetworks(readWhole(fileSource(file)), file);

export function assignNetworks(stored: StoredTable, table: NetworkTable | undefined, notices: Notices): Networks {
  const { found, order } = table ? assignByTable(stored, table, notices) : assignByAtlas(stored);
  const without = stored.axes.columns.filter((_, i) => found[i] === undefined);
  if (without.length > 0) {
    notices.warn(
      `The network "${OTHER}" stands for ${counted(without.length, "region")} without one: ${quote(without)}. --networks can name theirs.`,
    );
  }
  const names = [...new Set(order.map((name) => name ?? OTHER))];
  return { names, members: found.map((name) => names.indexOf(name ?? OTHER)) };
}

function assignByAtlas({ feature, axes }: StoredTable): Assignment {
  const modules = modulesOf(feature);
  const isStated = axes.columns.some((region) => modules.get(region));
  const found = axes.columns.map((region) => (isStated ? (modules.get(region) ?? undefined) : networkInLabel(region)));
  if (found.some(Boolean)) return { found, order: found };
  throw badRequest(
    `The regions of ${feature.name}, such as "${axes.columns[0]}", do not name their networks. Give --networks a table with the columns region and network.`,
  );
}

/** Names match as written, or else in another letter case if that leaves no doubt. */
function assignByTable({ feature, axes }: StoredTable, { file, rows }: NetworkTable, notices: Notices): Assignment {
  const regions = new Set(axes.columns);
  const exact = new Map(rows.map((row) => [row.region, row]));
  const spare = rows.filter(({ region }) => !regions.has(region));
  const matches = axes.columns.map((region) => {
    const alike = exact.has(region) ? [] : spare.filter((row) => row.region.toLowerCase() === region.toLowerCase());
    return alike.length === 1 ? alike[0] : exact.get(region);
  });
  const used = new Set(matches);
  const unknown = rows.filter((row) => !used.has(row));
  const missing = axes.columns.filter((_, i) => !matches[i]);
  if (missing.length > 0) {
    const near = nearMatch(
      missing[0],
      unknown.map(({ region }) => region),
    );
    const stray = near === undefined ? unknown.at(0) : exact.get(near);
    const hint = stray ? ` Line ${stray.line} has "${stray.region}", which is none of its regions.` : "";
    throw badInput(
      `${file} lacks ${counted(missing.length, "region")} of ${feature.name}: ${quote(missing)}.${hint} Give each region a row, with its name as in the feature's table.`,
    );
  }
  if (unknown.length > 0) {
    const names = quote(unknown.map(({ region }) => region));
    notices.warn(`${file} lists ${counted(unknown.length, "region")} that ${feature.name} does not have: ${names}.`);
  }
  const found = matches.map((row) => row?.network);
  const present = new Set(found);
  return { found, order: rows.map(({ network }) => network).filter((network) => present.has(network)) };
}
