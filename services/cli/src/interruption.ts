import { asFornixError, FornixError } from "@fornix/errors";
import { EXIT } from "./output.js";

/** Calls `use` with a signal that Ctrl-C aborts. `kept` tells the user what an interruption has left. */
export async function untilInterrupted<T>(kept: string, use: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const interruption = new AbortController();
  // It keeps listening: a lock's own handler would end the process at the first signal if it found itself alone.
  const interrupt = (): void => (interruption.signal.aborted ? process.exit(EXIT.interrupted) : interruption.abort());
  process.on("SIGINT", interrupt).on("SIGTERM", interrupt);
  try {
    return await use(interruption.signal);
  } catch (error) {
    if (asFornixError(error).kind !== "cancelled") throw error;
    process.exitCode = EXIT.interrupted;
    throw new FornixError("cancelled", `Interrupted. ${kept}`.trim());
  } finally {
    process.off("SIGINT", interrupt).off("SIGTERM", interrupt);
  }
}
