/** The label files of built-in atlases. Their layouts are known, so nothing is guessed. */
import { badInput, type FornixError } from "@fornix/errors";
import type { Point } from "@fornix/images";
import { decodeText, type LabelFile, parseLabels } from "@fornix/io/tables";
import type { Columns, LabelFormat } from "./atlas.js";

interface Row {
  readonly line: number;
  readonly cells: readonly string[];
}

const damaged = (file: string, line: number, problem: string): FornixError =>
  badInput(`${file}, line ${line}: ${problem}. It is not the file that was expected; delete it to download it again.`);

export function readLabels(
  bytes: Uint8Array,
  file: string,
  format: LabelFormat,
  of: "parcellation" | "maps",
): LabelFile {
  if (format === "standard") return parseLabels(bytes, file, of);
  const text = decodeText(bytes, file);
  if (format === "aal-xml") return labelsIn(aalRows(text), { separator: " ", value: 0, name: 1 }, file);
  return labelsIn(parseRows(text, format), format, file);
}

/** The first three columns. */
export function readPoints(bytes: Uint8Array, file: string): Point[] {
  return parseRows(decodeText(bytes, file), { separator: "\t" }).map((row) => {
    const [x, y, z] = [0, 1, 2].map((column) => Number(requireCell(row, column, file)));
    if (![x, y, z].every(Number.isFinite)) throw damaged(file, row.line, "expected x, y and z");
    return [x, y, z];
  });
}

function parseRows(text: string, { separator, skip = 0 }: Pick<Columns, "separator" | "skip">): Row[] {
  return text
    .split("\n")
    .flatMap((line, i) => (i < skip || /^\s*(#|$)/.test(line) ? [] : [{ line: i + 1, cells: split(line, separator) }]));
}

function split(line: string, separator: Columns["separator"]): string[] {
  if (separator === " ") return line.trim().split(/\s+/);
  const cells = `${line}${separator}`.matchAll(new RegExp(`(?:"((?:[^"]|"")*)"|([^${separator}]*))${separator}`, "gy"));
  return Array.from(cells, (cell) => (cell.at(1)?.replaceAll('""', '"') ?? cell[2]).trim());
}

/** `<label><index>2001</index><name>Precentral_L</name></label>` */
function aalRows(text: string): Row[] {
  const [head, ...elements] = text.split("<label>");
  let line = head.split("\n").length;
  return elements.map((element) => {
    const cells = ["index", "name"].map(
      (tag) => new RegExp(`<${tag}>([^<]*)</${tag}>`).exec(element)?.[1].trim() ?? "",
    );
    const row = { line, cells };
    line += element.split("\n").length - 1;
    return row;
  });
}

function requireCell({ line, cells }: Row, column: number, file: string): string {
  if (!cells[column]) throw damaged(file, line, `column ${column + 1} is empty`);
  return cells[column];
}

function labelsIn(all: readonly Row[], { name, value, without }: Columns, file: string): LabelFile {
  const rows = typeof name === "string" ? all.slice(1) : all;
  if (rows.length === 0) throw damaged(file, 1, "there are no labels");
  function placeOf(column: number | string): number {
    const place = typeof column === "number" ? column : all[0].cells.findIndex((cell) => cell.toLowerCase() === column);
    if (place < 0) throw damaged(file, all[0].line, `there is no column "${column}"`);
    return place;
  }
  const nameOf = (row: Row): string => requireCell(row, placeOf(name), file).replace(without ?? "", "");
  if (value === undefined) return { kind: "names", names: rows.map(nameOf) };
  const names = new Map<number, string>();
  for (const row of rows) {
    const cell = requireCell(row, placeOf(value), file);
    if (!/^\d{1,9}$/.test(cell)) throw damaged(file, row.line, "the value is not a whole number");
    if (names.has(Number(cell))) throw damaged(file, row.line, `the value ${cell} is named twice`);
    names.set(Number(cell), nameOf(row));
  }
  names.delete(0);
  return { kind: "values", labels: [...names].sort(([a], [b]) => a - b).map(([value, name]) => ({ value, name })) };
}
