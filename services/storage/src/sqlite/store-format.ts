import { ResultKind } from "@fornix/contracts";
import * as z from "zod";
import { SHARED_PARAMETERS } from "../format.js";
import { defineStoreFormat } from "../store.js";
import { loadDriver } from "./database.js";
import { MAX_COLUMNS } from "./layout.js";
import { openFile } from "./read.js";
import { writeFile } from "./write.js";

const SIGNATURE = Buffer.from("SQLite format 3\0");

/** For each value: its place in the array, and its cell in a wide table or its indexed row in a long one. */
const [WIDE_BYTES, LONG_BYTES] = [20, 100];

export const sqlite = defineStoreFormat({
  kind: "SQLiteFeatureStorage",
  summary: "Stores features in SQLite, in junifer's layout.",
  parameters: z.strictObject({
    ...SHARED_PARAMETERS,
    upsert: z
      .enum(["update", "ignore"])
      .default("update")
      .describe("`ignore` keeps an element's stored result even if it is stale; `update` replaces it."),
  }),
  policy: ({ uri, single_output, upsert }) => ({
    uri,
    singleOutput: single_output,
    replace: upsert === "update",
    singlePrecision: false,
  }),
  checkInstalled: () => void loadDriver(),
  estimateBytes: ({ kind, rows, columns }) =>
    rows * columns * ((kind === ResultKind.MATRIX ? rows : 1) * columns < MAX_COLUMNS ? WIDE_BYTES : LONG_BYTES),
  recognises: (head) => SIGNATURE.equals(head.subarray(0, SIGNATURE.length)),
  open: openFile,
  write: writeFile,
});
