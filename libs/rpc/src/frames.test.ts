import { ReadBranchesResponse, ReadImageResponse, ReadVoxelsResponse, WarpImageResponse } from "@fornix/contracts";
import { encodeFrame, forPosting, frameIn, posted } from "./frames.js";

test("the generated decoders read a frame as it was, with its values aligned behind gRPC's prefix", () => {
  for (const number of [0, 1, 128, 2 ** 14, 2 ** 21, 2 ** 32 - 1]) {
    for (const length of [0, 4, 200, 20_000]) {
      const values = Uint8Array.from({ length }, (_, i) => i * 7);
      const frame = { firstVolume: number, volumes: 3, firstVoxel: number >>> 1, voxels: number, values };
      const fromThread = frameIn(posted(forPosting({ part: { $case: "frame", frame } })[0]));
      for (const type of [ReadVoxelsResponse, ReadImageResponse, ReadBranchesResponse, WarpImageResponse]) {
        for (const sent of [frame, fromThread]) {
          const received = new Uint8Array(Buffer.concat([Buffer.alloc(5), encodeFrame(sent)]));
          const decoded = frameIn(type.decode(received.subarray(5)));
          expect({ ...decoded, values: Buffer.compare(decoded.values, values) }).toEqual({ ...frame, values: 0 });
          expect(decoded.values.byteOffset % 4).toBe(0);
        }
      }
    }
  }
});

test.each([0, 1, 61, 127, 128, 300_001])("a frame keeps the flags of its %d voxels", (voxels) => {
  const missing = Uint8Array.from({ length: voxels }, (_, v) => Number(v % 3 === 0));
  const values = Uint8Array.from({ length: 4 * voxels }, (_, i) => i * 7);
  const frame = { firstVolume: 0, volumes: 1, firstVoxel: 2 ** 21, voxels, values, missing };
  for (const sent of [frame, frameIn(posted(forPosting({ part: { $case: "frame", frame } })[0]))]) {
    const received = new Uint8Array(Buffer.concat([Buffer.alloc(5), encodeFrame(sent)]));
    const decoded = frameIn(ReadImageResponse.decode(received.subarray(5)));
    expect([Buffer.compare(decoded.values, values), Buffer.compare(decoded.missing, missing)]).toEqual([0, 0]);
    expect(decoded.values.byteOffset % 4).toBe(0);
  }
});
