import fc from "fast-check";
import { allVoxels, checkSelection, grow, pickVoxels, positionsIn, splitIntoTiles, unionOf } from "./index.js";

const ALL = [...allVoxels(60)];
const selections = fc.subarray(ALL, { minLength: 1, maxLength: 8 }).map((voxels) => Uint32Array.from(voxels));

test("a union holds each voxel once, in order, and its positions lead back to a part", () => {
  fc.assert(
    fc.property(selections, selections, (a, b) => {
      const union = unionOf([a, b, a], 60);
      expect([...union]).toEqual(ALL.filter((voxel) => a.includes(voxel) || b.includes(voxel)));
      expect(positionsIn(union, b).map((at) => union[at])).toEqual(b);
    }),
  );
});

test("growing adds a box around each voxel, and never wraps round an edge", () => {
  const at = (voxel) => [voxel % 5, Math.floor(voxel / 5) % 4, Math.floor(voxel / 20)];
  fc.assert(
    fc.property(selections, fc.tuple(fc.nat(2), fc.nat(2), fc.nat(4)), (voxels, radius) => {
      const close = (a, b) => radius.every((reach, axis) => Math.abs(at(a)[axis] - at(b)[axis]) <= reach);
      expect([...grow(voxels, [5, 4, 3], radius)]).toEqual(ALL.filter((a) => voxels.some((b) => close(a, b))));
    }),
  );
});

test.each([[[]], [[1, 1]], [[2, 1]], [[0, 3]]])("%j is no selection of three voxels", (voxels) => {
  expect(() => checkSelection(Uint32Array.from(voxels), 3)).toThrow(/strictly ascending indices below 3/);
});

test("tiles cover an extent once, and are never empty however small a frame is", () => {
  const sides = (order, values) =>
    splitIntoTiles({ volumes: 5, voxels: 3 }, order, values).map((t) =>
      [t.firstVolume, t.volumes, t.firstVoxel, t.voxels].join(""),
    );
  expect(sides("volumes", 7)).toEqual(["0203", "2203", "4103"]);
  expect(sides("series", 1)).toEqual(["0501", "0511", "0521"]);
});

test("picking voxels from a later frame counts from the start of the stream", () => {
  const frame = { firstVolume: 0, volumes: 2, firstVoxel: 10, voxels: 3, values: Float32Array.of(1, 2, 3, 4, 5, 6) };
  expect(pickVoxels(frame, Uint32Array.of(10, 12))).toEqual({
    volumes: 2,
    voxels: 2,
    values: Float32Array.of(1, 3, 4, 6),
  });
});
