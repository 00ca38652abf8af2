/** Runs markers on one run's images, for their values or only to learn what they would need. */
import type { Configured } from "@fornix/components";
import { endsCall } from "@fornix/contracts";
import { formatBytes, inContext, needsMemory } from "@fornix/errors";
import { type BufferLimits, voxelCount, warnOfPlaceholderTime } from "@fornix/images";
import { bufferBytes, footprintInOrder, type Image } from "@fornix/images/sources";
import type { Aggregations, LayoutCache } from "@fornix/regions";
import type { Engine, MarkerKind } from "./marker.js";
import { type AnySink, feed, runInStep, wantedBy } from "./shared-read.js";
import type { BufferPool, CreateBuffer } from "./voxels/buffers.js";
import type { ImageRead, RunImages } from "./workspace.js";

export interface MarkerTask extends Configured<MarkerKind> {
  readonly name: string;
  readonly dataType: string;
  /** Empty if it is on none. */
  readonly branch: string;
}

export const branchesOf = (tasks: readonly MarkerTask[]): string[] => [...new Set(tasks.map(({ branch }) => branch))];

export interface RunContext {
  readonly images: RunImages;
  readonly buffers: BufferPool;
  readonly layouts: LayoutCache;
  readonly aggregations: Aggregations;
  /** Whether to stop each marker at its first read. */
  readonly estimating: boolean;
}

export interface RunResult<T> {
  /** None for an estimate. */
  readonly values: ReadonlyMap<MarkerTask, T>;
  /** The first error of each branch that failed. */
  readonly errors: ReadonlyMap<string, unknown>;
  /** For an estimate: the bytes that the arrays would take at their peak. */
  readonly peakBytes: number;
}

interface ReadRequest extends Pick<ImageRead, "branch" | "dataType"> {
  readonly image: Image;
  readonly sinks: readonly AnySink[];
  /** Whether the service can add its voxels up before the last step. */
  readonly linear: boolean;
}

type PlannedRead = ReadRequest & ImageRead;

/**
 * One read of voxels for each branch, and one of sums for each sink that can do with them. Which of the two a sink gets
 * never depends on the other sinks, so neither do the last digits of its result.
 */
function planReads(requests: readonly ReadRequest[]): PlannedRead[] {
  return [...new Map(requests.map((request) => [request.branch, request])).values()].flatMap((request) => {
    const all = requests.flatMap((each) => (each.branch === request.branch ? each.sinks : []));
    const summed = all.filter(({ bySums }) => request.linear && bySums);
    const sinks = all.filter((sink) => !summed.includes(sink));
    return [
      ...summed.map((sink) => ({
        ...request,
        sinks: [sink],
        voxels: sink.voxels,
        reduction: sink.bySums?.reduction(),
      })),
      ...(sinks.length > 0 ? [{ ...request, sinks, voxels: wantedBy(sinks, request.image) }] : []),
    ];
  });
}

/** The read with one sink that fills a buffer, in place of all its sinks that want a second look at their voxels. */
function shareBuffer(read: PlannedRead, createBuffer: CreateBuffer): PlannedRead {
  const keeping = read.sinks.filter((sink) => sink.keep);
  if (keeping.length === 0) return read;
  const { header } = read.image;
  const voxels = wantedBy(keeping, read.image);
  const { add, finish } = createBuffer(header, header.volumes, voxels.length);
  for (const sink of keeping) sink.keep?.(finish);
  const filling = { voxels, bytes: 0, add: () => undefined, addPresent: add, finish };
  return { ...read, sinks: [...read.sinks.filter((sink) => !sink.keep), filling] };
}

/** Counts the memory that markers announce, and refuses more than the element may use. */
export function createReservations(memoryBytes: number): { reserve: Engine["reserve"]; total: () => number } {
  let total = 0;
  return {
    total: () => total,
    reserve(bytes, what) {
      total += bytes;
      if (total <= memoryBytes) return;
      throw needsMemory(
        `With ${what} (${formatBytes(bytes)}), the element needs ${formatBytes(total)}, but may use ` +
          `${formatBytes(memoryBytes)}. Raise --memory, lower --jobs, or ask for less.`,
      );
    },
  };
}

