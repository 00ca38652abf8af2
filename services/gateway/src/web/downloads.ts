/** A run's tables and report. Each is made whole before it is sent, so that a fault is an error and not a short file. */
import { mkdtemp, open, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Readable } from "node:stream";
import type { Call, Gateway, Run } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { fileError } from "@fornix/io/files";
import { createAdmission } from "@fornix/rpc";
import type { WebContext } from "./context.js";
import { countsOf } from "./json/run.js";

export const TYPES = {
  tsv: "text/tab-separated-values; charset=utf-8",
  csv: "text/csv; charset=utf-8",
  parquet: "application/vnd.apache.parquet",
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
  report(run: Run, call: Call): Promise<Download>;
}

/** They are made on the gateway's own thread, and the others wait. */
const MAX_CONCURRENT_DOWNLOADS = 2;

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
      // The run stands in for a store.
      const ofRun: Gateway = { ...gateway, readTable: (asked, own) => gateway.readResultTable({ ...asked, id }, own) };
      return made(format, call, async (path) => {
        const { openTable, writeTable } = await import("@fornix/results/exports");
        const { table } = await openTable({ gateway: ofRun, path: `The store of run ${id}`, call }, { feature });
        await writeTable(table, path, call.signal);
      });
    },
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
