/** A run's tables, stacks of maps and report. Each is made whole before it is sent, so that a fault is an error and not a short file. */
import { createReadStream, createWriteStream } from "node:fs";
import { mkdtemp, open, rm, stat, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { Call, Run } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { fileError } from "@fornix/io/files";
import { createAdmission } from "@fornix/rpc";
import type { WebContext } from "./context.js";
import { countsOf } from "./json/run.js";

export const TYPES = {
  tsv: "text/tab-separated-values; charset=utf-8",
  csv: "text/csv; charset=utf-8",
  parquet: "application/vnd.apache.parquet",
  tar: "application/x-tar",
  html: "text/html; charset=utf-8",
} as const;

export type Format = keyof typeof TYPES;

export interface Download {
  readonly format: Format;
  readonly bytes: number;
  readonly content: Readable;
}

export interface Downloads {
  table(id: string, feature: string, format: Format, call: Call): Promise<Download>;
  /** An archive of the image, its mask and its table, whose names start with `name`. */
  stack(id: string, feature: string, name: string, call: Call): Promise<Download>;
  report(run: Run, call: Call): Promise<Download>;
}

/** They are made on the gateway's own thread, and the others wait. */
const MAX_CONCURRENT_DOWNLOADS = 2;

async function writeArchive(path: string, files: readonly string[]): Promise<void> {
  const { default: tar } = await import("tar-stream");
  const archive = tar.pack();
  async function fill(): Promise<void> {
    for (const file of files)
      await pipeline(createReadStream(file), archive.entry({ name: basename(file), size: (await stat(file)).size }));
    archive.finalize();
  }
  await Promise.all([pipeline(archive, createWriteStream(path)), fill()]).catch((error: unknown) => {
    archive.destroy();
    throw fileError("write", path, error);
  });
}

export function createDownloads({ services: { gateway }, scratchFolder }: WebContext): Downloads {
  const turns = createAdmission({ slots: MAX_CONCURRENT_DOWNLOADS, memoryBytes: 0 });

  async function made(format: Format, call: Call, write: (path: string) => Promise<unknown>): Promise<Download> {
    const leave = await turns.enter(0, call);
    let folder: string | undefined;
    try {
      folder = await mkdtemp(join(scratchFolder, "fornix-download-")).catch((error: unknown) => {
        throw fileError("write", scratchFolder, error);
      });
      const path = join(folder, `download.${format}`);
      await write(path);
      call.signal.throwIfAborted();
      const file = await open(path);
      return { format, bytes: (await file.stat()).size, content: file.createReadStream() };
    } finally {
      leave();
      // The open file stays readable.
      if (folder) await rm(folder, { recursive: true, force: true });
    }
  }

  return {
    table(id, feature, format, call) {
      return made(format, call, async (path) => {
        const { openTable, storeOfRun, writeTable } = await import("@fornix/results/exports");
        const { table } = await openTable(storeOfRun(gateway, id, call), { feature });
        await writeTable(table, path, call.signal);
      });
    },
    stack: (id, feature, name, call) =>
      made("tar", call, async (path) => {
        const { exportStack, storeOfRun } = await import("@fornix/results/exports");
        const request = { feature, addEnding: true };
        const { files } = await exportStack(storeOfRun(gateway, id, call), join(dirname(path), name), request);
        await writeArchive(path, [...files.images, ...files.masks, files.table]);
      }),
    report(run, call) {
      const { location, filePerElement } = countsOf(run);
      if (!run.ended) throw badInput(`Run ${run.id} has not ended. Its report can be made when it has.`);
      if (!location) throw badInput(`Run ${run.id} wrote no store. ${run.error}`.trim());
      if (filePerElement) {
        throw badInput(
          "A report is made from one store, but this run wrote a file for each element. Use `fornix collect` and `fornix report`, or set `single_output: true`.",
        );
      }
      return made("html", call, async (path) => {
        const { renderReport } = await import("@fornix/results/report");
        await writeFile(path, renderReport({ gateway, path: location, call }));
      });
    },
  };
}
