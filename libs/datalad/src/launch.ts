/** Starts a program, and ends it when its caller gives up. No shell is involved, so paths and addresses stay text. */
import { spawn } from "node:child_process";
import { badRequest, codeOf } from "@fornix/errors";

export interface Launch {
  readonly folder: string;
  readonly signal?: AbortSignal;
  readonly env?: Readonly<NodeJS.ProcessEnv>;
  readonly input?: string;
  /** Whether its standard error is the user's. */
  readonly aloud?: boolean;
}

export interface Ended {
  readonly ok: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

const INSTALL = "Install DataLad and git-annex, as with `apt-get install datalad` or `conda install datalad`.";
/** How long a cancelled program has to tidy up. */
const KILL_TIMEOUT_MS = 3000;
/** What a git hook inherits would point every command at the hook's own repository. */
const REPOSITORY_VARIABLES = ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"];

function environment(): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !REPOSITORY_VARIABLES.includes(name) && !name.startsWith("FORNIX_"),
  );
  // Nobody could answer a prompt.
  return { ...Object.fromEntries(inherited), GIT_TERMINAL_PROMPT: "0", DATALAD_UI_INTERACTIVE: "false" };
}

/** Resolves only when the program has ended, so that the caller can clean up after it. */
export async function launch(
  program: string,
  args: readonly string[],
  { folder, signal, env, input, aloud }: Launch,
  variables: NodeJS.ProcessEnv = {},
): Promise<Ended> {
  signal?.throwIfAborted();
  // In a process group of its own, so that cancelling reaches git-annex and its transfers too.
  const child = spawn(program, args, {
    cwd: folder,
    env: { ...environment(), ...env, ...variables },
    stdio: [input === undefined ? "ignore" : "pipe", "pipe", aloud ? "inherit" : "pipe"],
    detached: true,
  });
  const output = { stdout: "", stderr: "" };
  // A program that stops reading says why by its status.
  child.stdin?.on("error", () => undefined).end(input);
  child.stdout?.setEncoding("utf8").on("data", (text: string) => (output.stdout += text));
  child.stderr?.setEncoding("utf8").on("data", (text: string) => (output.stderr += text));
  function tell(how: NodeJS.Signals): void {
    try {
      if (child.pid !== undefined) process.kill(-child.pid, how);
    } catch {
      // It has ended already.
    }
  }
  let deadline: NodeJS.Timeout | undefined;
  function stop(): void {
    tell("SIGTERM");
    deadline = setTimeout(tell, KILL_TIMEOUT_MS, "SIGKILL");
  }
  signal?.addEventListener("abort", stop);
  try {
    const status = await new Promise((resolve, reject) => child.once("close", resolve).once("error", reject));
    signal?.throwIfAborted();
    return { ok: status === 0, ...output };
  } catch (error) {
    throw codeOf(error) === "ENOENT" ? badRequest(`The program "${program}" was not found. ${INSTALL}`) : error;
  } finally {
    clearTimeout(deadline);
    signal?.removeEventListener("abort", stop);
  }
}
