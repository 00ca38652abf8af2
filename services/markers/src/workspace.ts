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
  type Source,
} from "@fornix/contracts";
import { badInput, excluded, required } from "@fornix/errors";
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
}

export interface RunImages {
  /** The run after a branch's steps; with "", after the shared ones. Each has a trace of its own. */
  readonly workspace: (branch: string) => Workspace;
  /** Tells how much the markers hold, so that the buffers between steps leave room for it. */
  readonly hold: (bytes: number) => void;
  /**
   * Gives each image of one data type in turn, ready for one read of its voxels. The file is read once for all, if the
   * service can do that.
   */
  readonly readTogether: (reads: readonly ImageRead[]) => AsyncIterable<Image>;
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

  async function* readTogether(reads: readonly ImageRead[]): AsyncGenerator<Image> {
    const images = await Promise.all(reads.map(({ branch, dataType }) => workspace(branch).image(dataType)));
    if (reads.length === 1 || !(await canShareReads())) return yield* images;
    const request = {
      source: { ...shared, heldBytes: held },
      dataType: reads[0].dataType,
      reads: reads.map(({ branch, voxels }) => ({
        branch: branchNamed(branch),
        selection: { voxels: encodeNumbers(voxels) },
      })),
    };
    const responses = preprocessing.readBranches(request, call)[Symbol.asyncIterator]();
    try {
      for (const image of images) {
        const stream = nextBranch(responses);
        yield { ...image, read: (voxels) => image.receive(stream.responses, voxels) };
        await stream.skipRest();
      }
    } finally {
      await responses.return?.();
    }
  }

  return { workspace, readTogether, hold: (bytes) => void (held = bytes) };
}

/** The next branch's part of a stream, as a stream of its own. An error of the whole stream is thrown by both. */
function nextBranch(all: AsyncIterator<ReadBranchesResponse>): {
  responses: AsyncIterable<ReadImageResponse>;
  skipRest: () => Promise<void>;
} {
  let latest: Promise<IteratorResult<ReadBranchesResponse, void>> | undefined;
  async function next(): Promise<ReadBranchesResponse["part"]> {
    const before = await latest;
    if (before && before.value?.part?.$case !== "frame") return undefined;
    return (await (latest = all.next())).value?.part;
  }
  async function* responses(): AsyncGenerator<ReadImageResponse> {
    for (let part; (part = await next());) {
      if (part.$case === "failure") throw (part.failure.excluded ? excluded : badInput)(part.failure.reason);
      yield { part };
    }
  }
  return {
    responses: responses(),
    async skipRest() {
      while (await next());
    },
  };
}
