/** Runs git and datalad, and turns what they say of a failure into an error. */
import { badInput, withoutSecrets } from "@fornix/errors";
import type { Invocation } from "./invocation.js";
import { type Ended, type Launch, launch } from "./launch.js";
import { notAllowed, openSandbox } from "./sandbox.js";

export type { Invocation };

type Execution = Invocation & Launch;

async function execute(program: string, args: readonly string[], invocation: Execution): Promise<Ended> {
  if (!invocation.guard.hosts) return launch(program, args, invocation);
  const sandbox = await openSandbox(program, args, invocation, async (asked, folder, variables) => {
    return (await launch("git", asked, { folder, signal: invocation.signal }, variables)).stdout;
  });
  const ended = await launch(program, args, invocation, sandbox.variables).finally(sandbox.close);
  if (!ended.ok && sandbox.refused.size > 0) throw notAllowed([...sandbox.refused]);
  return ended;
}

export const git = (args: readonly string[], execution: Execution): Promise<Ended> => execute("git", args, execution);

const MAX_REASON_CHARACTERS = 1000;

function failure(purpose: string, program: string, said: string): Error {
  const brief = withoutSecrets(said).replace(/\s+/g, " ").trim().slice(0, MAX_REASON_CHARACTERS);
  return badInput(`Cannot ${purpose}. ${program} says: ${brief}`);
}

/** Gives its output without the last newline. If it fails, the error reads "Cannot <purpose>", with git's reasons. */
export async function gitTo(purpose: string, args: readonly string[], execution: Execution): Promise<string> {
  const { ok, stdout, stderr } = await git(args, execution);
  if (!ok) throw failure(purpose, "Git", stderr || stdout);
  return stdout.replace(/\n$/, "");
}

/** For programs that take `-z`. */
export const nulTerminated = (items: readonly string[]): string => items.map((item) => `${item}\0`).join("");

/** One line of `datalad -f json`. */
interface Result {
  readonly action?: string;
  readonly status?: string;
  readonly path?: string;
  /** Text, or a Python format and its values. */
  readonly message?: string | unknown[];
  readonly error_message?: string;
  /** Of the command that `datalad run` ran. */
  readonly exit_code?: number;
}

function resultsIn(stdout: string): Result[] {
  return stdout.split("\n").flatMap((line) => {
    try {
      return line.startsWith("{") ? [JSON.parse(line) as Result] : [];
    } catch {
      return [];
    }
  });
}

function reasonOf({ path, message = "", error_message }: Result): string {
  const [format, ...values] = Array.isArray(message) ? message : [message];
  const reason = error_message ?? String(format).replace(/%[sri]/g, () => String(values.shift()));
  return path ? `${path}: ${reason}` : reason;
}

const JSON_RESULTS = ["-l", "error", "-f", "json"];
const hasFailed = ({ status }: Result): boolean => status === "error" || status === "impossible";

/** If it fails, the error reads "Cannot <purpose>", with DataLad's reasons. */
export async function datalad(purpose: string, args: readonly string[], invocation: Invocation): Promise<void> {
  const { ok, stdout, stderr } = await execute("datalad", [...JSON_RESULTS, ...args], invocation);
  if (ok) return;
  const failures = resultsIn(stdout).filter(hasFailed);
  throw failure(purpose, "DataLad", failures.length > 0 ? failures.map(reasonOf).join("; ") : stderr);
}

/** Gives the command's exit status. What a command changed is saved even if it failed, with that status in the record. */
export async function dataladRun(args: readonly string[], execution: Execution): Promise<number> {
  const all = [...JSON_RESULTS, "--on-failure", "ignore", "run", ...args];
  const { ok, stdout } = await execute("datalad", all, { ...execution, aloud: true });
  const results = resultsIn(stdout);
  const ran = results.find(({ action, exit_code }) => action === "run" && exit_code !== undefined);
  const failures = results.filter((result) => result !== ran && hasFailed(result));
  if (ok && ran?.exit_code !== undefined && failures.length === 0) return ran.exit_code;
  throw failure(`record the run in ${execution.folder}`, "DataLad", failures.map(reasonOf).join("; ") || "see above.");
}
