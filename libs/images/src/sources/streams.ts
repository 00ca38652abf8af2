/** Both ends of the streams of frames and files. A stream counts only if it is whole and ends with its trace. */
import type { Call, TraceRecorder, ReadFileResponse, ReadVoxelsResponse } from "@fornix/contracts";
import { FornixError } from "@fornix/errors";
import { type Extent, noteGarbage } from "@fornix/images";
import type { FlaggedFrame } from "./missing.js";
import { frameFromWire, frameToWire } from "./wire.js";

const broken = (what: string): FornixError => new FornixError("internal", `A service sent a broken stream: ${what}.`);

export async function* sendFrames(
  frames: AsyncIterable<FlaggedFrame>,
  recorder: Pick<TraceRecorder, "trace">,
  call: Call,
): AsyncGenerator<ReadVoxelsResponse> {
  for await (const frame of frames) {
    call.signal.throwIfAborted();
    noteGarbage(frame.values.byteLength);
    yield { part: { $case: "frame", frame: frameToWire(frame) } };
  }
  yield { part: { $case: "trace", trace: recorder.trace() } };
}

export async function* receiveFrames(
  responses: AsyncIterable<ReadVoxelsResponse>,
  extent: Extent,
  recorder: TraceRecorder,
): AsyncGenerator<FlaggedFrame> {
  let received = 0;
  let bySeries: boolean | undefined;
  let traced = false;
  for await (const { part } of responses) {
    if (part?.$case === "trace") recorder.note(part.trace);
    traced = part?.$case === "trace";
    if (part?.$case !== "frame") continue;
    const frame: FlaggedFrame = frameFromWire(part.frame);
    bySeries ??= frame.voxels < extent.voxels;
    const follows = bySeries
      ? frame.firstVolume === 0 && frame.volumes === extent.volumes && frame.firstVoxel * extent.volumes === received
      : frame.firstVoxel === 0 && frame.voxels === extent.voxels && frame.firstVolume * extent.voxels === received;
    received += frame.values.length;
    if (!follows || frame.values.length !== frame.volumes * frame.voxels || received > extent.volumes * extent.voxels) {
      throw broken("a frame is out of place");
    }
    if (frame.missing?.length && frame.missing.length !== frame.voxels)
      throw broken("a frame has too few or many flags");
    yield frame;
  }
  if (!traced || received < extent.volumes * extent.voxels) throw broken("the image ended early");
}

const FILE_CHUNK_BYTES = 2 ** 20;

export async function* sendFile(
  read: () => Promise<Uint8Array>,
  recorder: TraceRecorder,
): AsyncGenerator<ReadFileResponse> {
  const content = await read();
  for (let start = 0; start < content.length; start += FILE_CHUNK_BYTES) {
    yield { part: { $case: "content", content: content.subarray(start, start + FILE_CHUNK_BYTES) } };
  }
  yield { part: { $case: "trace", trace: recorder.trace() } };
}

export async function receiveFile(
  responses: AsyncIterable<ReadFileResponse>,
  recorder: TraceRecorder,
): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let traced = false;
  for await (const { part } of responses) {
    if (part?.$case === "content") chunks.push(part.content);
    else recorder.note(part?.trace);
    traced = part?.$case === "trace";
  }
  if (!traced) throw broken("the file ended early");
  return Buffer.concat(chunks);
}
