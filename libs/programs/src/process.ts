/** Runs one command, without a shell, and leaves none of its processes behind. */
import { spawn } from "node:child_process";
import { accessSync, constants, statSync } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";
import { badInput, messageOf } from "@fornix/errors";
import { inheritedVariables } from "./settings.js";

export interface Command {
  readonly file: string;
  readonly args: readonly string[];
  readonly variables?: Readonly<Record<string, string>>;
}

export interface Limits {
  readonly seconds: number;
  readonly folder?: string;
  readonly signal?: AbortSignal;
  /** Hears the id of the new process group. */
  readonly onStart?: (group: number) => void;
}

export interface Ending {
  /** The exit status, the signal's name, or "late" past the time limit. */
  readonly status: number | string;
  readonly stdout: string;
  /** The end of each stream. Two pipes keep no common order, so in one tail progress could push an error out. */
  readonly lastLines: string;
}

const MAX_STDOUT_CHARACTERS = 2 ** 24;
/** Short enough for a gRPC status. */
const TAIL_CHARACTERS = 1000;
const TAIL_LINES = 8;
/** How long to wait for output that a process outside the group holds open. */
const DRAIN_TIMEOUT_MS = 1000;

/** Relative entries of PATH are passed over: a folder of data must not be able to supply a program. */
export function findOnPath(name: string): string | undefined {
  const candidates = (process.env.PATH ?? "").split(delimiter).filter(isAbsolute);
  return candidates.map((folder) => join(folder, name)).find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

const lastLinesOf = (text: string): string[] =>
  text
    .split(/[\r\n]+/)
    .filter((line) => line.trim() !== "")
    .slice(-TAIL_LINES);

export function endGroup(group: number | undefined): void {
  try {
    if (group !== undefined) process.kill(-group, "SIGKILL");
  } catch {
    // It has ended by itself.
  }
}

export async function execute({ file, args, variables }: Command, limits: Limits): Promise<Ending> {
  const { seconds, folder, signal, onStart } = limits;
  signal?.throwIfAborted();
  // In a group of its own, so that one signal reaches its children too.
  const child = spawn(file, args, {
    cwd: folder,
    env: { ...inheritedVariables(), ...variables },
    detached: true,
    stdio: ["ignore", "pipe", "pipe"],
  });
  if (child.pid !== undefined) onStart?.(child.pid);
  let [stdout, late] = ["", false];
  const streams = [child.stdout, child.stderr];
  const tails = streams.map(() => "");
  for (const [i, stream] of streams.entries()) {
    stream.setEncoding("utf8").on("data", (text: string) => {
      tails[i] = (tails[i] + text).slice(-TAIL_CHARACTERS);
      if (stream === child.stdout && stdout.length < MAX_STDOUT_CHARACTERS) stdout += text;
    });
  }
  const end = (): void => endGroup(child.pid);
  let timer = setTimeout(() => {
    late = true;
    end();
  }, seconds * 1000);
  signal?.addEventListener("abort", end);
  child.once("exit", () => {
    end();
    clearTimeout(timer);
    timer = setTimeout(() => streams.forEach((stream) => stream.destroy()), DRAIN_TIMEOUT_MS);
  });
  try {
    const status = await new Promise<number | string>((resolve, reject) => {
      child.once("error", (error) => reject(badInput(`Cannot start ${file}: ${messageOf(error)}.`)));
      child.once("close", (code, name) => resolve(code ?? String(name)));
    });
    signal?.throwIfAborted();
    return { status: late ? "late" : status, stdout, lastLines: tails.flatMap(lastLinesOf).join("\n") };
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", end);
  }
}
