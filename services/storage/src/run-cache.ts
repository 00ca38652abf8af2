/** The runs that writes have brought lately, so that later writes can name theirs by its id. */
import type { RunRecord } from "@fornix/contracts";

/** Runs that write at the same time. One that was dropped is only sent again. */
const MAX_RUNS = 32;

/** By store too, so that a caller gets no run of a store that it may not read. */
export interface RunCache {
  get(uri: string, id: string): RunRecord | undefined;
  set(uri: string, id: string, run: RunRecord): void;
}

export function createRunCache(): RunCache {
  const runs = new Map<string, RunRecord>();
  return {
    get: (uri, id) => runs.get(JSON.stringify([uri, id])),
    set(uri, id, run) {
      const key = JSON.stringify([uri, id]);
      runs.delete(key);
      runs.set(key, run);
      if (runs.size > MAX_RUNS) runs.delete([...runs.keys()][0]);
    },
  };
}
