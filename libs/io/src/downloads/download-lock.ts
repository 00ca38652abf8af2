/** Spares the hosts when many jobs want one file. Nothing depends on it, since files are renamed into place. */
import { mkdir, rmdir, stat, utimes } from "node:fs/promises";
import { dirname } from "node:path";
import { setTimeout } from "node:timers/promises";

const POLL_INTERVAL_MS = 100;
const HEARTBEAT_INTERVAL_MS = 3_000;
/** A mark that is not renewed for this long is that of a job that died. */
const STALE_LOCK_MS = 20_000;

const ignore = (): undefined => undefined;

/**
 * Does the work at once, or after the job that is already at it has ended. Those who waited do not queue again: if the
 * first failed, they would all fail one after the other.
 */
export async function withDownloadLock<T>(file: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  const mark = `${file}.lock`;
  const take = (): Promise<boolean | undefined> => mkdir(mark).then(() => true, ignore);
  await mkdir(dirname(file), { recursive: true }).catch(ignore);
  let mine = await take();
  while (!mine) {
    const held = await stat(mark).catch(ignore);
    if (!held) return work();
    if (Math.abs(Date.now() - held.mtimeMs) < STALE_LOCK_MS) await setTimeout(POLL_INTERVAL_MS, undefined, { signal });
    else if (await rmdir(mark).then(() => true, ignore)) mine = await take();
    else return work();
  }
  const heartbeat = setInterval(
    () => void utimes(mark, new Date(), new Date()).catch(ignore),
    HEARTBEAT_INTERVAL_MS,
  ).unref();
  try {
    return await work();
  } finally {
    clearInterval(heartbeat);
    await rmdir(mark).catch(ignore);
  }
}
