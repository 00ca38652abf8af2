import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { emptyFrame, splitIntoTiles } from "./frames.js";
import { inOrder } from "./reorder.js";

const scratchFolder = mkdtempSync(join(tmpdir(), "fornix-reorder-"));
afterAll(() => rmSync(scratchFolder, { recursive: true }));

/** Each value tells its own volume and voxel. */
function filled(tile) {
  const { firstVolume, firstVoxel, voxels } = tile;
  const values = emptyFrame(tile).values.map(
    (_, n) => 1000 * (firstVolume + Math.floor(n / voxels)) + firstVoxel + (n % voxels),
  );
  return { ...tile, values };
}

const side = fc.integer({ min: 1, max: 30 });
const size = fc.integer({ min: 1, max: 1000 });
const order = fc.constantFrom("volumes", "series");

test("every value arrives once and in its place, in memory or through the disk, and no file stays", async () => {
  const shapes = fc.record({ volumes: side, voxels: side, from: order, to: order, given: size, frameValues: size });
  await fc.assert(
    fc.asyncProperty(shapes, fc.nat(4000), async ({ volumes, voxels, from, to, given, frameValues }, bytes) => {
      const extent = { volumes, voxels };
      const frames = splitIntoTiles(extent, from, given).map(filled);
      const seen = [];
      for await (const frame of inOrder(frames, extent, to, { bytes, scratchFolder, frameValues })) {
        expect(to === "series" ? frame.volumes : frame.voxels).toBe(to === "series" ? volumes : voxels);
        expect(Array.from(frame.values)).toEqual(Array.from(filled(frame).values));
        seen.push(...frame.values);
      }
      expect([seen.length, new Set(seen).size]).toEqual([volumes * voxels, volumes * voxels]);
      expect(readdirSync(scratchFolder)).toEqual([]);
    }),
    { numRuns: 200 },
  );
});
