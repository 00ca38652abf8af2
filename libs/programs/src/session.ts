/** A program session: a new folder in which programs run. It is removed when the session is closed or cancelled. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { TraceRecorder } from "@fornix/contracts";
import { badInput, type FornixError, tooLarge } from "@fornix/errors";
import { fileError } from "@fornix/io/files";
import type { BufferLimits } from "@fornix/images";
import { type Launch, launcherFor, QUERY_TIMEOUT_SECONDS } from "./launch.js";
import { type Ending, execute } from "./process.js";
import { timeLimitSeconds } from "./settings.js";
import { type ProgramName, toolkit, toolOf } from "./tools.js";
import { type Ask, queryVersion } from "./version.js";
import { startWatchdog } from "./watchdog.js";

/** What a session needs of the call that it works for. A workspace has it. */
export interface SessionContext {
  readonly signal: AbortSignal;
  readonly recorder: TraceRecorder;
  readonly bufferLimits: BufferLimits;
}

export interface ProgramSession {
  /** Programs are given the bare name: AFNI refuses many characters that a folder's path may have. */
  path(name: string): string;
  write(name: string, content: Uint8Array | string): void;
  /** Gives the standard output. Fails unless the exit status is 0. */
  run(program: ProgramName, args: readonly (string | number)[]): Promise<string>;
  /** The error for a last program that claimed success but did not do its work. */
  failure(what: string): FornixError;
  close(): void;
}

function writing<T>(path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw fileError("write", path, error);
  }
}

const quoted = (lastLines: string): string =>
  lastLines ? `Its last lines:\n${lastLines.replace(/^/gm, "  ")}` : "It printed nothing.";

export function openProgramSession({ signal, recorder, bufferLimits }: SessionContext): ProgramSession {
  signal.throwIfAborted();
  const folder = writing(bufferLimits.scratchFolder, () => {
    mkdirSync(bufferLimits.scratchFolder, { recursive: true });
    return mkdtempSync(resolve(bufferLimits.scratchFolder, "fornix-job-"));
  });
  const watchdog = startWatchdog(folder);
  let last = { program: "", lastLines: "" };
  let running = false;
  const life = new AbortController();

  function close(): void {
    life.abort();
    signal.removeEventListener("abort", close);
    // A program that is being stopped may still write. This is called again once it has ended.
    if (running) return;
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    watchdog.dismiss();
  }
  // A cancelled caller may never come back to close the session.
  signal.addEventListener("abort", close);

  async function supervise({ stop, ...command }: Launch, seconds: number): Promise<Ending> {
    const onStart = (group: number): void => watchdog.watch({ group, stop: stop && [stop.file, ...stop.args] });
    life.signal.throwIfAborted();
    let ending: Ending | undefined;
    running = true;
    try {
      return (ending = await execute(command, { seconds, folder, signal: life.signal, onStart }));
    } finally {
      if (stop && typeof ending?.status !== "number") await execute(stop, { seconds: QUERY_TIMEOUT_SECONDS });
      watchdog.watch({});
      running = false;
      if (life.signal.aborted) close();
    }
  }

  return {
    close,
    path: (name) => join(folder, name),
    write: (name, content) => writing(join(folder, name), () => writeFileSync(join(folder, name), content)),
    failure: (what) => badInput(`${last.program} ${what} ${quoted(last.lastLines)}`),
    async run(program, args) {
      const tool = toolOf(program);
      const launcher = await launcherFor(program, life.signal);
      const ask: Ask = async (name, words, limit) =>
        (await supervise(launcher.command(name, words, folder), limit)).stdout;
      const version = await queryVersion(tool, launcher, ask);
      if (!version) recorder.warn(`The ${toolkit(tool).title} at ${launcher.origin} does not tell its version.`);
      recorder.note({ programs: [{ name: program, version: version ?? "unknown", origin: launcher.origin }] });

      const seconds = timeLimitSeconds();
      const { status, stdout, lastLines } = await supervise(
        launcher.command(program, args.map(String), folder),
        seconds,
      );
      last = { program, lastLines };
      if (status === 0) return stdout;
      if (status === "late") {
        throw tooLarge(`${program} was stopped after ${seconds} s. Raise FORNIX_PROGRAM_TIMEOUT. ${quoted(lastLines)}`);
      }
      const how = typeof status === "number" ? `failed with exit status ${status}` : `was ended by ${status}`;
      throw badInput(`${program} ${how}. ${quoted(lastLines)}`);
    },
  };
}
