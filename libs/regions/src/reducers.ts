/** Turn the series of a layout's voxels into one series per region, as the voxels stream by. */
import { createReorderer, reorderBytes, type BufferLimits } from "@fornix/images";
import { addToRegions, type Block } from "@fornix/kernels";
import { solveNormalEquations } from "@fornix/numerics/statistics";
import type { Aggregation, Reduce } from "./aggregations.js";
import { type Layout, regionSizes } from "./layout.js";

/** `usable` has a flag for each voxel of the layout, and is complete up to the end of the block. */
export interface Reducer {
  readonly bytes: number;
  /** If it needs only the regions' weighted sums: those, by volumes, which may be filled in place of `add`. */
  readonly sums?: Float64Array;
  add(block: Block, first: number, usable: Uint8Array): void;
  finish(usable: Uint8Array): Float64Array[];
  close?(): void;
}

/** Without an aggregation, the regions are maps to be fitted. */
export function createReducer(
  layout: Layout,
  aggregation: (Partial<Aggregation> & { readonly reduce: Reduce }) | undefined,
  volumes: number,
  bufferLimits: BufferLimits,
): Reducer {
  const sizesOf = (usable: Uint8Array): Float64Array => regionSizes(layout.membership, layout.names.length, usable);
  if (!aggregation)
    return summing(layout, volumes, (sums, usable) => solveNormalEquations(gramOf(layout, usable), sums));
  const { scale } = aggregation;
  if (scale === "voxel volume") throw new Error("The aggregation was not fitted to the grid.");
  if (scale !== undefined) {
    // A region with no voxel was not measured, which 0 would hide.
    return summing(layout, volumes, (sums, usable) =>
      Array.from(sizesOf(usable), (size, region) => sums[region].map((sum) => (size > 0 ? sum * scale : NaN))),
    );
  }
  if (aggregation.name !== "mean" && aggregation.name !== "count")
    return buffering(layout, aggregation.reduce, volumes, bufferLimits);
  return summing(layout, volumes, (sums, usable) =>
    Array.from(sizesOf(usable), (size, region) =>
      sums[region].map((sum) => (aggregation.name === "mean" ? sum / size : size)),
    ),
  );
}

/** For what follows from each region's weighted sum. It holds no voxels. */
function summing(
  layout: Layout,
  volumes: number,
  finish: (sums: Float64Array[], usable: Uint8Array) => Float64Array[],
): Reducer {
  const { membership, names } = layout;
  const sums = new Float64Array(names.length * volumes);
  return {
    sums,
    bytes: 2 * sums.byteLength + (membership.weights ? 3 * 8 * names.length ** 2 : 0),
    add(block, first, usable) {
      const starts = membership.starts.subarray(first, first + block.voxels + 1);
      addToRegions(sums, block, { ...membership, starts }, usable.subarray(first, first + block.voxels));
    },
    finish: (usable) =>
      finish(
        names.map((_, region) => sums.subarray(region * volumes, (region + 1) * volumes)),
        usable,
      ),
  };
}

/** W'W over the usable voxels, where W has a column per region. */
export function gramOf({ membership: { starts, regions, weights }, names }: Layout, usable: Uint8Array): Float64Array {
  const size = names.length;
  const gram = new Float64Array(size * size);
  for (let v = 0; v < usable.length; v++) {
    if (!usable[v]) continue;
    for (let a = starts[v]; a < starts[v + 1]; a++) {
      const row = regions[a] * size;
      for (let b = starts[v]; b <= a; b++) gram[row + regions[b]] += weights ? weights[a] * weights[b] : 1;
    }
  }
  for (let i = 0; i < size; i++) for (let j = 0; j < i; j++) gram[j * size + i] = gram[i * size + j];
  return gram;
}

/** For what needs all of a region's voxels at once, such as a median. */
function buffering(layout: Layout, reduce: Reduce, volumes: number, bufferLimits: BufferLimits): Reducer {
  const extent = { volumes, voxels: layout.voxels.length };
  const buffer = createReorderer(extent, "volumes", bufferLimits);
  return {
    bytes:
      reorderBytes(extent, bufferLimits) + 8 * (volumes * layout.names.length + 2 * layout.membership.regions.length),
    add: (block, first) => buffer.add({ ...block, firstVolume: 0, firstVoxel: first }),
    finish(usable) {
      const { starts, regions } = layout.membership;
      const members = layout.names.map((): number[] => []);
      for (let v = 0; v < usable.length; v++) {
        for (let entry = starts[v]; usable[v] && entry < starts[v + 1]; entry++) members[regions[entry]].push(v);
      }
      const series = members.map(() => new Float64Array(volumes));
      const gathered = members.map(({ length }) => new Float64Array(length));
      for (const frame of buffer.drain()) {
        for (let t = 0; t < frame.volumes; t++) {
          members.forEach((voxels, region) => {
            const values = gathered[region];
            for (let i = 0; i < voxels.length; i++) values[i] = frame.values[t * frame.voxels + voxels[i]];
            series[region][frame.firstVolume + t] = reduce(values);
          });
        }
      }
      return series;
    },
    close: () => buffer.close(),
  };
}
