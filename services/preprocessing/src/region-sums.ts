/** Sums over regions of an image whose last step is linear: the voxels are added first, and only the sums cleaned. */
import { decodeNumbers, encodeNumbers, type Reduction, type RegionSums } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import type { BufferLimits, Selection } from "@fornix/images";
import { type Image, readInOrder } from "@fornix/images/sources";
import { addToRegions, type Block, flagFinite, type Membership } from "@fornix/kernels";

/** A step that gives each voxel inside its mask the same linear function of its series, and the others 0. */
export interface LinearStep {
  readonly source: Image;
  readonly apply: (block: Block) => Block;
  readonly inside?: Image["mask"];
}

/** An image as a step gives it. */
export interface StepImage extends Image {
  readonly linear?: LinearStep;
}

/** In values: 1 GiB of sums. */
const MAX_SUMS = 2 ** 27;

function parseMembership(reduction: Reduction, voxels: number, volumes: number): Membership {
  const [starts, regions] = [reduction.starts, reduction.regions].map((bytes) => decodeNumbers(Uint32Array, bytes));
  const weights = reduction.weights && decodeNumbers(Float64Array, reduction.weights);
  const isSound =
    starts.length === voxels + 1 &&
    starts.every((start, v) => start >= (starts[v - 1] ?? 0) && start <= regions.length) &&
    regions.every((region) => region < reduction.regionCount) &&
    (weights ?? regions).length === regions.length &&
    reduction.regionCount * volumes <= MAX_SUMS;
  if (!isSound) throw badRequest("The reduction does not fit its selection.");
  return { starts, regions, weights };
}

export async function sumRegions(
  { header, linear }: StepImage,
  voxels: Selection,
  reduction: Reduction,
  bufferLimits: BufferLimits,
): Promise<RegionSums> {
  if (!linear) throw badRequest("A reduction was asked of an image that is not `linear`.");
  const { source, apply } = linear;
  const membership = parseMembership(reduction, voxels.length, source.header.volumes);
  const inside = await linear.inside?.();
  const [before, after] = [source.header, header].map(
    ({ volumes }) => new Float64Array(reduction.regionCount * volumes),
  );
  const [finite, missing] = [new Uint8Array(voxels.length), new Uint8Array(voxels.length)];
  for await (const frame of readInOrder(source, voxels, "series", bufferLimits)) {
    const [first, end] = [frame.firstVoxel, frame.firstVoxel + frame.voxels];
    const [own, lacking] = [finite.subarray(first, end), missing.subarray(first, end)];
    flagFinite(frame, own);
    // Whether a voxel that is not finite stays so depends on the volumes that the step drops, so its frame is cleaned.
    const cleaned = own.includes(0) ? apply(frame) : undefined;
    if (cleaned) flagFinite(cleaned, own);
    lacking.set(source.missing(voxels.subarray(first, end)) ?? []);
    const added = own.slice();
    for (let v = 0; v < frame.voxels; v++) {
      if (inside && !inside[voxels[first + v]]) [own[v], lacking[v], added[v]] = [1, 1, 0];
      if (lacking[v] && reduction.withoutMissing) added[v] = 0;
    }
    const members = { ...membership, starts: membership.starts.subarray(first, end + 1) };
    addToRegions(cleaned ? after : before, cleaned ?? frame, members, added);
  }
  addCleaned(before, after, reduction.regionCount, apply);
  return { sums: encodeNumbers(after), finite, missing };
}

/**
 * Adds the step's result for each region's series in `before` to its series in `after`. The step works in single
 * precision, where a large mean would drown a sum's fluctuations. So the mean goes round it, as a multiple of a constant.
 */
function addCleaned(before: Float64Array, after: Float64Array, regions: number, apply: LinearStep["apply"]): void {
  const [volumes, kept, columns] = [before.length / regions, after.length / regions, regions + 1];
  const values = new Float32Array(volumes * columns).fill(1);
  const means = new Float64Array(regions).map((_, region) => {
    const series = before.subarray(region * volumes, (region + 1) * volumes);
    const mean = series.reduce((sum, value) => sum + value) / volumes;
    series.forEach((value, t) => (values[t * columns + region] = value - mean));
    return mean;
  });
  const cleaned = apply({ volumes, voxels: columns, values }).values;
  for (let t = 0; t < kept; t++) {
    // A constant is kept or removed, but for rounding.
    const given = cleaned[t * columns + regions];
    const constant = Math.abs(given - Math.round(given)) < 1e-5 ? Math.round(given) : given;
    for (let region = 0; region < regions; region++)
      after[region * kept + t] += cleaned[t * columns + region] + means[region] * constant;
  }
}
