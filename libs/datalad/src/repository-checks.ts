/**
 * A repository's settings can name programs to run and folders to read. On a server, where a caller chooses the
 * repository, only settings that are known to do neither are let through.
 */
import { existsSync, readFileSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { FornixError } from "@fornix/errors";
import { followLinks, type PathGuard } from "@fornix/io/files";
import { parseSource } from "./source.js";

/** Runs git where it reads no repository by itself, and gives its output. */
export type Git = (args: readonly string[]) => Promise<string>;

const anyOf = (...patterns: string[]): RegExp => new RegExp(`^(${patterns.join("|")})$`, "s");

const HARMLESS_KEY = anyOf(
  "core\\.(repositoryformatversion|filemode|bare|logallrefupdates|symlinks|ignorecase|precomposeunicode)",
  "core\\.(sharedrepository|autocrlf|quotepath|worktree)",
  "(user|branch|pull|push|receive)\\..*",
  "gc\\.auto",
  "submodule\\.(active|.*\\.(url|active|path))",
  // All of git-annex's settings that name a program or its options have a dash.
  "annex\\.(?!dbdir)[a-z]+",
  "annex\\.(tune|security)\\..*",
  "remote\\..*\\.(url|pushurl|fetch|skipfetchall|datalad-publish-depends|annex-[\\w-]+(?<!command|options|shell|transport))",
  "remote\\..*\\.ora-(push-)?url",
  "datalad\\.(dataset|metadata|containers|procedures|run|crawl|search|repo|hirni|ukbiobank)\\..*",
  "datalad\\.(fake-dates|locations\\.dataset-procedures)",
);
const ANNEX_FILTER = /^filter\.annex\.(smudge|clean|process)\ngit-annex (smudge (--clean )?(-- )?%f|filter-process)$/;
const SUBDATASET_SOURCE = "datalad.get.subdataset-source-candidate-";

/** What a remote may have if it is to be used: those that speak HTTP, and DataLad's own. */
const USABLE_REMOTE = anyOf(
  "(url|pushurl|fetch|skipfetchall|datalad-publish-depends|ora-url|ora-push-url)\n.*",
  "annex-(uuid|config-uuid|ignore|bare|cost|readonly|sync|availability|tracking-branch|s3|httpalso|webdav)\n.*",
  "annex-externaltype\n(ora|datalad|datalad-archives)",
);

/** As "key", a line break and the value. */
async function settingsIn(file: string, git: Git): Promise<string[]> {
  return existsSync(file) ? (await git(["config", "-z", "--list", "--file", file])).split("\0").filter(Boolean) : [];
}

const keyOf = (setting: string): string => setting.split("\n")[0];
const valueOf = (setting: string): string => setting.slice(keyOf(setting).length + 1);

/** Every place where git may take the repository of this path to be. */
function findGitFolders(folder: string, guard: PathGuard): string[] {
  const named = (file: string, from: string): string =>
    guard(
      resolve(
        from,
        readFileSync(guard(file), "utf8")
          .replace(/^gitdir:/, "")
          .trim(),
      ),
    );
  return [join(folder, ".git"), folder, join(`${folder}.git`, ".git"), `${folder}.git`]
    .filter((path) => existsSync(path))
    .map((path) => (statSync(guard(path)).isFile() ? named(path, resolve(path, "..")) : path))
    .filter((path) => existsSync(join(path, "HEAD")))
    .flatMap((path) => (existsSync(join(path, "commondir")) ? [path, named(join(path, "commondir"), path)] : [path]));
}

const refusal = (what: string): FornixError =>
  new FornixError("denied", `${what}, so a server does not use this dataset. Remove it, or use a fresh clone.`);

/** Throws unless git and DataLad can safely look at the repository in `folder`, if there is one. Gives its settings. */
export async function checkRepository(folder: string, guard: PathGuard, git: Git): Promise<string[]> {
  const files = [join(guard(folder), ".datalad/config")];
  for (const own of findGitFolders(folder, guard)) {
    for (const part of ["objects", "refs", "annex", "annex/objects"]) guard(join(own, part));
    const alternates = guard(join(own, "objects/info/alternates"));
    for (const line of existsSync(alternates) ? readFileSync(alternates, "utf8").split("\n").filter(Boolean) : [])
      guard(resolve(own, "objects", line.replace(/^"|"$/g, "")));
    // Unlike git's hooks, these cannot be switched off.
    const hook = ["pre-commit", "post-update", "pre-init", "freezecontent", "thawcontent", "commitmessage"]
      .concat("secure-erase", "http-headers")
      .map((name) => join(own, "hooks", `${name}-annex`))
      .find((path) => existsSync(path));
    if (hook) throw refusal(`${hook} is a program`);
    files.push(join(own, "config"));
  }
  const all: string[] = [];
  for (const file of files) {
    for (const setting of await settingsIn(guard(file), git)) {
      const [key, value] = [keyOf(setting), valueOf(setting)];
      if (key === "core.worktree") guard(resolve(file, "..", value));
      const isStore =
        key.startsWith(SUBDATASET_SOURCE) && /^(ria\+|https?:)/.test(value) && isUsable(value, folder, guard);
      if (!HARMLESS_KEY.test(key) && !ANNEX_FILTER.test(setting) && !isStore)
        throw refusal(`${file} sets ${key}, which may run a program or reach other folders`);
      all.push(setting);
    }
  }
  return all;
}

/** Addresses on the network are left to the proxy. */
function isUsable(address: string, base: string, guard: PathGuard): boolean {
  const source = parseSource(address, base);
  try {
    if (source?.folder) guard(source.folder);
    return source !== undefined;
  } catch {
    return false;
  }
}

/**
 * Checks a dataset and its remotes on this machine, in which git-annex also works. Returns the names of the
 * remotes that must not be used. `wanted` are files whose content may be fetched.
 */
export async function checkRepositoryAndRemotes(
  folder: string,
  wanted: readonly string[],
  { guard, git, seen = new Set() }: { guard: PathGuard; git: Git; seen?: Set<string> },
): Promise<string[]> {
  const real = followLinks(folder);
  if (seen.has(real)) return [];
  seen.add(real);
  const settings = await checkRepository(folder, guard, git);
  const barred = new Set<string>();
  for (const setting of settings) {
    const [, name, rest] = /^remote\.([^\n]*)\.([^.\n]*\n.*)$/s.exec(setting) ?? [];
    if (!name) continue;
    const addresses = /^(ora-)?url\n/.test(rest) ? [valueOf(rest)] : [];
    if (rest === "annex-externaltype\nora")
      addresses.push(...(await readRiaStores(name, settings, folder, guard, git)));
    if (!USABLE_REMOTE.test(rest) || !addresses.every((address) => isUsable(address, folder, guard))) barred.add(name);
    const local = keyOf(rest) === "url" && !barred.has(name) && parseSource(addresses[0], folder)?.folder;
    if (!local) continue;
    for (const path of wanted) {
      const content = relative(real, followLinks(path));
      if (content.startsWith(".git/")) guard(join(local.replace(/\/\.git$/, ""), content));
    }
    await checkRepositoryAndRemotes(local, [], { guard, git, seen });
  }
  return [...barred];
}

/** Where git-annex's own branch says that a RIA store is, unless the clone says otherwise. */
async function readRiaStores(
  name: string,
  settings: string[],
  folder: string,
  guard: PathGuard,
  git: Git,
): Promise<string[]> {
  const own = (key: string): string | undefined => settings.find((each) => keyOf(each) === `remote.${name}.${key}`);
  if (own("ora-url")) return [];
  const uuid = valueOf(own("annex-config-uuid") ?? own("annex-uuid") ?? "");
  const log = await git(["--git-dir", findGitFolders(folder, guard)[0], "cat-file", "blob", "git-annex:remote.log"]);
  const lines = log.split("\n").filter((line) => line.startsWith(`${uuid} `));
  return lines.length > 0 ? lines.map((line) => / url=(\S+)/.exec(line)?.[1] ?? "unknown::") : ["unknown::"];
}
