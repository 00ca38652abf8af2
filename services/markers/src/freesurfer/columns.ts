/** Puts a file's rows under release 7's names. Whatever does not fit is refused or told of. */
import { badInput, listSome } from "@fornix/errors";
import { CORTEX_TABLES, RESTORE_STATS, type StatsFile, type StatsRow } from "@fornix/io/tables";
import { GLOBAL_MEASURES, modernName, RETIRED_MEASURES } from "./structures.js";

type Warn = (message: string) => void;

/** A whole table accounts for the cortex's vertices, and no one region has as much as the rest of this. */
const MIN_SHARE_OF_VERTICES = 0.95;

interface Matched {
  /** One for each name. */
  readonly found: readonly (StatsRow | undefined)[];
  readonly unknown: readonly string[];
}

function matchRows(rows: readonly StatsRow[], names: readonly string[], file: string): Matched {
  const places = new Map(names.map((name, place) => [name.toLowerCase(), place]));
  const found = names.map((): StatsRow | undefined => undefined);
  const unknown: string[] = [];
  for (const row of rows) {
    const place = places.get(modernName(row.name).toLowerCase());
    if (place === undefined) unknown.push(row.name);
    else if (!found[place]) found[place] = row;
    else throw badInput(`${file} has ${names[place]} in line ${found[place].line} and in line ${row.line}. Keep one.`);
  }
  return { found, unknown };
}

function warnOfUnknown(unknown: readonly string[], name: string, warn: Warn): void {
  if (unknown.length > 0) warn(`Not stored, since FreeSurfer 7's ${name} has no such entry: ${unknown.join(", ")}.`);
}

/** The cortex's tables do not say how many rows they have. */
function isCutShort({ rows, measures, endsLine, header }: StatsFile, { found }: Matched): boolean {
  if (header.has("nrows") || found.at(-1)) return false;
  const total = measures.find(({ name }) => name.toLowerCase() === "numvert")?.value() ?? 0;
  return !endsLine || rows.reduce((sum, row) => sum + row.value("NumVert"), 0) < MIN_SHARE_OF_VERTICES * total;
}

/** Refuses a file whose header says that it is not the one that `name`, such as "lh.aparc.stats", stands for. */
function checkIdentity({ file, header }: StatsFile, name: string): void {
  const [, hemisphere, table] = /^([lr]h)\.(.*)\.stats$/.exec(name) ?? [];
  if (!hemisphere) return;
  const annotation = /([lr]h)\.([^/\\]*?)(?:40)?\.annot$/i.exec(header.get("annotationfile") ?? "");
  const stated = (header.get("hemi") ?? annotation?.[1])?.toLowerCase();
  if (stated && stated !== hemisphere)
    throw badInput(`${file} is of the hemisphere ${stated}, by its header. Were the two files swapped or copied?`);
  const other = CORTEX_TABLES.find((each) => each !== table && each === annotation?.[2]);
  if (other) throw badInput(`${file} is a table of ${other}, by its header, and not of ${table}. ${RESTORE_STATS}`);
}

/** The row of each of `structures`. Warnings name the file by `name` alone, so that a cohort's can be told as one. */
export function findStructures(
  stats: StatsFile,
  name: string,
  structures: readonly string[],
  warn: Warn,
): Matched["found"] {
  const { file, rows } = stats;
  checkIdentity(stats, name);
  const matched = matchRows(rows, structures, file);
  const { found, unknown } = matched;
  if (unknown.length > rows.length / 2)
    throw badInput(`${file} is another kind of table: it has ${listSome(unknown, 3)}. ${RESTORE_STATS}`);
  if (isCutShort(stats, matched))
    throw badInput(`${file} is cut short: it ends with ${rows[rows.length - 1].name}. ${RESTORE_STATS}`);
  warnOfUnknown(unknown, name, warn);
  const lacking = structures.filter((_, place) => !found[place]);
  const doubt = found.at(-1) ? "" : " Check that the file is not cut short.";
  if (lacking.length > 0) warn(`NaN, since ${name} has no such row: ${listSome(lacking)}.${doubt}`);
  return found;
}

/** The values of GLOBAL_MEASURES. */
export function readGlobalMeasures({ measures, file }: StatsFile, warn: Warn): Float64Array {
  const { found, unknown } = matchRows(measures, GLOBAL_MEASURES, file);
  warnOfUnknown(
    unknown.filter((name) => !RETIRED_MEASURES.includes(name)),
    "aseg.stats",
    warn,
  );
  // Release 6 brought this one.
  const lacking = GLOBAL_MEASURES.filter((name, place) => !found[place] && name !== "VentricleChoroidVol");
  if (lacking.length > 0) warn(`NaN, since aseg.stats has no such measure: ${listSome(lacking)}.`);
  return Float64Array.from(found, (measure) => measure?.value() ?? NaN);
}
