/** Reads provenance, from one file or from all that a storage has saved so far. */
import { readFile, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import {
  type Element,
  elementId,
  ElementState,
  type ReadRecordsResponse,
  type ReadRunsRequest,
  type ReadRunsResponse,
  RecordDetail,
  RunRecord,
} from "@fornix/contracts";
import { asFornixError, badInput } from "@fornix/errors";
import type { PathGuard } from "@fornix/io/files";
import {
  type Attempt,
  attemptsIn,
  fullRecord,
  indexOf,
  onePerRun,
  readRun,
  currentAttempts,
  unrecorded,
} from "./attempts.js";
import { attemptsWithDamage, verifyLayer } from "./damage.js";
import {
  elementFile,
  juniferFile,
  NOTHING,
  openIfPresent,
  openStore,
  possibleElementFiles,
  readFileStamp,
  unopened,
  using,
} from "./files.js";
import { textOf } from "./format.js";
import { type FileCheck, findFault, listImageFiles, type RecordPlace } from "./images/files.js";
import { layerReader } from "./layer.js";
import { failureName, openPart, partsIn } from "./part.js";
import type { ImageFile, StoreFormat, Reader, Target } from "./store.js";
import { findFile } from "./user-files.js";
import { locked, type Workspace, workspaceOf } from "./workspace.js";

export interface History {
  readonly attempts: readonly Attempt[];
  /** To be closed. */
  readonly store: Reader;
  /** Where the user's files may be if the store lacks them. */
  readonly workspaces: readonly Workspace[];
}

export interface HistoryQuery extends FileCheck {
  /** None means all. */
  readonly elements: readonly Element[];
  /** Whether their values are read too, so that the attempts tell which are damaged. */
  readonly verify?: boolean;
  /** Without `elements`: only so many of the elements' files, and no failures. */
  readonly maxFiles?: number;
}

async function readAttempts(place: RecordPlace, reader: Reader, query: HistoryQuery): Promise<readonly Attempt[]> {
  const layer = { ...(await layerReader()(place.path, reader)), ...place };
  return query.verify ? attemptsWithDamage(await verifyLayer(layer, query.elements, query)) : layer.attempts;
}

const isDamaged = ({ brief }: Attempt): boolean => Boolean(brief.condition?.damaged.length);

const asWaiting = ({ brief, ...attempt }: Attempt): Attempt => ({
  ...attempt,
  brief: { ...brief, condition: { damaged: [], causes: [], ...brief.condition, waiting: true } },
});

async function readHistory(
  path: string,
  store: Reader,
  later: readonly Attempt[],
  replace: boolean,
  query: HistoryQuery,
): Promise<Omit<History, "workspaces">> {
  try {
    const wanted = new Set(query.elements.map(elementId));
    const all = [...(await readAttempts({ path }, store, query)), ...later];
    const attempts = all.filter(({ element }) => wanted.size === 0 || wanted.has(elementId(element)));
    return { store, attempts: currentAttempts(attempts, replace) };
  } catch (error) {
    await store.close();
    throw error;
  }
}

export async function readFileHistory(
  path: string,
  storeFormats: readonly StoreFormat[],
  query: HistoryQuery,
): Promise<History> {
  const workspaces = possibleWorkspaces(path);
  return { ...(await readHistory(path, await openStore(path, storeFormats), [], true, query)), workspaces };
}

/** If it is an element's own file, its store is named by one of the ends of its name. */
export function possibleWorkspaces(path: string): Workspace[] {
  const words = basename(path).split("_");
  return words.map((_, i) => workspaceOf(join(dirname(path), words.slice(i).join("_"))));
}

export async function readStorageHistory(target: Target, query: HistoryQuery): Promise<History> {
  const { elements, verify, signal } = query;
  const { uri, singleOutput } = target;
  const workspace = workspaceOf(uri);
  const later = singleOutput ? [] : await attemptsInElementFiles(target, query);
  function failures(): string[] {
    if (elements.length > 0) return elements.map((element) => failureName(workspace, element));
    return query.maxFiles ? [] : partsIn(workspace.failures);
  }
  // Parts before the store: one that vanishes meanwhile has moved there.
  for (const path of singleOutput ? partsIn(workspace.parts) : failures().filter(readFileStamp)) {
    signal.throwIfAborted();
    try {
      const part = unopened(path, openPart);
      const attempts = await (verify
        ? readAttempts({ path, waitsFor: uri }, part, query)
        : attemptsIn(part.document, path));
      later.push(...(singleOutput ? attempts.map(asWaiting) : attempts));
    } catch (error) {
      if (readFileStamp(path)) throw error;
    }
  }
  const store = singleOutput ? await openIfPresent(uri, target.storeFormat) : NOTHING;
  return { ...(await readHistory(uri, store, later, target.replace, query)), workspaces: [workspace] };
}

/** Opening this many files takes long enough to remember what they held. */
const MIN_FILES_TO_CACHE = 200;

/** `intact` is set once a file's values were found to be so. Its `images` may change without it. */
type Cache = Map<string, { stamp: string; index: string; intact?: boolean; images?: ImageFile[] }>;

/** Damage need not change a file's stamp, so whoever finds some has the next run read all files again. */
export const forgetVerified = ({ cache }: Workspace): Promise<void> =>
  rm(cache, { force: true }).catch(() => undefined);

async function areSound(path: string, images: readonly ImageFile[] = [], check: FileCheck): Promise<boolean> {
  const fault = await findFault({ path }, images, check);
  return !fault || fault.state === "unfetched";
}

function takeEvenly(paths: string[], count = 0): string[] {
  if (count === 0 || paths.length <= count) return paths;
  return Array.from({ length: count }, (_, i) => paths[Math.round((i * (paths.length - 1)) / Math.max(1, count - 1))]);
}

/** junifer's name for it counts until fornix has written its own, as in `collect`. */
function isFileOf(element: Element, path: string, uri: string): boolean {
  const own = elementFile(uri, element);
  return path === own || (path === juniferFile(uri, element) && !readFileStamp(own));
}

async function attemptsInElementFiles({ uri, storeFormat, guard }: Target, query: HistoryQuery): Promise<Attempt[]> {
  const { elements, verify, signal } = query;
  const workspace = workspaceOf(uri);
  const paths =
    elements.length > 0
      ? elements.map((element) => elementFile(uri, element))
      : takeEvenly(possibleElementFiles(uri), query.maxFiles);
  const cache = paths.length >= MIN_FILES_TO_CACHE ? await readCache(workspace) : (new Map() as Cache);
  const attempts: Attempt[] = [];
  let opened = 0;
  for (const [i, path] of paths.entries()) {
    signal.throwIfAborted();
    try {
      const stamp = readFileStamp(path);
      if (!stamp) continue;
      const reader = unopened(path, () => openStore(guard(path), [storeFormat]));
      const { document } = reader;
      let known = cache.get(basename(path));
      if (verify && !(known?.stamp === stamp && known.intact && (await areSound(path, known.images, query)))) {
        const layer = await using(openStore(guard(path), [storeFormat]), async (opened) =>
          verifyLayer(await layerReader()(path, opened), [], query),
        );
        const found = attemptsWithDamage(layer);
        known = { stamp, index: textOf(indexOf(found)), intact: true, images: listImageFiles(layer.features) };
        if (found.some(isDamaged)) cache.delete(basename(path));
        else cache.set(basename(path), known);
        opened++;
      } else if (known?.stamp !== stamp) {
        const index = (await document("index")) ?? indexOf((await layerReader()(path, reader)).attempts);
        known = { stamp, index: textOf(index) };
        cache.set(basename(path), known);
        opened++;
      }
      const { index } = known;
      const held = await attemptsIn(
        (name) => (name === "index" ? Promise.resolve(Buffer.from(index)) : document(name)),
        path,
      );
      attempts.push(
        ...held.filter(({ element }) =>
          elements.length > 0 ? elementFile(uri, element) === path : isFileOf(element, path, uri),
        ),
      );
    } catch (error) {
      const { kind, message } = asFornixError(error);
      if (kind !== "bad-input" && kind !== "unavailable") throw error;
      if (elements.length > 0) attempts.push(unrecorded(elements[i], { state: ElementState.FAILED, reason: message }));
    }
  }
  if (opened >= MIN_FILES_TO_CACHE) {
    await locked(workspace, workspace.cache, signal, (replace) =>
      replace((temporary) => writeFile(temporary, JSON.stringify([...cache]))),
    ).catch(() => undefined);
  }
  return attempts;
}

async function readCache({ cache }: Workspace): Promise<Cache> {
  try {
    return new Map(JSON.parse(await readFile(cache, "utf8")) as Cache);
  } catch {
    return new Map();
  }
}

const BRIEFS_PER_MESSAGE = 500;

export async function* readRecords({ attempts }: History, detail: RecordDetail): AsyncGenerator<ReadRecordsResponse> {
  if (detail === RecordDetail.FULL || detail === RecordDetail.ARRAYS) {
    for (const attempt of attempts) yield { records: [await fullRecord(attempt, detail === RecordDetail.ARRAYS)] };
    return;
  }
  for (let start = 0; start < attempts.length; start += BRIEFS_PER_MESSAGE)
    yield { records: attempts.slice(start, start + BRIEFS_PER_MESSAGE).map(({ brief }) => brief) };
}

export async function* readRuns(
  { attempts, store, workspaces }: History,
  { ids, withFiles }: ReadRunsRequest,
  guard: PathGuard,
): AsyncGenerator<ReadRunsResponse> {
  for (const attempt of onePerRun(attempts)) {
    const id = attempt.brief.runId;
    if (ids.length > 0 && !ids.includes(id)) continue;
    const run = await readRun(attempt);
    const files = [];
    for (const { name, sha256 } of run.files) {
      const content = withFiles ? await findFile(sha256, store.document, workspaces, guard) : new Uint8Array();
      if (!content) {
        throw badInput(
          `The store has no intact copy of ${name}. An element's own file has none: use the collected store, or keep the file beside the hidden folder that the run made.`,
        );
      }
      files.push({ name, content });
    }
    yield { id, run: RunRecord.create(run), files };
  }
}
