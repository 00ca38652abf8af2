/** A run's images as the preprocessing service gives them. Each header and mask is asked for once. */
import { randomUUID } from "node:crypto";
import {
  type Branch,
  type Call,
  createTraceRecorder,
  encodeNumbers,
  onBranch,
  type Preprocessing,
  type ReadBranchesResponse,
  type ReadImageResponse,
  type Reduction,
  type RegionSums,
  type Source,
  type TraceRecorder,
} from "@fornix/contracts";
import { badInput, excluded, FornixError, required } from "@fornix/errors";
import type { Selection } from "@fornix/images";
import {
  type Image,
  receiveFile,
  type Resources,
  type ServedImage,
  servedImage,
  type Workspace,
  workspaceBasics,
} from "@fornix/images/sources";

/** The image of one branch and data type, with the voxels that are wanted of it. */
export interface ImageRead {
  readonly branch: string;
  readonly dataType: string;
  readonly voxels: Selection;
  /** Asks for sums over regions in place of the voxels. */
  readonly reduction?: Reduction;
}

/** The answer to one of those: the image, ready for one read of its voxels, or else the sums. */
export interface Delivery {
  readonly image: Image;
  readonly sums: () => Promise<RegionSums>;
}

export interface RunImages {
  /** The run after a branch's steps; with "", after the shared ones. Each has a trace of its own. */
  readonly workspace: (branch: string) => ServedWorkspace;
  /** Tells how much the markers hold, so that the buffers between steps leave room for it. */
  readonly hold: (bytes: number) => void;
  /** Answers reads of one data type in turn. The file is read once for all, if the service can do that. */
  readonly readTogether: (reads: readonly ImageRead[]) => AsyncIterable<Delivery>;
}

interface ServedWorkspace extends Workspace {
  readonly image: (dataType: string) => Promise<ServedImage>;
}

export function openRun(
  given: Source,
  branches: readonly Branch[],
  preprocessing: Preprocessing,
  resources: Resources,
  call: Call,
): RunImages {
  const shared = { ...given, session: randomUUID() };
  const workspaces = new Map<string, ServedWorkspace>();
  let held = 0;

  const branchNamed = (name: string): Branch =>
    name === ""
      ? { name, steps: [] }
      : required(
          branches.find((branch) => branch.name === name),
          `The branch "${name}"`,
        );

  function workspace(name: string): ServedWorkspace {
    const known = workspaces.get(name);
    if (known) return known;
    const source = branches.length > 0 ? onBranch(shared, branchNamed(name)) : shared;
    const recorder = createTraceRecorder();
    const images = new Map<string, Promise<ServedImage>>();
    workspaces.set(name, {
      ...workspaceBasics(source, resources, recorder, call),
      async storedHeader(file) {
        // Alone and without steps, any file can be opened as the main one of its type.
        const item = { ...required(file.item, "The file's item"), name: "" };
        const alone = { ...given, steps: [], files: [{ ...file, item }] };
        return (await servedImage(preprocessing, { source: alone, dataType: item.dataType }, recorder, call)).header;
      },
      serviceWith: () => preprocessing,
      readFile: (path) => receiveFile(preprocessing.readFile({ path }, call), recorder),
      image(dataType) {
        const image =
          images.get(dataType) ?? servedImage(preprocessing, { source, dataType }, recorder, call, () => held);
        images.set(dataType, image);
        return image;
      },
    });
    return workspace(name);
  }

  let sharesReads: Promise<boolean | undefined> | undefined;
  const canShareReads = (): Promise<boolean | undefined> =>
    (sharesReads ??= preprocessing
      .describe({ brief: true, forwarded: true }, call)
      .then(({ namedImages }) => namedImages));

  async function* readTogether(reads: readonly ImageRead[]): AsyncGenerator<Delivery> {
    const images = await Promise.all(reads.map(({ branch, dataType }) => workspace(branch).image(dataType)));
    const isPlain = reads.every(({ reduction }) => !reduction);
    if (isPlain && (reads.length === 1 || !(await canShareReads())))
      return yield* images.map((image) => ({ image, sums: () => Promise.reject(broken()) }));
    const request = {
      source: { ...shared, heldBytes: held },
      dataType: reads[0].dataType,
      reads: reads.map(({ branch, voxels, reduction }) => ({
        branch: branchNamed(branch),
        selection: { voxels: encodeNumbers(voxels) },
        reduction,
      })),
    };
    const responses = preprocessing.readBranches(request, call)[Symbol.asyncIterator]();
    try {
      for (const [i, image] of images.entries()) {
        const stream = nextRead(responses);
        yield {
          image: { ...image, read: (voxels) => image.receive(stream.frames(), voxels) },
          sums: () => stream.sums(workspace(reads[i].branch).recorder),
        };
        await stream.skipRest();
      }
    } finally {
      await responses.return?.();
    }
  }

  return { workspace, readTogether, hold: (bytes) => void (held = bytes) };
}

const broken = (): FornixError => new FornixError("internal", "A service sent a broken stream: sums are out of place.");

interface ReadStream {
  readonly frames: () => AsyncIterable<ReadImageResponse>;
  readonly sums: (recorder: TraceRecorder) => Promise<RegionSums>;
  readonly skipRest: () => Promise<void>;
}

/** The next read's part of a stream, as a stream of its own. An error of the whole stream is thrown by each member. */
function nextRead(all: AsyncIterator<ReadBranchesResponse>): ReadStream {
  let latest: Promise<IteratorResult<ReadBranchesResponse, void>> | undefined;
  async function next(): Promise<ReadBranchesResponse["part"]> {
    const before = await latest;
    if (before && !["frame", "sums"].includes(before.value?.part?.$case ?? "")) return undefined;
    latest = all.next();
    return (await latest).value?.part;
  }
  async function nextSound(): Promise<Exclude<ReadBranchesResponse["part"], { $case: "failure" }>> {
    const part = await next();
    if (part?.$case === "failure") throw (part.failure.excluded ? excluded : badInput)(part.failure.reason);
    return part;
  }
  return {
    async *frames() {
      for (let part; (part = await nextSound());) {
        if (part.$case === "sums") throw broken();
        yield { part };
      }
    },
    async sums(recorder) {
      const [first, last] = [await nextSound(), await nextSound()];
      if (first?.$case !== "sums" || last?.$case !== "trace") throw broken();
      recorder.note(last.trace);
      return first.sums;
    },
    async skipRest() {
      while (await next());
    },
  };
}
