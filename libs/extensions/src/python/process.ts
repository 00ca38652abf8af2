/** One Python process, which answers each message with one. It ends with the thread that started it, however that ends. */
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import type { Socket } from "node:net";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf } from "@fornix/errors";
import { endGroup, findOnPath, inheritedVariables, timeLimitSeconds } from "@fornix/programs";
import type { Place } from "../error-origin.js";
import { createDecoder, encodeMessage } from "./frames.js";

export interface Failure {
  readonly message: string;
  /** The innermost that is in the user's files. */
  readonly place?: Place | null;
  /** Whether it is the error with which fornix refused the call's last question. */
  readonly refused?: boolean;
}

/** It has one of `result`, `ask` and `error`. The end of the process is an error too. */
export interface Reply {
  readonly result?: unknown;
  readonly ask?: { readonly what: string; readonly arguments: never };
  readonly error?: Failure;
  readonly warnings?: readonly string[];
}

export interface PythonProcess {
  /** One at a time. Past the time limit, or when `signal` is aborted, the process is killed. */
  exchange(message: object, timeoutMs: number, signal?: AbortSignal): Promise<Reply>;
  isAlive(): boolean;
  /** Lets it end by itself. */
  close(): void;
}

const TIMEOUT_VARIABLE = "FORNIX_PYTHON_TIMEOUT";
const CALL_TIMEOUT_SECONDS = 3600;
/** A first import from a network file system can take minutes. */
const IMPORT_TIMEOUT_SECONDS = 600;
/** How long a process that hangs gets to tell where. */
const STACK_TIMEOUT_MS = 200;
const MAX_STACK_CHARACTERS = 2 ** 16;

export const callTimeoutMs = (): number => 1000 * timeLimitSeconds(TIMEOUT_VARIABLE, CALL_TIMEOUT_SECONDS);
export const importTimeoutMs = (): number => 1000 * timeLimitSeconds(TIMEOUT_VARIABLE, IMPORT_TIMEOUT_SECONDS);

/** Elements run side by side, so each library gets one thread unless the operator says otherwise. */
const THREAD_VARIABLES = [
  "OMP_NUM_THREADS",
  "OPENBLAS_NUM_THREADS",
  "MKL_NUM_THREADS",
  "VECLIB_MAXIMUM_THREADS",
  "NUMEXPR_NUM_THREADS",
  "NUMBA_NUM_THREADS",
];

/** Beside this file once it is bundled, or else in the repository. */
function findStartScript(): string {
  const [bundled, source] = ["./python/", "../../../python/src/"].map((folder) =>
    fileURLToPath(new URL(`${folder}fornix/_host/start.py`, import.meta.url)),
  );
  return existsSync(bundled) ? bundled : source;
}

function findInterpreter(): string | undefined {
  const name = process.env.FORNIX_PYTHON || "python3";
  return name.includes("/") ? resolve(name) : findOnPath(name);
}

function adviseInterpreter(): string {
  const { FORNIX_PYTHON: named } = process.env;
  return named
    ? `FORNIX_PYTHON is "${named}". Set it to a Python 3.9 or later that has NumPy.`
    : "Install Python 3.9 or later with NumPy, as by `conda install python numpy` or `apt install python3-numpy`, " +
        "or set FORNIX_PYTHON to one.";
}

/** For a process that never answered. `start.py` has these statuses. */
function explainStart(python: string, status: number | string): string {
  if (status === 71) return `${python} is too old. ${adviseInterpreter()}`;
  if (status !== 72) return `${python} ended as it started (${status}). ${adviseInterpreter()}`;
  return `The Python package "numpy" is not installed. Run \`${python} -m pip install numpy\`, or set FORNIX_PYTHON to a Python that has it.`;
}

