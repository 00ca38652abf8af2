import { createTraceRecorder, ImageHeader, ReadVoxelsResponse } from "@fornix/contracts";
import { emptyFrame, grayordinateGrid, splitIntoTiles } from "@fornix/images";
import { headerFromWire, headerToWire, receiveFile, receiveFrames, sendFile, sendFrames } from "./index.js";

const EXTENT = { volumes: 3, voxels: 4 };
const CALL = { signal: new AbortController().signal };

async function listOf(items) {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

const throughBytes = (type, message) => type.decode(type.encode(message).finish());

const framesBy = (order) =>
  splitIntoTiles(EXTENT, order, 4).map((tile, n) => ({
    ...tile,
    values: emptyFrame(tile).values.map((_, i) => n + i / 8),
  }));

const sent = (frames, recorder = createTraceRecorder()) => listOf(sendFrames(frames, recorder, CALL));

test.each(["volumes", "series"])("frames by %s arrive as they were sent, and then the warnings", async (order) => {
  const [sender, receiver] = [createTraceRecorder(), createTraceRecorder()];
  sender.warn("Careful.");
  const messages = (await sent(framesBy(order), sender)).map((message) => throughBytes(ReadVoxelsResponse, message));
  expect(await listOf(receiveFrames(messages, EXTENT, receiver))).toEqual(framesBy(order));
  expect(receiver.trace().warnings).toEqual(["Careful."]);
});

describe.each(["volumes", "series"])("a stream by %s is refused", (order) => {
  const frames = framesBy(order);
  const last = frames.at(-1);
  const beyond = { ...last, ...(order === "volumes" ? { firstVolume: 3 } : { firstVoxel: 4 }) };

  test.each([
    ["if a frame is missing", frames.toSpliced(1, 1)],
    ["if the last frame is missing", frames.slice(0, -1)],
    ["if a frame comes twice", frames.with(1, frames[0])],
    ["if there is a frame too many", [...frames, beyond]],
    ["if a frame lacks values", frames.with(-1, { ...last, values: last.values.subarray(1) })],
    ["if it changes its order", [frames[0], ...framesBy(order === "series" ? "volumes" : "series").slice(1)]],
  ])("%s", async (_, wrong) => {
    await expect(listOf(receiveFrames(await sent(wrong), EXTENT, createTraceRecorder()))).rejects.toThrow(
      /broken stream/,
    );
  });

  test("if it ends without its trace", async () => {
    const messages = (await sent(frames)).slice(0, -1);
    await expect(listOf(receiveFrames(messages, EXTENT, createTraceRecorder()))).rejects.toThrow(/ended early/);
  });
});

test("a cancelled call stops the sender, and closes what it reads from", async () => {
  const controller = new AbortController();
  let closed = false;
  function* endless() {
    try {
      for (;;) yield framesBy("volumes")[0];
    } finally {
      closed = true;
    }
  }
  const stream = sendFrames(endless(), createTraceRecorder(), controller);
  await stream.next();
  controller.abort(new Error("Stop."));
  await expect(stream.next()).rejects.toThrow("Stop.");
  expect(closed).toBe(true);
});

test.each([0, 2 ** 20 + 1])("a file of %d bytes arrives whole, and counts only with its trace", async (size) => {
  const content = Buffer.alloc(size, "abcdefg");
  const messages = await listOf(sendFile(() => Promise.resolve(content), createTraceRecorder()));
  expect(content.equals(await receiveFile(messages, createTraceRecorder()))).toBe(true);
  await expect(receiveFile(messages.slice(0, -1), createTraceRecorder())).rejects.toThrow(/ended early/);
});

describe("headers", () => {
  const volume = { shape: [4, 5, 6], affine: [2, 0, 0, -4, 0, 2, 0, -6, 0, 0, 2, -8] };
  const listed = grayordinateGrid(
    [
      { name: "CORTEX_LEFT", meshVertices: 10, indices: Uint32Array.of(4, 0, 9) },
      { name: "BRAIN_STEM", meshVertices: 0, indices: Uint32Array.of(119) },
    ],
    volume,
  );
  const header = { file: "a.nii", space: "fsLR", volumes: 2, acquiredVolumes: 5, keptVolumes: [1, 4], grid: listed };

  test.each([
    ["NIfTI", { ...header, grid: volume, pixdim: [2, 2, 2.5], repetitionTime: 0.72, degreesOfFreedom: 1 }],
    ["CIFTI", header],
  ])("a %s header crosses the wire unchanged", (_, each) => {
    expect(headerFromWire(throughBytes(ImageHeader, headerToWire(each)))).toEqual(each);
  });

  test.each([
    ["volumes", { keptVolumes: [1] }],
    ["axes", { grid: { ...volume, shape: [4, 5] } }],
    ["grayordinates", { grid: { ...listed, shape: [5, 1, 1] } }],
  ])("a header whose %s do not add up is refused", (_, change) => {
    expect(() => headerFromWire(headerToWire({ ...header, ...change }))).toThrow(/a\.nii is malformed/);
  });
});
