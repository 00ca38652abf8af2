/** FreeSurfer's `.stats` files: a header of lines that start with `#`, then a table split by white space. */
import { badInput } from "@fornix/errors";
import { faultAt, shown } from "./faults.js";
import { decodeText } from "./text.js";

export const CORTEX_TABLES = ["aparc", "aparc.a2009s", "aparc.DKTatlas"] as const;
export const VOLUME_TABLES = ["aseg", "wmparc"] as const;

/** The files of a subject's `stats` folder. Each is an item of the data type FreeSurfer, under this name. */
export const STATS_FILES: readonly string[] = [
  ...VOLUME_TABLES.map((table) => `${table}.stats`),
  ...CORTEX_TABLES.flatMap((table) => [`lh.${table}.stats`, `rh.${table}.stats`]),
];

export interface StatsRow {
  /** Its StructName, or a measure's second field. */
  readonly name: string;
  readonly line: number;
  /** NaN where FreeSurfer wrote "nan". It throws for a cell that is no number. */
  readonly value: (column?: string) => number;
}

export interface StatsFile {
  readonly file: string;
  /** The rest of each header line, by its first word in lower case, such as "hemi". */
  readonly header: ReadonlyMap<string, string>;
  /** The `# Measure` lines. */
  readonly measures: readonly StatsRow[];
  readonly rows: readonly StatsRow[];
  /** FreeSurfer ends every line, so a file that does not may have been cut. */
  readonly endsLine: boolean;
}

export const RESTORE_STATS = "Copy it again, or let FreeSurfer write it anew.";

function parseNumber(cell: string, file: string, line: number): number {
  if (/^[+-]?nan$/i.test(cell)) return NaN;
  if (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(cell)) return Number(cell);
  throw faultAt(file, line, `${shown(cell)} is not a number as FreeSurfer writes one. ${RESTORE_STATS}`);
}

/** "Cortex, NumVert, Number of Vertices, 134283, unitless". Release 6 leaves out the comma after one name. */
function parseMeasure(text: string, file: string, line: number): StatsRow {
  // A comma between digits is kept, so that a decimal comma is refused and not read as two fields.
  const fields = text.split(/(?<!\d),|,(?!\d)/).map((field) => field.trim());
  if (fields.length < 4) throw faultAt(file, line, `the measure is incomplete. ${RESTORE_STATS}`);
  return { name: fields[1].split(/\s/)[0], line, value: () => parseNumber(fields[fields.length - 2], file, line) };
}

function parseRow(text: string, columns: readonly string[], file: string, line: number): StatsRow {
  const cells = text.split(/\s+/);
  if (cells.length !== columns.length) {
    const problem = `the row has ${cells.length} of ${columns.length} columns, so the file is cut short or damaged.`;
    throw faultAt(file, line, `${problem} ${RESTORE_STATS}`);
  }
  function cell(column: string): string {
    const place = columns.indexOf(column.toLowerCase());
    if (place < 0) throw badInput(`${file} has no column ${column}, so it is another kind of table. ${RESTORE_STATS}`);
    return cells[place];
  }
  return { name: cell("StructName"), line, value: (column = "") => parseNumber(cell(column), file, line) };
}

export function parseStats(bytes: Uint8Array, file: string): StatsFile {
  const text = decodeText(bytes, file);
  const header = new Map<string, string>();
  const [measures, rows]: StatsRow[][] = [[], []];
  for (const [i, line] of text.split("\n").entries()) {
    const content = line.trim();
    if (content.startsWith("#")) {
      const [, key = "", rest = ""] = /^#\s*(\S+)\s*(.*)/.exec(content) ?? [];
      if (key.toLowerCase() === "measure") measures.push(parseMeasure(rest, file, i + 1));
      else header.set(key.toLowerCase(), rest);
    } else if (content !== "") {
      const columns = header.get("colheaders")?.toLowerCase().split(/\s+/);
      if (!columns)
        throw faultAt(file, i + 1, `expected FreeSurfer's header, down to "# ColHeaders". ${RESTORE_STATS}`);
      rows.push(parseRow(content, columns, file, i + 1));
    }
  }
  if (rows.length === 0) throw badInput(`${file} has no rows, so it is empty or cut short. ${RESTORE_STATS}`);
  const announced = header.get("nrows");
  if (announced !== undefined && Number(announced) !== rows.length) {
    throw badInput(
      `${file} has ${rows.length} rows, but its header says ${announced}, so it is cut short or was edited. ${RESTORE_STATS}`,
    );
  }
  return { file, header, measures, rows, endsLine: /\n\s*$/.test(text) };
}