/** The user's innermost line in what Python's `faulthandler` wrote, passing over calls that wait for fornix. */
function findPlace(stacks: string, isOwn: (file: string) => boolean): Place | undefined {
  const unescape = (text: string): string =>
    text.replace(/\\(?:x[\da-f]{2}|u[\da-f]{4}|U[\da-f]{8})/g, (code) =>
      String.fromCodePoint(parseInt(code.slice(2), 16)),
    );
  return stacks
    .split(/^(?:Current t|T)hread /m)
    .filter((stack) => !/server\.py", line \d+ in ask$/m.test(stack))
    .flatMap((stack) => [...stack.matchAll(/^ {2}File "(.+)", line (\d+) in /gm)])
    .map(([, file, line]) => ({ file: unescape(file), line: Number(line) }))
    .find(({ file }) => isOwn(file));
}

/** Gives a failure if Python does not start. `isOwn` tells the user's files. */
export async function startPython(isOwn: (file: string) => boolean): Promise<PythonProcess | Failure> {
  const python = findInterpreter();
  if (!python) return { message: `It needs Python, which was not found. ${adviseInterpreter()}` };
  const startTimeoutMs = importTimeoutMs();
  const child = spawn(python, [findStartScript()], {
    env: {
      ...Object.fromEntries(THREAD_VARIABLES.map((name) => [name, "1"])),
      MPLBACKEND: "Agg",
      ...inheritedVariables(),
      FORNIX_DEBUG: process.env.FORNIX_DEBUG,
      PYTHONDONTWRITEBYTECODE: "1",
      PYTHONUNBUFFERED: "1",
    },
    // In a group of its own, so that one signal reaches its children too.
    detached: true,
    // What the user prints goes to standard error, since standard output may be JSON.
    stdio: ["pipe", 2, 2, "pipe", "pipe", "pipe"],
  });
  const [lifeline, , , requests, replies, faults] = child.stdio as unknown as Socket[];
  const pipes = [lifeline, requests, replies, faults];
  let [stacks, hasAnswered, alive] = ["", false, true];
  /** Why fornix has killed it, or why it could not be started. */
  let reason: string | undefined;
  let ending: Reply | undefined;
  let settle: ((reply: Reply) => void) | undefined;

  function kill(why: string): void {
    [reason, alive] = [reason ?? why, false];
    endGroup(child.pid);
  }

  function end(status: number | string): void {
    const how = typeof status === "number" ? `with status ${status}` : `by ${status}`;
    const hint = status === "SIGKILL" ? " The system may have run out of memory: lower --jobs." : "";
    const message = reason ?? (hasAnswered ? `Python ended ${how}.${hint}` : explainStart(python ?? "", status));
    ending ??= { error: { message, place: findPlace(stacks, isOwn) } };
    for (const pipe of pipes) pipe.destroy();
    settle?.(ending);
  }

  child.on("error", (error) => {
    kill(`Cannot start Python: ${messageOf(error)}. ${adviseInterpreter()}`);
    end(0);
  });
  child.on("exit", (code, signal) => {
    alive = false;
    endGroup(child.pid);
    // The stack may still be in its pipe.
    const finish = (): void => end(code ?? String(signal));
    if (faults.closed) return finish();
    faults.once("close", finish);
    setTimeout(finish, STACK_TIMEOUT_MS).unref();
  });
  const decode = createDecoder((reply) => {
    hasAnswered = true;
    if (alive) settle?.(reply as Reply);
  });
  replies.on("data", (chunk: Buffer) => {
    try {
      decode(chunk);
    } catch (error) {
      kill(`What Python sent cannot be read: ${messageOf(error)}.`);
    }
  });
  faults.setEncoding("utf8").on("data", (text: string) => (stacks = (stacks + text).slice(-MAX_STACK_CHARACTERS)));
  // A broken pipe shows as the process's end. An idle process keeps nothing running.
  for (const pipe of pipes) pipe.on("error", () => undefined).unref();
  child.unref();

  function stopHanging(): void {
    alive = false;
    reason ??= `Python did not finish in time, and was stopped. If it needs longer, set ${TIMEOUT_VARIABLE} to more seconds.`;
    child.kill("SIGUSR1");
    setTimeout(() => ending ?? endGroup(child.pid), STACK_TIMEOUT_MS);
  }

  async function exchange(message: object, timeoutMs: number, signal?: AbortSignal): Promise<Reply> {
    if (ending) return ending;
    const pieces = encodeMessage(message);
    const cancel = (): void => kill("Cancelled.");
    const timer = setTimeout(stopHanging, Math.max(0, timeoutMs));
    signal?.addEventListener("abort", cancel);
    child.ref();
    faults.ref();
    try {
      return await new Promise<Reply>((resolve) => {
        settle = resolve;
        for (const piece of pieces) requests.write(piece);
      });
    } finally {
      settle = undefined;
      child.unref();
      faults.unref();
      clearTimeout(timer);
      signal?.removeEventListener("abort", cancel);
    }
  }

  const { error } = await exchange({ do: "greet" }, startTimeoutMs);
  return (
    error ?? {
      exchange,
      isAlive: () => alive,
      close() {
        alive = false;
        for (const pipe of [requests, lifeline]) pipe.end();
      },
    }
  );
}
