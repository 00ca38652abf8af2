import { existsSync, realpathSync } from "node:fs";
import { basename } from "node:path";
import { Axes, decodeNumbers, shapeOn } from "@fornix/contracts";
import { badInput, FornixError } from "@fornix/errors";
import * as z from "zod";
import { damagedResult } from "../checksums.js";
import { checkVersion, elementFromJson, jsonIn, KIND_NAMES, oneOf, reading, TRIANGLE_NAMES } from "../format.js";
import type { Reader, StoredFeature } from "../store.js";
import { type Database, loadDriver, openDatabase, quoted } from "./database.js";
import { type JuniferTable, readJuniferTable } from "./junifer-table.js";
import { APPLICATION_ID, FORMAT_VERSION, tableName } from "./layout.js";
import { prepareTableCheck, type TableCheck } from "./table-check.js";

const names = z.array(z.string());
const metadataSchema = z.looseObject({ name: z.string(), _element_keys: names.optional() });
const descriptionSchema = z.object({
  metadata: metadataSchema,
  kind: oneOf(KIND_NAMES),
  columns: names,
  rows: names,
  row_axis: z.string(),
  matrix_kind: oneOf(TRIANGLE_NAMES),
  diagonal: z.boolean(),
  sparse: z.boolean().optional(),
  element_keys: names,
  elements: z.array(z.record(z.string(), z.string())),
});

/** Opens a store of fornix's or junifer's. */
export async function openFile(path: string): Promise<Reader> {
  loadDriver();
  const database = await reading(path, () => openDatabase(path, "read"));
  try {
    const isOurs = await reading(path, () =>
      checkFormat(database).catch((error: unknown) => blameJournal(path, error)),
    );
    const tables = new Map<string, JuniferTable>();

    async function juniferTable({ id, metadata }: Pick<StoredFeature, "id" | "metadata">): Promise<JuniferTable> {
      const keys = metadata?._element_keys as string[] | undefined;
      const table = tables.get(id) ?? (await readJuniferTable(database, tableName(id), keys));
      tables.set(id, table);
      return table;
    }

    async function features(): Promise<StoredFeature[]> {
      const found = isOurs ? await ownFeatures(database) : [];
      for (const { id, metadata } of await listedFeatures(database)) {
        if (found.some((feature) => feature.id === id)) continue;
        const { axes, elements, sparse } = await juniferTable({ id, metadata });
        if (elements.length > 0)
          found.push({ id, name: metadata.name, metadata, axes, elements, sparse, singlePrecision: false });
      }
      return found;
    }

    async function document(name: string): Promise<Uint8Array | undefined> {
      if (!isOurs) return undefined;
      const sql = "SELECT content FROM fornix_documents WHERE name = ? ORDER BY piece";
      const pieces = await database.query<{ content: Uint8Array }>(sql, name);
      return pieces.length > 0 ? Buffer.concat(pieces.map(({ content }) => content)) : undefined;
    }

    const checks = new Map<string, Promise<TableCheck>>();

    async function values(feature: StoredFeature, position: number): Promise<Float64Array> {
      const { numbers, agrees } = await reading(path, async () => {
        const stored = await document(`values/${feature.id}/${position}`);
        const numbers = stored
          ? decodeNumbers(Float64Array, stored)
          : await (await juniferTable(feature)).values(position);
        shapeOn(feature.axes, numbers.length);
        if (!stored) return { numbers, agrees: true };
        const check = checks.get(feature.id) ?? prepareTableCheck(database, feature);
        checks.set(feature.id, check);
        return { numbers, agrees: await (await check)(position, numbers) };
      });
      if (agrees) return numbers;
      throw damagedResult(path, feature, position, numbers);
    }

    return {
      features: () => reading(path, features),
      values,
      document: (name) => reading(path, () => document(name)),
      additions: () => reading(path, () => additionsTo(database, path, isOurs)),
      close: database.close,
    };
  } catch (error) {
    await database.close();
    throw error;
  }
}

