import * as z from "zod";
import { SHARED_PARAMETERS } from "../format.js";
import { defineStoreFormat } from "../store.js";

const SIGNATURE = Buffer.from("\x89HDF\r\n\x1a\n", "latin1");

/** Ahead of need, so that the first results do not wait for the library. */
export const loadHdf5 = (): Promise<unknown> => import("./write.js");

export const hdf5 = defineStoreFormat({
  kind: "HDF5FeatureStorage",
  summary: "Stores features in HDF5, in junifer's layout.",
  parameters: z.strictObject({
    ...SHARED_PARAMETERS,
    overwrite: z
      .union([z.literal("update"), z.boolean()])
      .default("update")
      .describe("False keeps an element's stored result even if it is stale; otherwise it is replaced."),
    force_float32: z.boolean().default(true).describe("Store values in single precision."),
    compression: z.int().min(0).max(9).default(7).describe("The gzip level for labels and provenance."),
    chunk_size: z
      .int()
      .min(1)
      .default(100)
      .describe("The most elements in one HDF5 chunk of vectors or matrices. Fewer are taken past 1 MiB."),
  }),
  policy: ({ uri, single_output, overwrite, force_float32 }) => ({
    uri,
    singleOutput: single_output,
    replace: overwrite !== false,
    singlePrecision: force_float32,
  }),
  recognises: (head) => SIGNATURE.equals(head.subarray(0, SIGNATURE.length)),
  // The HDF5 library takes a while to load, and is not needed until the first results are in.
  open: async (path) => (await import("./read.js")).openFile(path),
  write: async (path, contents, { compression, chunk_size }) =>
    (await import("./write.js")).writeFile(path, contents, { compression, chunkSize: chunk_size }),
});
