import { createWriteStream } from "node:fs";
import { extname } from "node:path";
import { pipeline } from "node:stream/promises";
import { badRequest } from "@fornix/errors";
import { replaceFile } from "@fornix/io/files";
import { formatRow } from "@fornix/io/tables";
import { shown } from "./shortest.js";
import { headerOf, type Table } from "./table.js";

const FORMATS = ["tsv", "csv", "parquet"] as const;

export function chooseFormat(path: string): (typeof FORMATS)[number] {
  const format = FORMATS.find((each) => `.${each}` === extname(path).toLowerCase());
  if (format) return format;
  throw badRequest(
    `Cannot tell a format from the name ${path}. End it in .tsv, .csv or .parquet; for maps, in .nii.gz.`,
  );
}

export async function* formatLines(table: Table, separator: "\t" | ","): AsyncGenerator<string> {
  // It waits for the first row, so that a feature that is refused prints nothing.
  let header = formatRow(headerOf(table), separator);
  for await (const { labels, values } of table.rows()) {
    if (header) yield header;
    header = "";
    yield formatRow(labels.concat(shown(values, table.singlePrecision)), separator);
  }
  if (header) yield header;
}

/** Replaces the file whole or not at all, in the format that its name tells. Gives the number of rows. */
export async function writeTable(table: Table, path: string, signal?: AbortSignal): Promise<number> {
  const format = chooseFormat(path);
  let count = 0;
  const counting: Table = {
    ...table,
    async *rows() {
      for await (const row of table.rows()) {
        count++;
        yield row;
      }
    },
  };
  await replaceFile(path, async (temporary) => {
    if (format === "parquet") await (await import("./parquet.js")).writeParquet(counting, temporary);
    else await pipeline(formatLines(counting, format === "csv" ? "," : "\t"), createWriteStream(temporary));
    signal?.throwIfAborted();
  });
  return count;
}
