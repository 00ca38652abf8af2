/**
 * The transforms that a thread has read. A field takes seconds to read and hundreds of megabytes to hold, but is only
 * needed before voxels flow. So it is kept if it fits beside them, and is otherwise read anew for each use.
 */
import { setImmediate } from "node:timers/promises";
import type { TraceRecorder } from "@fornix/contracts";
import { formatBytes, needsMemory } from "@fornix/errors";
import { collectGarbage } from "@fornix/images";
import type { Workspace } from "@fornix/images/sources";
import type { MemoryCheck, Transform, Warper } from "@fornix/images/transforms";
import { LRUCache } from "lru-cache";

export interface Reading {
  readonly name: string;
  /** Equal for equal content. */
  readonly key: string;
  /** Whether the file is the element's own, and of no use to the next. */
  readonly own: boolean;
  readonly read: (checkMemory: MemoryCheck) => Promise<{ transform: Transform; digest: string; size: number }>;
}

/** What is still known of a file once its field has gone. */
export interface Facts {
  readonly digest: string;
  readonly size: number;
  readonly warper: Warper;
  readonly fieldBytes: number;
  /** The most that reading it takes, the field included. */
  readonly peakBytes: number;
}

interface Loaded extends Facts {
  readonly transform: Transform;
}

const IDLE_TIMEOUT_MS = 60_000;
/** Of an element's memory. Two buffers take a third each. */
const KEPT_SHARE = 1 / 4;
/** Less is not worth a collection. */
const LARGE_BYTES = 16 * 2 ** 20;

/** Measured: what an earlier element leaves resident while a large field is read. */
const LEFT_BEHIND_BYTES = 48 * 2 ** 20;
/** The key of what only reading takes. */
const FILE = "reading a transform";

const facts = new LRUCache<string, Facts>({ max: 64 });
const kept = new LRUCache<string, Loaded & { owner?: string }>({
  max: 8,
  ttl: IDLE_TIMEOUT_MS,
  ttlAutopurge: true,
  updateAgeOnGet: true,
});
/** By call, so that its markers share one reading, and its cancellation reaches no other call. */
const loading = new WeakMap<TraceRecorder, Map<string, Promise<Loaded>>>();
let garbageBytes = 0;

/**
 * Left to itself, the engine frees a large array only well after the next one has been filled. A function that has
 * just returned holds its arrays until the next turn of the event loop.
 */
export function freeUnused(moreBytes = 0): void {
  garbageBytes += moreBytes;
  if (garbageBytes < LARGE_BYTES) return;
  garbageBytes = 0;
  collectGarbage();
  // The second collection waits until the first has given its arrays back.
  collectGarbage();
}

const keptBytes = (): number => [...kept.values()].reduce((sum, { fieldBytes }) => sum + fieldBytes, 0);

function forget(key: string): void {
  garbageBytes += kept.peek(key)?.fieldBytes ?? 0;
  kept.delete(key);
}

function forgetOthers(owner: string): void {
  for (const [key, entry] of [...kept.entries()]) if ((entry.owner ?? owner) !== owner) forget(key);
}

async function readAnew(reading: Reading, workspace: Workspace): Promise<Loaded> {
  const [{ key, own, read }, { element, memoryBytes }] = [reading, workspace];
  const owner = JSON.stringify(element);
  forgetOthers(owner);
  freeUnused();
  let peakBytes = 0;
  const { transform, ...file } = await read((asked) => {
    const bytes = asked + Math.min(asked / 5, LEFT_BEHIND_BYTES);
    peakBytes = Math.max(peakBytes, bytes);
    checkFits(reading, bytes, workspace);
    if (bytes + keptBytes() > memoryBytes) [...kept.keys()].forEach(forget);
    freeUnused(bytes);
  });
  const known = { ...file, warper: transform.warper, fieldBytes: transform.bytes, peakBytes };
  facts.set(key, known);
  if (keptBytes() + transform.bytes <= KEPT_SHARE * memoryBytes)
    kept.set(key, { ...known, transform, owner: own ? owner : undefined });
  await setImmediate();
  freeUnused(peakBytes - transform.bytes);
  return { ...known, transform };
}

/** Beside the other fields of the call. */
function checkFits({ name, key }: Reading, bytes: number, { recorder, memoryBytes }: Workspace): void {
  const others = recorder.trace().holdings.filter((each) => each.key !== key && each.key !== FILE);
  const needed = others.reduce((sum, each) => sum + each.bytes, bytes);
  if (bytes === 0 || needed <= memoryBytes) return;
  throw needsMemory(
    `Warping by the field in ${name} needs ${formatBytes(needed)}, but an element may use ` +
      `${formatBytes(memoryBytes)}. Raise --memory or lower --jobs.`,
  );
}

function load(reading: Reading, workspace: Workspace): Promise<Loaded> {
  const { key } = reading;
  const ofCall = loading.get(workspace.recorder) ?? new Map<string, Promise<Loaded>>();
  const known = kept.get(key);
  if (known) return Promise.resolve(known);
  const loaded = ofCall.get(key) ?? readAnew(reading, workspace).finally(() => ofCall.delete(key));
  loading.set(workspace.recorder, ofCall.set(key, loaded));
  return loaded;
}

/** Tells the estimate, and refuses a field that does not fit. */
function account(reading: Reading, { fieldBytes, peakBytes }: Facts, workspace: Workspace): void {
  const { key } = reading;
  checkFits(reading, peakBytes, workspace);
  if (peakBytes === 0) return;
  const holdings = [
    { key, bytes: fieldBytes, passing: !kept.has(key) },
    { key: FILE, bytes: peakBytes - fieldBytes, passing: true },
  ];
  workspace.recorder.note({ holdings });
}

/** Call `freeUnused` when you have let go of it. */
export async function loadTransform(reading: Reading, workspace: Workspace): Promise<Transform> {
  const loaded = await load(reading, workspace);
  account(reading, loaded, workspace);
  if (!kept.has(reading.key)) garbageBytes += loaded.fieldBytes;
  return loaded.transform;
}

/** Reads the file only if this thread has not done so before. */
export async function loadFacts(reading: Reading, workspace: Workspace): Promise<Facts> {
  if (!facts.has(reading.key)) await loadTransform(reading, workspace).then(() => undefined);
  const known = facts.get(reading.key) ?? (await load(reading, workspace));
  account(reading, known, workspace);
  return known;
}
