/** Writes junifer's tables for other programs, and beside them the whole arrays, which are what fornix reads. */
import { encodeNumbers, elementToJson } from "@fornix/contracts";
import { KIND_NAMES, TRIANGLE_NAMES } from "../format.js";
import type { Contents } from "../store.js";
import { hasPairs, buildTable, unusedName } from "../table.js";
import { type Cell, type Database, openDatabase, quoted } from "./database.js";
import { APPLICATION_ID, fitsWide, LONG_VALUE, tableName } from "./layout.js";

type Feature = Contents["features"][number];

/** SQLite takes no value past a gigabyte, and copies each several times. */
const PIECE_BYTES = 2 ** 24;

export async function writeFile(path: string, { features, documents, version = 1 }: Contents): Promise<void> {
  const database = await openDatabase(path, "create");
  const { query } = database;
  try {
    // No one sees the file before it is complete, so it needs no journal.
    for (const sql of [
      "PRAGMA journal_mode = OFF",
      "PRAGMA synchronous = OFF",
      // Else a page that was split keeps dead copies of values, which no checksum covers.
      "PRAGMA secure_delete = FAST",
      "BEGIN",
      `PRAGMA application_id = ${APPLICATION_ID}`,
      `PRAGMA user_version = ${version}`,
      "CREATE TABLE fornix_features (id TEXT PRIMARY KEY, description TEXT, table_rows INTEGER)",
      "CREATE TABLE fornix_documents (name TEXT, piece INTEGER, content BLOB, PRIMARY KEY (name, piece))",
    ])
      await query(sql);
    await writeMeta(database, features);
    for (const feature of features) await writeFeature(database, feature);
    for await (const [name, content] of documents) await writeDocument(database, name, content);
    await query("COMMIT");
  } finally {
    await database.close();
  }
}

async function writeDocument({ query }: Database, name: string, content: Uint8Array): Promise<void> {
  for (let piece = 0; piece === 0 || piece * PIECE_BYTES < content.length; piece++) {
    const bytes = Buffer.from(content.subarray(piece * PIECE_BYTES, (piece + 1) * PIECE_BYTES));
    await query("INSERT INTO fornix_documents VALUES (?, ?, ?)", name, piece, bytes);
  }
}

/** junifer's reader takes every cell for JSON, so what a feature lacks is `null` and never NULL. */
async function writeMeta({ query }: Database, features: Contents["features"]): Promise<void> {
  const rows = features.map(({ name, metadata }): Record<string, unknown> => ({ ...metadata, name }));
  const keys = [...new Set(["name", ...rows.flatMap(Object.keys)])];
  await query(`CREATE TABLE meta (meta_md5 TEXT, ${keys.map((key) => `${quoted(key)} TEXT`).join(", ")})`);
  await query("CREATE INDEX ix_meta_meta_md5 ON meta (meta_md5)");
  for (const [i, { id }] of features.entries()) {
    const cells = keys.map((key) => JSON.stringify(rows[i][key] ?? null));
    await query(`INSERT INTO meta VALUES (?${", ?".repeat(keys.length)})`, id, ...cells);
  }
}

async function writeFeature(database: Database, feature: Feature): Promise<void> {
  const { query } = database;
  const { id, name, metadata, axes, elements, sparse } = feature;
  const [table, own] = [buildTable(feature), tableName(id)];
  const wide = fitsWide(table);
  const keys = elements[0].entities.map(({ key }) => key);
  const index = wide ? table.index : [...table.index, unusedName(hasPairs(axes) ? "pair" : "label", table.index)];
  const isTime = (i: number): boolean => i === keys.length && i < table.index.length && axes.rowAxis === "";
  const columns = [
    ...index.map((column, i) => `${quoted(column)} ${isTime(i) ? "BIGINT" : "TEXT"}`),
    ...(wide ? table.columns : [LONG_VALUE]).map((column) => `${quoted(column)} FLOAT`),
  ];
  await query(`CREATE TABLE ${quoted(own)} (${columns.join(", ")})`);

  let isIndexed = false;
  // junifer's reader tells the index columns by these.
  async function createIndexes(): Promise<void> {
    if (isIndexed) return;
    isIndexed = true;
    for (const column of index)
      await query(`CREATE INDEX ${quoted(`ix_${own}_${column}`)} ON ${quoted(own)} (${quoted(column)})`);
  }

  let count = 0;
  function* rowsOf(start: readonly Cell[], values: Float64Array): Generator<Cell[]> {
    for (const { label, cells } of table.rowsOf(values)) {
      const place = label === undefined ? start : [...start, label];
      count += wide ? 1 : cells.length;
      if (wide) yield [...place, ...cells];
      else for (const [i, column] of table.columns.entries()) yield [...place, column, cells[i]];
    }
  }
  async function* eachElement(): AsyncGenerator<Iterable<Cell[]>> {
    for (const [position, element] of elements.entries()) {
      const values = new Float64Array(await feature.values(position));
      await writeDocument(database, `values/${id}/${position}`, encodeNumbers(values));
      // Sorting the finished table is faster than growing an index row by row, as long as the rows can be sorted.
      if (count + (wide ? 0 : values.length) > database.maxSortedRows) await createIndexes();
      const named = elementToJson(element);
      yield rowsOf(
        keys.map((key) => named[key]),
        values,
      );
    }
  }
  await database.insert(own, eachElement());
  await createIndexes();

  const description = {
    name,
    metadata: { ...metadata, name },
    kind: KIND_NAMES.get(axes.kind),
    columns: axes.columns,
    rows: axes.rows,
    row_axis: axes.rowAxis,
    matrix_kind: TRIANGLE_NAMES.get(axes.triangle),
    diagonal: !axes.omitDiagonal,
    sparse,
    element_keys: keys,
    elements: elements.map(elementToJson),
  };
  await query("INSERT INTO fornix_features VALUES (?, ?, ?)", id, JSON.stringify(description), count);
}