export async function runTasks<T>(
  tasks: readonly MarkerTask[],
  { images, buffers, layouts, aggregations, estimating }: RunContext,
  compute: (task: MarkerTask, engine: Engine) => Promise<T>,
): Promise<RunResult<T>> {
  const { memoryBytes, bufferLimits, signal } = images.workspace("");
  const { reserve, total: reserved } = createReservations(memoryBytes);
  reserve(buffers.heldBytes(), "the images of earlier runs");
  const createBuffer = buffers.reserving(reserve);
  const branches = branchesOf(tasks);
  const [values, errors] = [new Map<MarkerTask, T>(), new Map<string, unknown>()];
  const open: AnySink[] = [];
  let readingBytes = 0;
  /** Of the markers that have not returned. One that is stopped where it is must be told, to free what it holds. */
  const unfinished = new Set<AbortController>();

  /** Throws an error that ends the whole call. */
  function fail(branch: string, error: unknown): void {
    if (signal.aborted || endsCall(error)) throw error;
    if (!errors.has(branch)) errors.set(branch, error);
  }

  /** What the transforms of all branches take: those that are kept, or those that go before voxels are read. */
  function fieldBytes(passing: boolean): number {
    const holdings = branches.flatMap((branch) => images.workspace(branch).recorder.trace().holdings);
    const distinct = new Map(holdings.map((each) => [each.key, each]));
    return [...distinct.values()].reduce((sum, each) => sum + (each.passing === passing ? each.bytes : 0), 0);
  }

  /** One pass for the requests on one data type. */
  async function pass(requests: readonly ReadRequest[]): Promise<void> {
    const reads = planReads(requests).map((read) => shareBuffer(read, createBuffer));
    const held = reserved() + fieldBytes(false);
    images.hold(held);
    const limits: BufferLimits = { ...bufferLimits, bytes: bufferBytes(memoryBytes, held) };
    async function measure({ image, voxels }: PlannedRead): Promise<void> {
      const {
        heldBytes,
        bufferBytes: buffered,
        lastBufferBytes,
      } = await footprintInOrder(image, voxels, "series", limits);
      // Branches keep what they share in a buffer. One that reorders only once finds it in the order that it needs.
      const shared = reads.length > 1 && buffered > lastBufferBytes ? lastBufferBytes : 0;
      readingBytes = Math.max(readingBytes, heldBytes + buffered + shared);
    }
    if (estimating) {
      for (const read of reads) await measure(read).catch((error: unknown) => fail(read.branch, error));
      return;
    }
    let next = 0;
    try {
      for await (const { image, sums } of images.readTogether(reads)) {
        const { branch, voxels, sinks, reduction } = reads[next++];
        const done = reduction ? sums().then(sinks[0].bySums?.take) : feed(image, voxels, sinks, limits);
        await done.catch((error: unknown) => fail(branch, error));
      }
    } catch (error) {
      if (next === reads.length && !errors.has(reads[next - 1].branch)) throw error;
      for (const { branch } of reads.slice(next)) fail(branch, error);
    }
  }

  // One data type after another, so that only one is ever buffered.
  async function serve(requests: readonly ReadRequest[]): Promise<void> {
    for (const dataType of new Set(requests.map((request) => request.dataType))) {
      const own = requests.filter((request) => request.dataType === dataType && !errors.has(request.branch));
      if (own.length > 0) await pass(own);
    }
  }

  /** A marker ends where it is if its branch has failed, and for an estimate where it would read. */
  async function runTask(task: MarkerTask, ask: (request: ReadRequest) => Promise<void>): Promise<void> {
    const { branch, dataType } = task;
    const workspace = images.workspace(branch);
    const opened = new Map<Image, Pick<ReadRequest, "dataType" | "linear">>();
    let end: (error?: Promise<void>) => void = () => undefined;
    const ended = new Promise<void>((resolve) => (end = resolve));
    /** Never returns, so that no `catch` in a marker can go on without its data. */
    const halt = (outcome?: Promise<void>): Promise<never> => new Promise(() => end(outcome));
    // An error in the data that all markers share is not put down to whichever meets it first.
    const dataErrors = new Set<unknown>();

    async function readFrom(image: Image, ...sinks: AnySink[]): Promise<void> {
      open.push(...sinks);
      for (const { bytes } of sinks) reserve(bytes, "its working arrays");
      const { repetitionTime, acquiredVolumes, keptVolumes } = image.header;
      if (acquiredVolumes > 1 && opened.get(image)?.dataType === dataType) {
        const voxels = voxelCount(image.header.grid);
        const series = { dataType, repetitionTime, acquiredVolumes, keptVolumes: [...keptVolumes], voxels };
        workspace.recorder.note({ series: [series] });
        // The repetition time is stored with the results, unless the marker states its own.
        if (!(task.parameters as { tr?: unknown }).tr) warnOfPlaceholderTime(image.header, workspace.recorder.warn);
      }
      const served = ask({ branch, dataType, linear: false, ...opened.get(image), image, sinks });
      await served.catch(() => halt(served));
      if (estimating || errors.has(branch)) await halt();
    }

    const stop = new AbortController();
    unfinished.add(stop);
    const engine: Engine = {
      ...workspace,
      signal: AbortSignal.any([signal, stop.signal]),
      bufferLimits: { ...bufferLimits, bytes: bufferLimits.bytes / tasks.length },
      async image(type) {
        const image = await workspace.image(type).catch((error: unknown) => {
          dataErrors.add(error);
          throw error;
        });
        // A back end is given a branch as a plain source, and so cannot name it to ask for sums.
        opened.set(image, { dataType: type, linear: image.linear && branch !== "" });
        return image;
      },
      // A transform comes before the regions, whose arrays are still to be counted.
      readFile: (path) =>
        estimating && !workspace.files.some((file) => file.path === path && file.item?.warp)
          ? halt()
          : workspace.readFile(path),
      markerName: task.name,
      dataType,
      estimating,
      layouts,
      aggregations,
      reserve,
      createBuffer,
      readFrom,
      async read<S extends unknown[]>(...sinks: AnySink[]) {
        await readFrom(await engine.image(dataType), ...sinks);
        return sinks.map((sink) => sink.finish()) as S;
      },
    };
    const computed = compute(task, engine).then(
      (value) => void values.set(task, value),
      (error: unknown) => fail(branch, dataErrors.has(error) ? error : inContext(`Marker "${task.name}"`, error)),
    );
    await Promise.race([computed.finally(() => unfinished.delete(stop)), ended]);
  }

  try {
    await runInStep<ReadRequest>(
      tasks.map((task) => (ask) => runTask(task, ask)),
      serve,
    );
  } finally {
    for (const stop of unfinished) stop.abort();
    for (const sink of open) sink.close?.();
  }
  const peakBytes = Math.ceil(fieldBytes(false) + Math.max(fieldBytes(true), reserved() + readingBytes));
  return { values, errors, peakBytes };
}
