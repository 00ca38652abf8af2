import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { asyncBufferFromFile, parquetMetadataAsync, parquetReadObjects } from "hyparquet";
import { writeParquet } from "./parquet.js";

const folder = mkdtempSync(join(tmpdir(), "fornix-parquet-"));
afterAll(() => rmSync(folder, { recursive: true }));

const COLUMNS = ["a", "b.c", "=d", "é~f", "g"];
const valueAt = (row, column) => ((row + column) % 7 === 0 ? NaN : 100 * row + column + 0.5);

test.each([
  [23, 10, 15, true],
  [23, 100, 15, false],
  [20, 10, 25, true],
  [9, 4, 1, false],
  [1, 10, 1000, true],
  [0, 10, 10, true],
])("%i rows in groups of %i come back through buffers of %i values", async (count, groupRows, bufferValues, single) => {
  const numbers = Array.from({ length: count }, (_, row) => row);
  const table = {
    feature: { id: "1", name: "f" },
    labels: [{ name: "row", type: "integer" }],
    columns: COLUMNS,
    singlePrecision: single,
    rows: () =>
      numbers.map((row) => ({ labels: [row], values: Float64Array.from(COLUMNS, (_, c) => valueAt(row, c)) })),
  };
  await writeParquet(table, join(folder, "t.parquet"), { groupRows, bufferValues });
  const file = await asyncBufferFromFile(join(folder, "t.parquet"));
  expect(await parquetReadObjects({ file })).toEqual(
    numbers.map((row) => ({ row, ...Object.fromEntries(COLUMNS.map((name, c) => [name, valueAt(row, c) || null])) })),
  );
  const { row_groups, schema } = await parquetMetadataAsync(file);
  expect([row_groups.length, schema.at(-1).type]).toEqual([Math.ceil(count / groupRows), single ? "FLOAT" : "DOUBLE"]);
  expect(readdirSync(folder)).toEqual(["t.parquet"]);
});
