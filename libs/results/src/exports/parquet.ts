/**
 * Parquet lays a group of rows out column by column, and describes each column of each group in a footer that writer
 * and reader hold whole. Groups small enough for memory would make that footer gigabytes for a connectome, so groups
 * are long, and are turned round on disk.
 */
import { open, rm } from "node:fs/promises";
import { VERSION } from "@fornix/contracts";
import { tooLarge } from "@fornix/errors";
import { type ColumnSource, fileWriter, ParquetWriter, type SchemaElement } from "hyparquet-writer";
import { headerOf, type Label, type Row, type Table } from "./table.js";
import { createTransposer } from "./transposer.js";

/** Arrow's readers refuse more unless they are told otherwise. */
const MAX_COLUMNS = 999_999;

const SIZES = { groupRows: 2 ** 17, bufferValues: 2 ** 22 };

const LABEL_TYPES: Readonly<Record<Label["type"], Partial<SchemaElement>>> = {
  text: { type: "BYTE_ARRAY", converted_type: "UTF8" },
  integer: { type: "INT32" },
  number: { type: "DOUBLE" },
};

function withNulls(cells: ArrayLike<string | number>): (string | number | null)[] {
  const values = new Array<string | number | null>(cells.length);
  for (let i = 0; i < cells.length; i++) values[i] = Number.isNaN(cells[i]) ? null : cells[i];
  return values;
}

export async function writeParquet(table: Table, path: string, { groupRows, bufferValues } = SIZES): Promise<void> {
  const { feature, labels, columns, singlePrecision } = table;
  const names = headerOf(table);
  if (names.length > MAX_COLUMNS)
    throw tooLarge(`The table has ${names.length} columns; Parquet's limit is ${MAX_COLUMNS}. Write TSV or CSV.`);
  const valueType = { type: singlePrecision ? "FLOAT" : "DOUBLE" } as const;
  const schema = names.map((name, i): SchemaElement => ({
    name,
    repetition_type: "OPTIONAL",
    ...(i < labels.length ? LABEL_TYPES[labels[i].type] : valueType),
  }));
  const writer = new ParquetWriter({
    writer: fileWriter(path),
    schema: [{ name: "schema", num_children: names.length }, ...schema],
    // Measured values hardly compress.
    codec: "UNCOMPRESSED",
    statistics: false,
    kvMetadata: [{ key: "fornix", value: JSON.stringify({ version: VERSION, feature: feature.name, id: feature.id }) }],
  });

  const Numbers = singlePrecision ? Float32Array : Float64Array;
  const buffers = [
    new Numbers(Math.max(bufferValues, columns.length)),
    new Numbers(Math.max(bufferValues, groupRows)),
  ] as const;
  const scratch = await open(`${path}.columns`, "wx+");
  let transposer = createTransposer(scratch, columns.length, buffers);
  let group: Row["labels"][] = [];

  async function writeGroup(): Promise<void> {
    const valuesOf = await transposer.columns();
    const cellsOf = (i: number): ArrayLike<string | number> =>
      i < labels.length ? group.map((row) => row[i]) : valuesOf(i - labels.length);
    const columnData = names.map((name, i) => new LazyColumn(name, i, i >= labels.length, cellsOf));
    await writer.write({ columnData, rowGroupSize: group.length });
    [transposer, group] = [createTransposer(scratch, columns.length, buffers), []];
  }

  try {
    // It stays usable, and goes with the process however that ends.
    await rm(`${path}.columns`);
    for await (const row of table.rows()) {
      await transposer.add(row.values);
      if (group.push(row.labels) === groupRows) await writeGroup();
    }
    if (group.length > 0) await writeGroup();
    await writer.finish();
  } finally {
    await scratch.close();
  }
}

/** The writer takes all columns at once, but reads one at a time. */
class LazyColumn implements ColumnSource {
  readonly offsetIndex = false;
  readonly encoding?: "PLAIN";

  constructor(
    readonly name: string,
    private readonly place: number,
    isMeasured: boolean,
    private readonly cellsOf: (place: number) => ArrayLike<string | number>,
  ) {
    if (isMeasured) this.encoding = "PLAIN";
  }

  get data(): ColumnSource["data"] {
    return withNulls(this.cellsOf(this.place));
  }
}
