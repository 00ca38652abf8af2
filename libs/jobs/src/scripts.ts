/** The scripts that are the same for every scheduler. They find the job folder by their own place. */
import { join, resolve } from "node:path";
import type { QueueSettings } from "./settings.js";

export interface Script {
  readonly name: string;
  readonly text: string;
  readonly executable?: boolean;
}

export interface Launch {
  /** Node.js and the script of the fornix that is queueing. */
  readonly program: readonly [node: string, script: string];
  /** The pipeline's folder. */
  readonly base: string;
}

/** One word for a shell, whatever it holds. Dollars and backticks stand outside quotes, where no linter mistakes them. */
export const quote = (word: string): string =>
  word
    .split(/(['$`\\\u2018\u2019])/)
    .map((part, i) => (i % 2 === 1 ? `\\${part}` : /^[\w./-]*$/.test(part) ? part : `'${part}'`))
    .join("") || "''";

export const lines = (...parts: readonly (string | false | null | undefined | 0)[]): string =>
  `${parts.filter((part) => typeof part === "string").join("\n")}\n`;

function activation({ env }: QueueSettings, base: string): string | undefined {
  if (!env?.name || env.kind === "local") return undefined;
  if (env.kind === "venv")
    return `# shellcheck source=/dev/null\n. ${quote(join(resolve(base, env.name), "bin", "activate"))} || exit`;
  const name = env.name.includes("/") ? resolve(base, env.name) : env.name;
  return `eval "$(conda shell.${env.shell} hook)"\nconda activate ${quote(name)} || exit`;
}

/** In the job's own shell, and with every variable exported, so that fornix sees what the text sets. */
const sourced = (name: string): string =>
  `set -a\n# shellcheck source=/dev/null\n. "$fornix_folder/${name}" || exit\nset +a`;

function handOver({ kind }: QueueSettings, { program }: Launch, words: string): string {
  const [node, script] = program.map(quote);
  const same = `if [ -x ${node} ] && [ -f ${script} ]; then\n  exec ${node} ${script} job ${words}\nfi\n`;
  return `${kind === "Kubernetes" ? "" : same}exec fornix job ${words}`;
}

export function jobScripts(settings: QueueSettings, launch: Launch): Script[] {
  const opening = (purpose: string): string =>
    `#!/usr/bin/env ${settings.env?.shell ?? "bash"}\n# ${purpose}\n` +
    'cd -- "$(dirname -- "$0")" || exit\nfornix_folder=$PWD\nmkdir -p logs state';
  const preparation = [activation(settings, launch.base), sourced("pre_run.sh")];
  const run = lines(
    opening("Computes the elements of one job: run.sh NUMBER, from 0. job.json lists them."),
    "fornix_batch=$1",
    'case $fornix_batch in "" | *[!0-9]*) echo "Give the number of a job." >&2 && exit 2 ;; esac',
    'exec >>"logs/run_$fornix_batch.log" 2>&1',
    'echo running >"state/$fornix_batch"',
    `trap 'echo broken >"$fornix_folder/state/$fornix_batch"' EXIT`,
    ...preparation,
    handOver(settings, launch, 'run "$fornix_folder" "$fornix_batch"'),
  );
  const collect = lines(
    opening("Merges the results, and lists the elements that have none."),
    ...preparation,
    sourced("pre_collect.sh"),
    handOver(settings, launch, 'collect "$fornix_folder"'),
  );
  const own = (name: "pre_run" | "pre_collect"): Script => ({
    name: `${name}.sh`,
    text: lines("# shellcheck shell=bash", `# \`queue.${name}\` of the pipeline.`, settings[name]?.trimEnd()),
  });
  return [
    { name: "run.sh", text: run, executable: true },
    { name: "collect.sh", text: collect, executable: true },
    own("pre_run"),
    own("pre_collect"),
  ];
}

/**
 * `body` runs in the job folder, and adds to `state/submitted` a line for each thing that it starts. It is run again
 * only once those have ended. The jobs' states stay, until each job starts and writes its own.
 */
export function submitScript({ program }: Launch, body: string): Script {
  const [node, script] = program.map(quote);
  const opening = lines(
    "#!/bin/sh",
    "# Hands the jobs to the scheduler.",
    "set -eu",
    'cd -- "$(dirname -- "$0")"',
    "mkdir -p logs state",
    "if [ -s state/submitted ]; then",
    `  if [ -x ${node} ] && [ -f ${script} ]; then`,
    `    ${node} ${script} job ended "$PWD"`,
    "  elif command -v fornix >/dev/null; then",
    '    fornix job ended "$PWD"',
    "  else",
    '    echo "These jobs were submitted already. Put fornix on the PATH, to tell whether they have ended." >&2',
    "    exit 2",
    "  fi",
    "fi",
  );
  return { name: "submit.sh", executable: true, text: opening + body };
}
