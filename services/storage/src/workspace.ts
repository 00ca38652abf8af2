/**
 * The hidden folder beside a store, and the way in which several processes write there without harming each other.
 *
 * Every file is made inside a claim, a folder that names its process, and is then renamed into place. A claim on a
 * file is also its lock. Whoever finds a claim abandoned removes it with the half-made file inside, so a process that
 * was only thought dead has nothing left to rename.
 *
 * Only flushing is asynchronous: handing each of the other, quick calls to a thread would cost more than making it.
 */
import { randomBytes } from "node:crypto";
import {
  closeSync,
  existsSync,
  fsync,
  mkdirSync,
  openSync,
  readlinkSync,
  renameSync,
  rmdirSync,
  statSync,
} from "node:fs";
import { rm, rmdir, utimes } from "node:fs/promises";
import { hostname } from "node:os";
import { basename, dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";
import { codeOf, FornixError, tooLarge } from "@fornix/errors";
import { copyPermissions, fileError, isDiskFull, sha256 } from "@fornix/io/files";
import { filesIn } from "./files.js";

export interface Workspace {
  readonly root: string;
  /** Finished elements that wait to go into a single store. */
  readonly parts: string;
  /** The latest failure of each element, where elements have their own files. */
  readonly failures: string;
  /** The user's files by digest, until they are in the store. */
  readonly files: string;
  /** The images of the parts. */
  readonly images: string;
  readonly claims: string;
  /** What is known of the elements' files. It only saves time. */
  readonly cache: string;
}

export function workspaceOf(uri: string): Workspace {
  const root = join(dirname(uri), `.${basename(uri)}.fornix`);
  const [parts, failures, files, claims, cache] = ["parts", "failures", "files", "claims", "cache.json"].map((name) =>
    join(root, name),
  );
  return { root, parts, failures, files, images: join(parts, "images"), claims, cache };
}

const HEARTBEAT_INTERVAL_MS = 5000;
const STALE_LOCK_MS = 60_000;
const PID_NAMESPACE = "/proc/self/ns/pid";

const shortDigest = (text: string): string => sha256(text).slice(0, 16);

/** Equal for processes that can see each other's ids, which those in different containers cannot. */
const MACHINE = shortDigest(hostname() + (existsSync(PID_NAMESPACE) ? readlinkSync(PID_NAMESPACE) : ""));

function isAbandoned(claim: string): boolean {
  const [, machine, pid] = basename(claim).split("-");
  try {
    if (machine === MACHINE) process.kill(Number(pid), 0);
  } catch (error) {
    if (codeOf(error) === "ESRCH") return true;
  }
  return Date.now() - (statSync(claim, { throwIfNoEntry: false })?.mtimeMs ?? 0) > STALE_LOCK_MS;
}

async function removeClaim(claim: string): Promise<void> {
  try {
    rmdirSync(claim);
  } catch {
    await rm(claim, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Another process may remove an empty folder at any moment. */
export function retryIfFolderRemoved(action: () => unknown): void {
  for (let tries = 1; ; tries++) {
    try {
      return void action();
    } catch (error) {
      if (codeOf(error) !== "ENOENT" || tries === 10) throw error;
    }
  }
}

function createClaimFolder({ claims }: Workspace, key: string): string {
  const folder = join(claims, [key, MACHINE, process.pid, randomBytes(6).toString("hex")].join("-"));
  retryIfFolderRemoved(() => mkdirSync(folder, { recursive: true }));
  return folder;
}

/** A folder for half-made files, which counts as in use until it is released. */
export interface Claim {
  readonly folder: string;
  readonly release: () => Promise<void>;
}

function keepAlive(folder: string): Claim {
  const heartbeat = setInterval(
    () => void utimes(folder, new Date(), new Date()).catch(() => undefined),
    HEARTBEAT_INTERVAL_MS,
  );
  return {
    folder,
    release() {
      clearInterval(heartbeat);
      return removeClaim(folder);
    },
  };
}

const IMAGES_KEY = "images";

const listImageClaims = ({ claims }: Workspace): string[] =>
  filesIn(claims).filter((claim) => basename(claim).startsWith(IMAGES_KEY));

/** A claim that locks nothing, for the images of one Write. It first frees the room that killed writers still take. */
export async function claimForImages(workspace: Workspace): Promise<Claim> {
  await Promise.allSettled(listImageClaims(workspace).filter(isAbandoned).map(removeClaim));
  return keepAlive(createClaimFolder(workspace, IMAGES_KEY));
}

/** Whether some Write with images is under way. */
export const isReceiving = (workspace: Workspace): boolean => !listImageClaims(workspace).every(isAbandoned);

/** Of two processes that claim at once, at least one sees the other and steps back. */
async function acquire(workspace: Workspace, path: string, signal: AbortSignal): Promise<string> {
  const key = shortDigest(basename(path).toLowerCase());
  for (let reconnectDelaysMs = 10; ; reconnectDelaysMs = Math.min(2 * reconnectDelaysMs, 2000)) {
    signal.throwIfAborted();
    const own = createClaimFolder(workspace, key);
    const rivals = filesIn(workspace.claims).filter((claim) => claim !== own && basename(claim).startsWith(key));
    if (rivals.every(isAbandoned)) {
      await Promise.all(rivals.map(removeClaim));
      return own;
    }
    await removeClaim(own);
    await setTimeout(reconnectDelaysMs * (0.5 + Math.random()), undefined, { signal });
  }
}

async function flush(path: string, mode: "r" | "r+"): Promise<void> {
  const file = openSync(path, mode);
  await promisify(fsync)(file).finally(() => closeSync(file));
}

/** Makes a folder's new names outlast a power cut. Not every system can flush a folder. */
export const flushFolder = (folder: string): Promise<void> => flush(folder, "r").catch(() => undefined);

/**
 * Has `write` make a new file, which takes the locked one's place once it is complete and on disk. It gets the owner,
 * group and mode of the file `like`, by default the one that it replaces. `beforeRename` is the last thing before that.
 */
export type Replace = (
  write: (temporary: string) => Promise<void>,
  options?: { readonly like?: string; readonly beforeRename?: () => Promise<void> },
) => Promise<void>;

/** Lack of room is `too-large`, by which a run knows that its other elements would fail too. */
export function writeError(path: string, error: unknown, claim?: Claim): unknown {
  if (claim && !existsSync(claim.folder))
    return new FornixError("unavailable", `Another process took over writing ${path}. Run again to finish.`);
  // Such as of the temporary file in which an image's frames are put in order.
  if (error instanceof FornixError && isDiskFull(error.cause)) return writeError(path, error.cause);
  if (typeof (error as { errno?: unknown }).errno !== "number") return error;
  const told = fileError("write", path, error);
  return isDiskFull(error) ? tooLarge(told.message) : told;
}

/** Waits until no one else is writing `path`, and keeps others waiting while `work` runs. */
export async function locked<T>(
  workspace: Workspace,
  path: string,
  signal: AbortSignal,
  work: (replace: Replace) => Promise<T>,
): Promise<T> {
  const claim = await acquire(workspace, path, signal).then(keepAlive, (error: unknown) => {
    throw writeError(path, error);
  });
  try {
    return await work(async (write, { like = path, beforeRename } = {}) => {
      const temporary = join(claim.folder, "new");
      await write(temporary);
      await flush(temporary, "r+");
      await copyPermissions(like, temporary);
      await beforeRename?.();
      retryIfFolderRemoved(() => {
        mkdirSync(dirname(path), { recursive: true });
        renameSync(temporary, path);
      });
      // The new name must outlast a power cut before its sources are removed.
      await flushFolder(dirname(path));
    });
  } catch (error) {
    throw writeError(path, error, claim);
  } finally {
    await claim.release();
  }
}

/** Removes what killed processes left behind, and the folders that hold nothing. */
export async function tidy({ root, parts, failures, files, images, claims }: Workspace): Promise<void> {
  await Promise.allSettled(filesIn(claims).filter(isAbandoned).map(removeClaim));
  for (const folder of [images, parts, failures, files, claims, root]) await rmdir(folder).catch(() => undefined);
}
