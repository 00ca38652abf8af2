/**
 * Leases on annexed content. A lease file in `.git` says which content fornix fetched and who is using which, so that
 * it drops nothing that was there before, and nothing that another element or job still needs.
 */
import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { readFile, rm, writeFile } from "node:fs/promises";
import { hostname } from "node:os";
import { join, relative } from "node:path";
import { badInput, codeOf } from "@fornix/errors";
import { fileError, followLinks, replaceFile, sha256 } from "@fornix/io/files";
import * as z from "zod";
import { lacksContent } from "./annex.js";
import { datalad, type Invocation } from "./commands.js";
import { findGitFolder, withDatasetLock } from "./lock.js";

const LEASE_FILE = "fornix-loans.json";

/** Content is named by where it is kept within the dataset, since several files may share it. */
const leaseFileSchema = z.object({
  version: z.literal(1),
  fetched: z.array(z.string()),
  loans: z.array(
    z.object({ id: z.string(), host: z.string(), pid: z.int().positive(), contents: z.array(z.string()) }),
  ),
});
type LeaseFile = z.output<typeof leaseFileSchema>;

/** A process on another machine is taken to be alive, which at worst keeps some content. */
function isAlive({ host, pid }: LeaseFile["loans"][number]): boolean {
  try {
    return host !== hostname() || process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

async function readLeaseFile(path: string): Promise<LeaseFile> {
  if (!existsSync(path)) return { version: 1, fetched: [], loans: [] };
  try {
    const leaseFile = leaseFileSchema.parse(JSON.parse(await readFile(path, "utf8")));
    return { ...leaseFile, loans: leaseFile.loans.filter(isAlive) };
  } catch (error) {
    if (codeOf(error)) throw fileError("read", path, error);
    throw badInput(`${path} is damaged, or comes from a later release. Delete it when no run is using the dataset.`);
  }
}

const writeLeaseFile = (path: string, leaseFile: LeaseFile): Promise<void> =>
  leaseFile.fetched.length + leaseFile.loans.length === 0
    ? rm(path, { force: true })
    : replaceFile(path, (temporary) => writeFile(temporary, JSON.stringify(leaseFile)));

export interface ContentLease {
  /** Makes sure that all the files have their content. */
  readonly fetch: (signal: AbortSignal) => Promise<void>;
  /** Call it however `fetch` ended. It cannot be cancelled. */
  readonly release: () => Promise<void>;
}

const NO_LEASE: ContentLease = { fetch: () => Promise.resolve(), release: () => Promise.resolve() };

/** Reserves files of a dataset or of its installed subdatasets. */
export async function leaseContent(paths: readonly string[], dataset: Invocation): Promise<ContentLease> {
  const { folder } = dataset;
  const own = findGitFolder(folder);
  const leasePath = own && join(own, LEASE_FILE);
  if (!(leasePath && existsSync(leasePath)) && !paths.some(lacksContent)) return NO_LEASE;
  if (!leasePath) {
    if (!paths.some(lacksContent)) return NO_LEASE;
    throw badInput(`Cannot fetch into ${folder}, which is read-only. Name a \`datadir\` of your own, or none.`);
  }
  const files = paths.map((path) => ({ path, content: relative(followLinks(folder), followLinks(path)) }));
  const absent = (): typeof files => files.filter(({ path }) => lacksContent(path));
  const contentsOf = (some: typeof files): string[] => [...new Set(some.map(({ content }) => content))].sort();
  const run = (verb: string, purpose: string, some: typeof files, signal?: AbortSignal): Promise<void> =>
    some.length === 0
      ? Promise.resolve()
      : datalad(purpose, [verb, "--dataset", folder, "--", ...some.map(({ path }) => path)], { ...dataset, signal });
  const id = randomUUID();

  await withDatasetLock("loans", dataset, async () => {
    const { fetched, loans } = await readLeaseFile(leasePath);
    await writeLeaseFile(leasePath, {
      version: 1,
      fetched: [...new Set([...fetched, ...contentsOf(absent())])],
      loans: [...loans, { id, host: hostname(), pid: process.pid, contents: contentsOf(files) }],
    });
  });

  return {
    // git-annex refuses a transfer that another process has begun, so each takes a lock, in one order for all.
    fetch: (signal) =>
      contentsOf(absent()).reduceRight(
        (work, content) => () => withDatasetLock(sha256(content).slice(0, 16), { folder, signal }, work),
        () => run("get", "fetch its files", absent(), signal),
      )(),

    release: () =>
      withDatasetLock("loans", { folder }, async () => {
        const leaseFile = await readLeaseFile(leasePath);
        const loans = leaseFile.loans.filter((lease) => lease.id !== id);
        const inUse = new Set(loans.flatMap(({ contents }) => contents));
        const spare = files.filter(({ content }) => leaseFile.fetched.includes(content) && !inUse.has(content));
        try {
          const present = spare.filter(({ path }) => !lacksContent(path));
          await run("drop", "drop the files that were fetched", present);
        } finally {
          // What could not be dropped stays for good: the user has been told, and may come to rely on it.
          const fetched = leaseFile.fetched.filter((content) => !contentsOf(spare).includes(content));
          await writeLeaseFile(leasePath, { version: 1, fetched, loans });
        }
      }),
  };
}
