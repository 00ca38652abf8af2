/** `fornix run --datalad`. */
import { dropInputs, fetchResults } from "@fornix/datalad";
import { savedInputs } from "@fornix/datalad/pipelines";
import { messageOf } from "@fornix/errors";
import { loadPipeline } from "@fornix/pipeline";
import type { Followed } from "../follow.js";
import { untilInterrupted } from "../interruption.js";
import type { DataladFlags } from "./options.js";
import { warner, withPrepared } from "./prepare.js";
import { record } from "./recorded.js";

export const KEPT = "What had finished is stored, and the next command with --datalad saves it in the dataset.";

export function runInDataset(file: string, flags: DataladFlags): Promise<Followed> {
  const { workdir } = loadPipeline(file);
  return untilInterrupted(KEPT, (signal) =>
    withPrepared(file, flags, signal, async (prepared) => {
      await fetchResults(prepared);
      try {
        return await record("run", prepared, flags, workdir);
      } finally {
        const subdatasets = savedInputs(prepared).map(({ subdataset }) => subdataset);
        await dropInputs(subdatasets, { ...prepared, signal: undefined }).catch((error: unknown) =>
          warner(flags)(messageOf(error)),
        );
      }
    }),
  );
}
