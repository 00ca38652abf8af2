/** From one value per region back to voxels. */
import { gramOf, type Layout, regionSizes } from "@fornix/regions";
import { solveNormalEquations } from "@fornix/numerics/statistics";

/** For each voxel, the weighted sum of its regions' values. */
export function spread({ voxels, membership }: Layout, signals: Float64Array): Float64Array {
  const { starts, regions, weights } = membership;
  const painted = new Float64Array(voxels.length);
  for (let v = 0; v < voxels.length; v++) {
    for (let entry = starts[v]; entry < starts[v + 1]; entry++) {
      painted[v] += (weights ? weights[entry] : 1) * signals[regions[entry]];
    }
  }
  return painted;
}

/**
 * For regions that share voxels. Each voxel takes the average of its regions' values. That pulls neighbours' means
 * towards each other, so the smallest change that restores them is added.
 */
export function blending(layout: Layout): (signals: Float64Array) => Float64Array {
  const { starts, regions } = layout.membership;
  const sizes = regionSizes(layout.membership, layout.names.length);
  const gram = gramOf(layout, new Uint8Array(layout.voxels.length).fill(1));
  return (signals) => {
    const blend = spread(layout, signals).map((sum, v) => sum / (starts[v + 1] - starts[v]));
    const lacking = sizes.map((size, region) => size * signals[region]);
    blend.forEach((value, v) => {
      for (let entry = starts[v]; entry < starts[v + 1]; entry++) lacking[regions[entry]] -= value;
    });
    // A missing value spoils the regions that it touches, and no others.
    const sums = Array.from(lacking, (sum) => Float64Array.of(Number.isFinite(sum) ? sum : 0));
    const changes = Float64Array.from(solveNormalEquations(gram, sums), ([change]) => change);
    return spread(layout, changes).map((change, v) => blend[v] + change);
  };
}
