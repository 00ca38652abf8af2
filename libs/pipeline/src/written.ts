/** A look at a pipeline as it is written, before it is checked. */
import { fileSource, readWhole } from "@fornix/io/files";
import { decodeNames } from "@fornix/io/tables";
import { parsePipeline } from "./document.js";
import { MAX_PIPELINE_BYTES } from "./limits.js";

type Written = Partial<Record<"datagrabber" | "storage" | "queue" | "elements", Record<string, unknown>>>;

export const readWritten = (file: string): Written =>
  parsePipeline(decodeNames(readWhole(fileSource(file)), file)).value ?? {};

/** Whether its jobs work through a RIA store. A file that is too large for a pipeline is left for `loadPipeline` to refuse. */
export const namesRiaStore = (file: string): boolean =>
  fileSource(file).size <= MAX_PIPELINE_BYTES && Boolean(readWritten(file).queue?.ria);
