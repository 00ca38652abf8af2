import { badInput, FornixError } from "@fornix/errors";
import { checkSize, faultAt, shown } from "./faults.js";
import { fromDeclaredEncoding, isXml, readFslAtlas, type FslAtlas } from "./fsl-atlas.js";
import { chooseLabels, type LabelFile, type ValueReading } from "./label-choice.js";
import type { Label, Reading } from "./label-columns.js";
import { readLabelTable } from "./label-table.js";
import { MAX_XML_BYTES } from "./limits.js";
import { contentLines, type Line } from "./lines.js";
import { checkedName } from "./names.js";
import { unquoted } from "./rows.js";
import { decodeNames } from "./text.js";

interface Sorted {
  readonly sound: ValueReading[];
  readonly faults: FornixError[];
}

type Labelled = "parcellation" | "maps";

const BACKGROUND = /^(?:background|bg|unknown|unlabell?ed|unclassified|empty|none|clear label|\?+|)$/i;

/** A list of names, a table of values and names, or XML. Maps always get names, in the order of the volumes. */
export function parseLabels(bytes: Uint8Array, file: string, of: Labelled): LabelFile {
  const utf8 = fromDeclaredEncoding(bytes, file);
  const text = decodeNames(utf8, file);
  if (isXml(text)) {
    checkSize(bytes, file, MAX_XML_BYTES);
    return fromFslAtlas(readFslAtlas(text, file), of, file);
  }
  const lines = contentLines(text, file);
  if (lines.length === 0) throw badInput(`${file} is empty, but should hold labels.`);
  const table = readLabelTable(lines, file);
  if (table?.kind === "names") return table;
  if (table?.kind === "values") return fromReadings(table.readings, of, file);
  const list = { kind: "names", names: readNames(lines, file) } as const;
  const { sound } = sortOut(table?.readings ?? [], of, file);
  if (sound.length === 0) return list;
  return of === "maps" ? chooseMapLabels({ ...list, readings: sound }, sound, file) : { ...list, readings: sound };
}

function fromReadings(readings: readonly Reading[], of: Labelled, file: string): LabelFile {
  const { sound, faults } = sortOut(readings, of, file);
  if (sound.length === 0) throw faults[0];
  const table = { kind: "values", labels: sound[0].labels, ...(sound.length > 1 && { readings: sound }) } as const;
  return of === "maps" ? chooseMapLabels(table, sound, file) : table;
}

/** Tells the readings that could fit some atlas from those that repeat a value, or leave a gap among maps. */
function sortOut(readings: readonly Reading[], of: Labelled, file: string): Sorted {
  const result: Sorted = { sound: [], faults: [] };
  for (const { source, labels } of readings) {
    try {
      const read = fromTable(labels, of, file);
      const regions = read.kind === "values" ? read.labels : read.names.map((name, i) => ({ value: i + 1, name }));
      result.sound.push({ source, labels: regions });
    } catch (error) {
      if (!(error instanceof FornixError)) throw error;
      result.faults.push(error);
    }
  }
  return result;
}

/** Maps are numbered without gaps, so the file alone decides their labels. */
function chooseMapLabels(labels: LabelFile, [first]: readonly ValueReading[], file: string): LabelFile {
  const numbers = first.labels.map(({ value }) => value);
  const chosen = chooseLabels(labels, numbers, file);
  return chosen.kind === "names" ? chosen : { kind: "names", names: chosen.labels.map(({ name }) => name) };
}

function fromFslAtlas({ indexes, labels }: FslAtlas, of: Labelled, file: string): LabelFile {
  if (indexes === "values") return fromTable(labels, of, file);
  const volumes = sorted(labels, file);
  if (of === "maps") return mapNames(volumes, 0, file);
  return parcelNames(
    volumes.map((label) => ({ ...label, value: label.value + 1 })),
    file,
  );
}

function fromTable(table: readonly Label[], of: Labelled, file: string): LabelFile {
  const labels = sorted(table, file);
  const regions = labels.filter(({ value, name }) => value !== 0 || (of === "maps" && !BACKGROUND.test(name)));
  if (regions.length === 0) throw badInput(`${file} names no region. Add a row for each.`);
  return of === "maps" ? mapNames(regions, regions[0].value > 0 ? 1 : 0, file) : parcelNames(regions, file);
}

function sorted(labels: readonly Label[], file: string): Label[] {
  // MRtrix lists a value once for each structure that it merges, all under one name.
  const ordered = labels
    .toSorted((a, b) => a.value - b.value)
    .filter(({ value, name }, i, all) => i === 0 || value !== all[i - 1].value || name !== all[i - 1].name);
  const repeat = ordered.findIndex((label, i) => i > 0 && label.value === ordered[i - 1].value);
  if (repeat < 0) return ordered;
  const { value, line } = ordered[repeat];
  throw faultAt(file, line, `the value ${value} was already named on line ${ordered[repeat - 1].line}. Remove one.`);
}

const parcelNames = (labels: readonly Label[], file: string): LabelFile => ({
  kind: "values",
  labels: labels.map(({ value, name, line }) => ({ value, name: checkedName(name, line, file) })),
});

function mapNames(labels: readonly Label[], first: number, file: string): LabelFile {
  const names = labels.map(({ value, name, line }, map) => {
    if (value === first + map) return checkedName(name, line, file);
    throw faultAt(file, line, `expected the index ${first + map}, but found ${value}. Number the maps without gaps.`);
  });
  return { kind: "names", names };
}

function readNames(lines: readonly Line[], file: string): string[] {
  if (/^\s*[[{]\s*(?:["'{]|$)/.test(lines[0].text)) {
    throw badInput(`${file} looks like JSON. Write one name per line, or a table headed "index" and "name".`);
  }
  // A spreadsheet that once had a second column ends every line with a separator.
  const padded = lines.length > 1 && lines.every(({ text }) => /[;,]$/.test(text.trimEnd()));
  const written = lines.map(({ text }) => (padded ? withoutEmptyCells(text) : text.trim()));
  // Read as names, "Frontal,2" would be paired with a value by its place in the file instead.
  const endInValues = written.filter((text) => /[;,] ?\d+$/.test(text)).length > Math.max(lines.length / 2, 1);
  const divided = written.findIndex((text) => text.includes("\t") || (endInValues && /[;,]/.test(text)));
  if (divided >= 0) {
    const problem = `${shown(written[divided])} has several columns, but no value in the first.`;
    throw faultAt(file, lines[divided].number, `${problem} Head the right columns "index" and "name".`);
  }
  return written.map((text, i) => checkedName(unquoted(text), lines[i].number, file));
}

function withoutEmptyCells(text: string): string {
  let end = text.length;
  while (/[\s;,]/.test(text.charAt(end - 1))) end--;
  return text.slice(0, end).trim();
}
