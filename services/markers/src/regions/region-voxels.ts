/** Each region's voxels by time. The series wait in the shared buffer, which is passed over for some regions at a time. */
import { setImmediate } from "node:timers/promises";
import type { Coverage } from "@fornix/contracts";
import { asNumber, copyNumbers, listIndices, type MeasureInput, type Region } from "@fornix/extensions";
import { type NdArray, type Selection, tableView } from "@fornix/images";
import type { Layout } from "@fornix/regions";
import type { Engine } from "../marker.js";
import { selectVoxels, type SparseImage } from "../voxels/sparse-image.js";
import type { Regions } from "./regions.js";

type Measure = Parameters<MeasureInput["regions"]["perRegion"]>[0];

/** The most memory for the regions of one pass, unless a single one needs more. More would save few passes. */
const MAX_BATCH_BYTES = 256 * 2 ** 20;
/** For a value of the region that is being measured: its copy in double precision, and one that the measure makes. */
const WORKING_BYTES = 16;

interface Members {
  readonly region: number;
  /** Ascending positions among the voxels that were kept. */
  readonly positions: number[];
  readonly weights: number[];
}

/** Also flags the layout's voxels that are `present`. */
function listMembers({ names, voxels, membership }: Layout, present: Selection): [Members[], Uint8Array] {
  const { starts, regions, weights } = membership;
  const members = names.map((_, region): Members => ({ region, positions: [], weights: [] }));
  const covered = new Uint8Array(voxels.length);
  for (let v = 0, position = 0; v < voxels.length; v++) {
    if (voxels[v] !== present[position]) continue;
    covered[v] = 1;
    for (let entry = starts[v]; entry < starts[v + 1]; entry++) {
      members[regions[entry]].positions.push(position);
      if (weights) members[regions[entry]].weights.push(weights[entry]);
    }
    position++;
  }
  return [members, covered];
}

function splitIntoBatches(members: readonly Members[], maxVoxels: number): Members[][] {
  const batches: Members[][] = [];
  let free = 0;
  for (const each of members) {
    if (each.positions.length > free) {
      batches.push([]);
      free = maxVoxels;
    }
    batches[batches.length - 1].push(each);
    free -= each.positions.length;
  }
  return batches;
}

/** One pass, which fills `space` with each region's values by (volume, voxel). */
function gather(series: SparseImage, batch: readonly Members[], space: Float32Array): Float32Array[] {
  let end = 0;
  const gathered = batch.map(({ positions }) => space.subarray(end, (end += positions.length * series.volumes)));
  const filled = batch.map(() => 0);
  for (const { firstVoxel, voxels, volumes, values } of series.frames()) {
    batch.forEach(({ positions }, i) => {
      const [from, target] = [filled[i], gathered[i]];
      while (filled[i] < positions.length && positions[filled[i]] < firstVoxel + voxels) filled[i]++;
      for (let t = 0, to = filled[i]; t < volumes && from < to; t++)
        for (let v = from; v < to; v++)
          target[t * positions.length + v] = values[t * voxels + positions[v] - firstVoxel];
    });
  }
  return gathered;
}

/** Reserves the memory for a batch, and gives the number of voxels that it holds. */
function reserveBatch({ layout: { names, membership }, header }: Regions, engine: Engine): number {
  const entries = membership.starts[membership.starts.length - 1];
  const sizes = new Uint32Array(names.length);
  for (let entry = 0; entry < entries; entry++) sizes[membership.regions[entry]]++;
  const largest = sizes.reduce((a, b) => Math.max(a, b));
  const voxelBytes = header.volumes * Float32Array.BYTES_PER_ELEMENT;
  const fitting = Math.floor(Math.min(MAX_BATCH_BYTES, engine.bufferLimits.bytes / 2) / voxelBytes);
  const voxels = Math.max(largest, Math.min(entries, fitting));
  engine.reserve(voxels * voxelBytes + largest * header.volumes * WORKING_BYTES, "the voxels of its regions");
  return voxels;
}

/** Its errors about what `measure` gives are plain, to be put down to the extension. */
export async function measureEachRegion(
  regions: Regions,
  measure: Measure,
  engine: Engine,
): Promise<{ values: NdArray<Float64Array>; coverage: Coverage[] }> {
  const { layout, header, names, voxels } = regions;
  const batchVoxels = reserveBatch(regions, engine);
  let kept: () => SparseImage;
  const [series] = await engine.read({
    voxels,
    bytes: 0,
    add: () => undefined,
    keep: (shared: () => SparseImage) => void (kept = shared),
    finish: () => selectVoxels(kept(), voxels),
  });
  const [members, covered] = listMembers(layout, series.voxels);
  const { usable, coverage } = regions.cover(covered);
  const wanted = members.filter(({ region, positions }) => usable[region] && positions.length > 0);
  const space = new Float32Array(batchVoxels * header.volumes);
  let result: NdArray<Float64Array> | undefined;

  function keep(given: unknown, region: number): void {
    const what = "What `perRegion`'s function gives";
    const { values, shape } =
      typeof given === "object" && given ? copyNumbers(given, what) : { values: [asNumber(given, what)], shape: [] };
    if (!result) {
      engine.reserve(values.length * names.length * Float64Array.BYTES_PER_ELEMENT, "its regions' results");
      result = tableView(new Float64Array(values.length * names.length).fill(NaN), [...shape, names.length]);
    }
    const [own, first] = [shape, result.shape.slice(0, -1)].map((each) => each.join(" x ") || "1 number");
    if (own !== first) throw new Error(`${what} is ${own} for ${names[region]}, but ${first} for the first region.`);
    for (let i = 0; i < values.length; i++) result.data[i * names.length + region] = values[i];
  }

  for (const batch of splitIntoBatches(wanted, batchVoxels)) {
    await setImmediate(undefined, { signal: engine.signal });
    for (const [i, values] of gather(series, batch, space).entries()) {
      const { region, positions, weights } = batch[i];
      const own = Uint32Array.from(positions, (position) => series.voxels[position]);
      const described: Region = {
        name: names[region],
        indices: listIndices(own, header.grid),
        ...(weights.length > 0 && { weights: Float64Array.from(weights) }),
      };
      keep(await measure(tableView(new Float64Array(values), [header.volumes, own.length]), described), region);
    }
  }
  return { values: result ?? tableView(new Float64Array(names.length).fill(NaN), [names.length]), coverage };
}