/** Only a writer can undo what a hot journal records, and no store is changed by reading it. */
function blameJournal(path: string, error: unknown): never {
  const journal = `${realpathSync(path)}-journal`;
  if (error instanceof FornixError || !existsSync(journal)) throw error;
  throw badInput(
    `Another program is writing to it, or was stopped and left ${basename(journal)}. If it was stopped, keep that journal and open the store once with junifer or with \`sqlite3 FILE .tables\`, which undoes the unfinished write.`,
  );
}

/** Whether fornix wrote it. */
async function checkFormat({ query }: Database): Promise<boolean> {
  const [{ application, version, listed }] = await query<Record<string, number>>(
    `SELECT application_id AS application, user_version AS version,
      EXISTS (SELECT 1 FROM pragma_table_info('meta') WHERE name = 'meta_md5') AS listed
      FROM pragma_application_id, pragma_user_version`,
  );
  if (application === APPLICATION_ID) checkVersion(version, FORMAT_VERSION);
  if (!listed) throw badInput("It is an SQLite file, but has no table `meta` of features.");
  return application === APPLICATION_ID;
}

async function ownFeatures({ query }: Database): Promise<StoredFeature[]> {
  const rows = await query<{ id: string; description: string }>(
    "SELECT id, description FROM fornix_features ORDER BY rowid",
  );
  return rows.map(({ id, description }) => {
    const { metadata, sparse, elements, element_keys, ...rest } = descriptionSchema.parse(JSON.parse(description));
    return {
      id,
      name: metadata.name,
      metadata,
      axes: Axes.create({ ...rest, rowAxis: rest.row_axis, triangle: rest.matrix_kind, omitDiagonal: !rest.diagonal }),
      singlePrecision: false,
      sparse,
      elements: elements.map((values) => elementFromJson(values, element_keys)),
    };
  });
}

async function listedFeatures({
  query,
}: Database): Promise<{ id: string; metadata: z.infer<typeof metadataSchema> }[]> {
  const rows = await query<Record<string, string | null>>("SELECT * FROM meta");
  return rows.map(({ meta_md5: id, ...cells }) => {
    const parsed = Object.entries(cells).flatMap(([key, cell]) =>
      cell === null || cell === "null" ? [] : [[key, jsonIn(Buffer.from(cell), `The column ${key} of meta`)]],
    );
    return { id: String(id), metadata: metadataSchema.parse(Object.fromEntries(parsed)) };
  });
}

async function additionsTo({ query }: Database, path: string, isOurs: boolean): Promise<string[]> {
  const tables = (await query<{ id: string }>("SELECT meta_md5 AS id FROM meta")).map(({ id }) => tableName(id));
  const known = ["meta", "fornix_features", "fornix_documents", ...tables];
  const objects = await query<{ type: string; name: string }>(
    "SELECT type, name FROM sqlite_master WHERE type != 'index' AND name NOT LIKE 'sqlite%'",
  );
  const additions = objects.filter(({ name }) => !known.includes(name)).map(({ type, name }) => `the ${type} ${name}`);
  const written = isOurs
    ? await query<{ id: string; table_rows: number }>("SELECT id, table_rows FROM fornix_features")
    : [];
  for (const { id, table_rows } of written.filter((feature) =>
    objects.some(({ name }) => name === tableName(feature.id)),
  )) {
    const [{ last }] = await query<{ last: number }>(`SELECT max(_rowid_) AS last FROM ${quoted(tableName(id))}`);
    if (last > table_rows) additions.push(`rows of ${tableName(id)}`);
  }
  // SQLite would apply another file's journal to the new one.
  const journals = ["-journal", "-wal"].filter((suffix) => existsSync(path + suffix));
  return [...additions, ...journals.map((suffix) => `the journal ${basename(path)}${suffix}`)];
}
