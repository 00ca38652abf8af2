/**
 * Frames are nearly all the bytes that cross. Cloning one from a thread, encoding it and aligning its numbers would
 * copy it six times; here it is copied once, into a buffer with room for the message's other fields in front.
 */
import { Frame } from "@fornix/contracts";
import { noteGarbage } from "@fornix/images";

/** For all fields but the flags of missing voxels. */
const HEADROOM_BYTES = 64;
/** gRPC's own, in front of a message in the receiver's buffer. */
const PREFIX_BYTES = 5;
/** The tags of a response's `frame`, which is field 1 in all that have one, and of a frame's `values`. */
const [FRAME_TAG, VALUES_TAG] = [0x0a, 0x2a];
/** `first_volume = 0`, spelled in each length modulo 4. A later value of the field replaces it. */
const PADDINGS = [[], [8, 0], [8, 0x80, 0], [8, 0, 8, 0x80, 0]];

export function frameIn(response: unknown): Frame | undefined {
  const { part } = (response ?? {}) as { part?: { $case: string; frame: Frame } };
  return part?.$case === "frame" ? part.frame : undefined;
}

/** The values whose headroom is free to write in. */
const roomy = new WeakSet<Uint8Array>();

function withHeadroom({ values, missing }: Frame): Uint8Array {
  const headroom = HEADROOM_BYTES + (missing?.length ?? 0);
  const copy = new Uint8Array(Buffer.allocUnsafeSlow(headroom + values.length).buffer, headroom, values.length);
  copy.set(values);
  return copy;
}

/** A response as a thread posts it, and the buffers to transfer with it. */
export function forPosting(response: unknown): [unknown, ArrayBuffer[]] {
  const frame = frameIn(response);
  if (!frame) return [response, []];
  const values = withHeadroom(frame);
  return [{ part: { $case: "frame", frame: { ...frame, values } } }, [values.buffer as ArrayBuffer]];
}

/** For what `forPosting` made, at the other end. */
export function posted(response: unknown): unknown {
  const frame = frameIn(response);
  if (frame) roomy.add(frame.values);
  return response;
}

const varint = (value: number): number[] => (value < 128 ? [value] : [(value & 127) | 128, ...varint(value >>> 7)]);

/** A whole response with this frame, in which the values are aligned for the receiver. */
export function encodeFrame(frame: Frame): Uint8Array {
  const values = roomy.has(frame.values) ? frame.values : withHeadroom(frame);
  noteGarbage(values.length);
  const others = Frame.encode({ ...frame, values: new Uint8Array() }).finish();
  const heads = PADDINGS.map((padding) => {
    const fields = Buffer.concat([
      Uint8Array.from(padding),
      others,
      Uint8Array.of(VALUES_TAG, ...varint(values.length)),
    ]);
    return Buffer.concat([Uint8Array.of(FRAME_TAG, ...varint(fields.length + values.length)), fields]);
  });
  const head = heads.find(({ length }) => (PREFIX_BYTES + length) % 4 === 0) ?? heads[0];
  const whole = new Uint8Array(values.buffer, values.byteOffset - head.length, head.length + values.length);
  whole.set(head);
  return whole;
}
