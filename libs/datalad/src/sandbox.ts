/** What keeps git and DataLad, on a server, to the roots and the allowed hosts. */
import { existsSync } from "node:fs";
import { dirname, isAbsolute, join, sep } from "node:path";
import { FornixError, listSome } from "@fornix/errors";
import type { PathGuard } from "@fornix/io/files";
import type { Invocation } from "./invocation.js";
import { isAllowed, startProxy } from "./proxy.js";
import type { Source } from "./source.js";
import { type Git, checkRepository, checkRepositoryAndRemotes } from "./repository-checks.js";

export const notAllowed = (hosts: readonly string[]): FornixError =>
  new FornixError(
    "denied",
    `This server may not contact ${listSome(hosts)}. Its operator can allow a host with --allow-host.`,
  );

/** Throws unless the caller may have this cloned. Gives the repositories on this machine that would be read. */
export function checkSource({ uri, folder }: Source, guard: PathGuard): string[] {
  if (folder) {
    const [, alias, id] = /^ria\+[^#]*#(~?)([^@]*)/.exec(uri) ?? [];
    const inStore = !id ? [] : alias ? ["alias", id] : [id.slice(0, 3), id.slice(3)];
    return [guard([guard(folder), ...inStore].join(sep))];
  }
  if (!guard.hosts) return [];
  const address = uri.replace(/^ria\+/, "").replace(/^\/\/\//, "https://datasets.datalad.org/");
  if (!/^https?:/.test(address) || !URL.canParse(address))
    throw new FornixError("denied", `A server clones only from its roots and over http or https, not from ${uri}.`);
  if (!isAllowed(new URL(address), guard.hosts)) throw notAllowed([new URL(address).host]);
  return [];
}

/** These go before any repository's own. */
const SETTINGS = {
  "core.hooksPath": "/dev/null",
  "core.fsmonitor": "false",
  "annex.security.allowed-url-schemes": "http https",
  // Otherwise git-annex would pass the proxy by, since that is on loopback.
  "annex.security.allowed-ip-addresses": "all",
};

/** ssh would let a caller use the server's keys, and knows no proxy. */
const VARIABLES = {
  GIT_ALLOW_PROTOCOL: "file:http:https",
  GIT_SSH_COMMAND: "false",
  GIT_ANNEX_USE_GIT_SSH: "1",
  DATALAD_SSH_EXECUTABLE: "false",
  no_proxy: "",
  NO_PROXY: "",
};

function variablesFor(folder: string, settings: Record<string, string>): NodeJS.ProcessEnv {
  const first = Number(process.env.GIT_CONFIG_COUNT ?? 0);
  const entries = Object.entries({ ...SETTINGS, ...settings });
  const variables: NodeJS.ProcessEnv = { ...VARIABLES, GIT_CEILING_DIRECTORIES: dirname(folder) };
  for (const [i, [key, value]] of entries.entries())
    Object.assign(variables, { [`GIT_CONFIG_KEY_${first + i}`]: key, [`GIT_CONFIG_VALUE_${first + i}`]: value });
  return { ...variables, GIT_CONFIG_COUNT: String(first + entries.length) };
}

export interface Sandbox {
  readonly variables: NodeJS.ProcessEnv;
  /** The hosts that the program asked for in vain. */
  readonly refused: ReadonlySet<string>;
  readonly close: () => void;
}

type Run = (args: readonly string[], folder: string, variables: NodeJS.ProcessEnv) => Promise<string>;

/** `git status` also runs in every installed subdataset. */
async function checkRepositoriesWithin(folder: string, guard: PathGuard, run: Run, git: Git): Promise<void> {
  await checkRepository(folder, guard, git);
  const listed = await run(["ls-files", "--stage", "-z"], folder, variablesFor(folder, {}));
  for (const [, path] of listed.matchAll(/(?:^|\0)160000 [^\t]*\t([^\0]*)/g)) {
    const inner = join(folder, path);
    if (inner !== folder && existsSync(join(inner, ".git"))) await checkRepositoriesWithin(inner, guard, run, git);
  }
}

/** Checks what a command will touch, and returns the environment to run it in. `run` is git, outside the sandbox. */
export async function openSandbox(
  program: string,
  args: readonly string[],
  { folder, guard, sources = [] }: Invocation,
  run: Run,
): Promise<Sandbox> {
  const git: Git = (asked) => run(asked, sep, { ...variablesFor(sep, {}), GIT_ALLOW_PROTOCOL: "none" });
  if (program === "git") {
    await (args.includes("status")
      ? checkRepositoriesWithin(folder, guard, run, git)
      : checkRepository(folder, guard, git));
    const variables = { ...variablesFor(folder, {}), GIT_ALLOW_PROTOCOL: "none" };
    return { variables, refused: new Set(), close: () => undefined };
  }
  const paths = args.filter((arg) => isAbsolute(arg));
  const datasets = new Set([folder, ...paths]);
  // A set goes on to what is added to it, so this climbs from each path to `folder`.
  for (const path of datasets) if (path.startsWith(join(folder, sep))) datasets.add(dirname(path));
  for (const source of sources) await checkRepositoryAndRemotes(source, [], { guard, git });
  const settings: Record<string, string> = {};
  for (const dataset of [...datasets].filter((each) => ["HEAD", ".git"].some((name) => existsSync(join(each, name))))) {
    for (const remote of await checkRepositoryAndRemotes(dataset, paths, { guard, git }))
      settings[`remote.${remote}.annex-ignore`] = "true";
  }
  const { url, refused, close } = await startProxy(guard.hosts ?? []);
  const proxies = ["http_proxy", "https_proxy", "all_proxy"].flatMap((name) => [name, name.toUpperCase()]);
  const variables = variablesFor(folder, { ...settings, "http.proxy": url });
  for (const name of proxies) variables[name] = url;
  return { variables, refused, close };
}
