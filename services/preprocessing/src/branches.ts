/**
 * Reads several branches from one pass over the image that they share. Each is started, and stops where it asks for the
 * shared voxels. All that were asked for are then read into one buffer, and the branches go on one after another.
 */
import { branchFailure, type Call, type ReadBranchesResponse, type Reduction } from "@fornix/contracts";
import {
  allVoxels,
  checkSelection,
  createReorderer,
  type Frame,
  pickFrames,
  reorderBytes,
  type Selection,
  unionOf,
  voxelCount,
} from "@fornix/images";
import { type Image, readFlagged, sendFrames } from "@fornix/images/sources";
import { sumRegions } from "./region-sums.js";
import type { BranchChain, Session } from "./sessions.js";

export interface BranchRead {
  readonly chain: BranchChain;
  /** Those that are wanted of the branch's image. They can be checked only once that is open. */
  readonly voxels: Uint32Array;
  readonly reduction?: Reduction;
}

/** A branch that waits for its turn. */
interface Started {
  /** What it wants of the shared image, if it came so far. */
  readonly wanted?: Selection;
  /** Lets it go on, reading from there. */
  readonly resume: (read: Image["read"]) => AsyncGenerator<ReadBranchesResponse>;
  readonly stop: () => Promise<unknown>;
}

function deferred<T>(): { promise: Promise<T>; resolve: (value: T) => void } {
  let resolve: (value: T) => void = () => undefined;
  return { promise: new Promise<T>((own) => (resolve = own)), resolve };
}

async function* readBranch(
  { chain, voxels, reduction }: BranchRead,
  dataType: string,
  call: Call,
): AsyncGenerator<ReadBranchesResponse> {
  try {
    const image = await chain.result(dataType);
    const selection = checkSelection(voxels, voxelCount(image.header.grid));
    if (!reduction) return void (yield* sendFrames(readFlagged(image, selection), chain, call));
    const sums = await sumRegions(image, selection, reduction, chain.workspace.bufferLimits);
    yield { part: { $case: "sums", sums } };
    yield { part: { $case: "trace", trace: chain.trace() } };
  } catch (error) {
    call.signal.throwIfAborted();
    yield { part: { $case: "failure", failure: branchFailure(chain.source.branch?.name ?? "", error) } };
  }
}

async function start(read: BranchRead, dataType: string, session: Session, call: Call): Promise<Started> {
  const [asked, turn] = [deferred<Selection>(), deferred<Image["read"]>()];
  read.chain.redirect.set(dataType, async function* (voxels) {
    asked.resolve(voxels);
    yield* (await turn.promise)(voxels);
  });
  const responses = readBranch(read, dataType, call);
  // A back end reads the file itself, and must not hold a place on its server while it waits.
  const waits = !(await read.chain.usesBackEnd(dataType, session.shared.source.steps.length));
  const first = waits ? responses.next() : undefined;
  const ended = (): undefined => undefined;
  return {
    wanted: first && (await Promise.race([asked.promise, first.then(ended, ended)])),
    async *resume(from) {
      read.chain.redirect.set(dataType, from);
      turn.resolve(from);
      const next = await first;
      if (next && !next.done) yield next.value;
      yield* responses;
    },
    stop() {
      turn.resolve(() => {
        throw new Error("The read of the branches has ended.");
      });
      read.chain.redirect.delete(dataType);
      return responses.return(undefined).catch(ended);
    },
  };
}

const areEqual = (a: Uint32Array, b: Uint32Array): boolean => a.length === b.length && a.every((v, i) => v === b[i]);

/**
 * A further read of a branch. Started now, it might never ask: it would wait for a mask that the first read is still
 * computing. So what it will want of the `count` shared voxels is told from what the first wanted.
 */
function follow(read: BranchRead, first: BranchRead & Started, count: number, dataType: string, call: Call): Started {
  function wanted(): Selection | undefined {
    if (!first.wanted || areEqual(read.voxels, first.voxels)) return undefined;
    return areEqual(first.wanted, first.voxels) ? read.voxels : allVoxels(count);
  }
  return { wanted: wanted(), resume: () => readBranch(read, dataType, call), stop: () => Promise.resolve() };
}

export async function* readBranches(
  reads: readonly BranchRead[],
  dataType: string,
  session: Session,
  call: Call,
): AsyncGenerator<ReadBranchesResponse> {
  const { workspace } = session.shared;
  const shared = await workspace.image(dataType);
  const count = voxelCount(shared.header.grid);
  const started: (BranchRead & Started)[] = [];
  let buffer;
  try {
    for (const read of reads) {
      const first = started.find(({ chain }) => chain === read.chain);
      const own = first ? follow(read, first, count, dataType, call) : await start(read, dataType, session, call);
      started.push({ ...read, ...own });
    }
    const selections = started.flatMap(({ wanted }) => (wanted ? [wanted] : []));
    const held = unionOf(selections, count);
    const extent = { volumes: shared.header.volumes, voxels: held.length };
    const filled = (buffer = createReorderer(extent, "series", workspace.bufferLimits));
    if (held.length > 0) for await (const frame of shared.read(held)) filled.add(frame);
    session.hold(reorderBytes(extent, workspace.bufferLimits));

    async function* replay(voxels: Selection): AsyncGenerator<Frame> {
      // A second pass of a branch, after a mask was made of the first, may want other voxels.
      if (unionOf([held, voxels], count).length > held.length) return void (yield* shared.read(voxels));
      const pick = pickFrames(held, voxels);
      for (const frame of filled.replay()) {
        const picked = pick(frame);
        // A frame that is sent to another thread takes its values along.
        if (picked) yield picked.values === frame.values ? { ...picked, values: picked.values.slice() } : picked;
      }
    }
    for (const { resume } of started) yield* resume(replay);
  } finally {
    for (const { stop } of started) await stop();
    buffer?.close();
  }
}
