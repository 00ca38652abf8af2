/** Copies the images that an extension gives. Its errors are plain, to be put down to the marker. */
import { asNumber, conform, described, findContiguous, type ImageOutput, isView } from "@fornix/extensions";
import { type ArrayView, type Header, type Selection, splitIntoTiles } from "@fornix/images";
import * as z from "zod";
import type { ImageValues } from "../marker.js";
import { names } from "../outputs.js";
import type { CreateBuffer } from "./buffers.js";

/** Where a marker's images go. */
export interface ImageTarget {
  readonly createBuffer: CreateBuffer;
  /** The grid of a data type's image, and the voxels that may have values. */
  place(dataType: string | undefined): Promise<{ readonly header: Header; readonly voxels: Selection }>;
}

const form = z.strictObject({ values: z.unknown(), maps: names.optional(), like: z.string().min(1).optional() });

/** Gives the function that reads a voxel, by its index in the grid, in one map. */
function createGetter(values: ArrayView, what: string): (voxel: number, map: number) => number {
  const [nx, ny, nz] = values.shape;
  const flat = findContiguous(values, "F");
  if (flat) return (voxel, map) => flat[map * nx * ny * nz + voxel];
  const each = `${what}: each value`;
  return (voxel, map) =>
    asNumber(values.get(voxel % nx, Math.floor(voxel / nx) % ny, Math.floor(voxel / (nx * ny)), map), each);
}

export async function copyImage(name: string, output: unknown, target: ImageTarget): Promise<ImageValues> {
  const what = `The output "${name}"`;
  if (described(output) !== "an object" || !("values" in (output as object)))
    throw new Error(`${what} must be { values }, but is ${described(output)} without them.`);
  const { values, maps, like } = conform(form, output, name) as ImageOutput;
  if (!isView(values)) throw new Error(`${what} must be an array by (i, j, k), but is ${described(values)}.`);
  const { header, voxels } = await target.place(like);
  const { shape } = values;
  if (shape.length > 4 || shape.slice(0, 3).join() !== header.grid.shape.join())
    throw new Error(`${what} has the shape ${shape.join(" x ")}, but its grid has ${header.grid.shape.join(" x ")}.`);
  const count = shape.at(3) ?? 1;
  if (maps && maps.length !== count) throw new Error(`${what} has ${count} maps, but ${maps.length} names for them.`);
  const isSeries = !maps && count !== 1;
  if (isSeries && count !== header.volumes)
    throw new Error(
      `${what} has ${count} maps, so it is no series of ${header.volumes} volumes. Name them in \`maps\`.`,
    );

  const get = createGetter(values, what);
  const buffer = target.createBuffer(header, count, voxels.length);
  function hasValue(voxel: number): boolean {
    for (let map = 0; map < count; map++) if (!Number.isNaN(get(voxel, map))) return true;
    return false;
  }
  for (const tile of splitIntoTiles({ volumes: count, voxels: voxels.length }, "series")) {
    const kept = voxels.subarray(tile.firstVoxel, tile.firstVoxel + tile.voxels).filter(hasValue);
    const block = new Float32Array(count * kept.length);
    for (let map = 0, n = 0; map < count; map++) for (let v = 0; v < kept.length; v++) block[n++] = get(kept[v], map);
    buffer.add({ volumes: count, voxels: kept.length, values: block }, kept);
  }
  const image = buffer.finish();
  if (image.voxels.length === 0) throw new Error(`${what} is NaN in every voxel.`);
  return isSeries ? { image, rowAxis: "time" } : { image, columns: maps };
}
