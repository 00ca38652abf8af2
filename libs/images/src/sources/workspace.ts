import {
  encodeNumbers,
  type OpenImageRequest,
  type Preprocessing,
  type Call,
  type DataFile,
  type Element,
  itemName,
  type TraceRecorder,
  type ReadImageResponse,
  Registry,
  type Source,
  type Step,
} from "@fornix/contracts";
import { required } from "@fornix/errors";
import {
  type Frame,
  type Header,
  inOrder,
  type Mask,
  type Order,
  type BufferLimits,
  type Selection,
} from "@fornix/images";
import type { Image } from "./image.js";
import { trackMissing } from "./missing.js";
import { receiveFrames } from "./streams.js";
import { headerFromWire } from "./wire.js";

/** What a step or marker can reach of its element. */
export interface Workspace {
  readonly element?: Element;
  readonly registry: Registry;
  readonly recorder: TraceRecorder;
  /** Aborted when the work is cancelled. */
  readonly signal: AbortSignal;
  /** The memory for all work on the element. */
  readonly memoryBytes: number;
  /** The share of it for one buffer. */
  readonly bufferLimits: BufferLimits;
  /** One of the element's images, after the steps so far. */
  readonly image: (dataType: string) => Promise<Image>;
  /** Those steps. */
  readonly steps: readonly Step[];
  readonly files: readonly DataFile[];
  /** The header of one of those files, before any step. */
  readonly storedHeader: (file: DataFile) => Promise<Header>;
  readonly file: (dataType: string, item: string) => DataFile;
  readonly readFile: (path: string) => Promise<Uint8Array>;
  /** The service to ask for the programs of "ants" or "fsl"; undefined if they run here. */
  readonly serviceWith: (tool: string) => Preprocessing | undefined;
}

/** What the operator of a service allows one element. */
export interface Resources {
  readonly memoryBytes: number;
  readonly scratchFolder: string;
  /** How many values to put in a frame. Results do not depend on it. */
  readonly frameValues?: number;
}

/** With less, a buffer would write to its temporary file in crumbs. */
const MIN_BUFFER_BYTES = 4 * 2 ** 20;

/** One buffer fills while another drains, and the markers need room beside them: a third, or what they hold. */
export const bufferBytes = (memoryBytes: number, heldBytes: number): number =>
  Math.min(memoryBytes / 3, Math.max((memoryBytes - heldBytes) / 2, MIN_BUFFER_BYTES));

/** What the work on an element may hold: what its source asks for, within what the service has. */
export const memoryFor = (source: Source, resources: Resources): number =>
  Math.min(source.memoryBytes || Infinity, resources.memoryBytes);

/** The parts of a workspace that do not depend on where the service gets its images. */
export function workspaceBasics(
  source: Source,
  resources: Resources,
  recorder: TraceRecorder,
  { signal }: Call,
): Omit<Workspace, "image" | "readFile" | "storedHeader" | "serviceWith"> {
  const memoryBytes = memoryFor(source, resources);
  return {
    element: source.element,
    recorder,
    signal,
    steps: source.steps,
    files: source.files,
    memoryBytes,
    bufferLimits: { ...resources, bytes: bufferBytes(memoryBytes, source.heldBytes ?? 0) },
    registry: source.registry ?? Registry.create(),
    file: (dataType, name) =>
      required(
        source.files.find(({ item }) => item?.dataType === dataType && item.name === name),
        `The element's ${itemName({ dataType, name })} file`,
      ),
  };
}

export interface ServedImage extends Image {
  /** Whether the service can give its sums over regions. */
  readonly linear: boolean;
  /** A read whose frames come from another call, such as one for several branches. */
  readonly receive: (responses: AsyncIterable<ReadImageResponse>, voxels: Selection) => AsyncIterable<Frame>;
}

/** An image as a preprocessing service gives it. Its mask is asked for once. `held` gives the caller's own bytes. */
export async function servedImage(
  service: Preprocessing,
  request: OpenImageRequest,
  recorder: TraceRecorder,
  call: Call,
  held?: () => number,
): Promise<ServedImage> {
  const response = await service.openImage(request, call);
  const limited = (): OpenImageRequest =>
    held && request.source ? { ...request, source: { ...request.source, heldBytes: held() } } : request;
  recorder.note(response.trace);
  const header = headerFromWire(response.header);
  let mask: Promise<Mask> | undefined;
  const framesIn = (responses: AsyncIterable<ReadImageResponse>, voxels: Selection): AsyncIterable<Frame> =>
    receiveFrames(responses, { volumes: header.volumes, voxels: voxels.length }, recorder);
  const { missing, read } = trackMissing(header, (voxels) =>
    framesIn(service.readImage({ ...limited(), selection: { voxels: encodeNumbers(voxels) } }, call), voxels),
  );
  return {
    header,
    linear: response.linear ?? false,
    missing,
    read: (voxels) => read(voxels),
    receive: (responses, voxels) => read(voxels, framesIn(responses, voxels)),
    footprint: async (voxels) =>
      (await service.openImage({ ...limited(), footprintOf: { voxels: encodeNumbers(voxels) } }, call)).footprint,
    mask: () =>
      (mask ??= service.readMask(request, call).then(({ inside, trace }) => {
        recorder.note(trace);
        return new Uint8Array(inside);
      })),
  };
}

export function readInOrder(
  image: Image,
  voxels: Selection,
  order: Order,
  bufferLimits: BufferLimits,
): AsyncIterable<Frame> {
  return inOrder(image.read(voxels), { volumes: image.header.volumes, voxels: voxels.length }, order, bufferLimits);
}
