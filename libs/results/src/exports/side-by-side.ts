/** Joins features that have one row for each element, by element and never by position. */
import { type Element, elementId, Feature } from "@fornix/contracts";
import type { Notices } from "./notices.js";
import { shown } from "./shortest.js";
import { createSpill, type Spill } from "./spill.js";
import { type Row, type Table, valueOf } from "./table.js";

/** An element, and its row in each feature's spill file. */
interface Entry {
  readonly element: Element;
  readonly rows: (number | undefined)[];
  next?: Entry;
}

/** The tables must have the same element keys. An element that lacks a feature has missing values there. */
export function joinSideBySide(tables: readonly Table[], notices: Notices): Table {
  const [{ keys, labels }] = tables;
  const names = tables.map(({ feature: { name, id } }) =>
    tables.some(({ feature }) => feature.name === name && feature.id !== id) ? `${name}_${id.slice(0, 8)}` : name,
  );
  const columns = tables.flatMap((table, i) => table.columns.map((column) => `${names[i]}_${column}`));
  const singlePrecision = tables.every((table) => table.singlePrecision);

  function buildRow({ element, rows }: Entry, spills: readonly Spill[]): Row {
    const values = new Float64Array(columns.length).fill(NaN);
    let start = 0;
    for (const [i, table] of tables.entries()) {
      const row = rows[i];
      if (row === undefined) notices.about(element, `Exported with missing values, for lack of ${names[i]}`);
      else if (table.singlePrecision === singlePrecision) values.set(spills[i].read(row), start);
      else values.set(shown(spills[i].read(row), true), start);
      start += table.columns.length;
    }
    return { element, labels: keys.map((key) => valueOf(element, key)), values };
  }

  async function* rows(): AsyncGenerator<Row> {
    const spills: Spill[] = [];
    try {
      for (const table of tables) spills.push(createSpill(table.columns.length, table.singlePrecision));
      for (let entry = await spillRows(tables, spills); entry; entry = entry.next) yield buildRow(entry, spills);
    } finally {
      for (const spill of spills) spill.close();
    }
  }

  const feature = Feature.create({ id: tables.map((table) => table.feature.id).join(), name: names.join() });
  return { feature, keys, labels, columns, singlePrecision, rows };
}

/** Gives the first element. One that the earlier features lack goes behind its predecessor in its own feature. */
async function spillRows(tables: readonly Table[], spills: readonly Spill[]): Promise<Entry | undefined> {
  const entries = new Map<string, Entry>();
  const head: { next?: Entry } = {};
  for (const [i, table] of tables.entries()) {
    let previous = head;
    for await (const { element, values } of table.rows()) {
      const id = elementId({ entities: tables[0].keys.map((key) => ({ key, value: valueOf(element, key) })) });
      const entry = entries.get(id) ?? (previous.next = { element, rows: [], next: previous.next });
      entries.set(id, entry);
      entry.rows[i] = spills[i].add(values);
      previous = entry;
    }
  }
  return head.next;
}
