/** A marker's regions on an element's grid: what every measure works with. */
import { type Coverage, decodeNumbers, encodeNumbers, type Reduction } from "@fornix/contracts";
import { type Header, type Mask, maskWhere, type Selection } from "@fornix/images";
import { flagFinite } from "@fornix/kernels";
import {
  aggregationOf,
  createReducer,
  evaluateMasks,
  fitToGrid,
  type Layout,
  layoutBytes,
  type MaskItem,
  restrict,
} from "@fornix/regions";
import { summariseRegions } from "@fornix/qc";
import type { Engine, Sink, Values } from "../marker.js";
import { allEmpty, clearMissing, measureCoverage, type VoxelFlags } from "./coverage.js";
import type { Family } from "./families.js";

/** Part of the revision of every marker that has regions. */
export const REGIONS_REVISION = 2;

export interface RegionalSeries {
  readonly names: readonly string[];
  /** One per region; all NaN for an empty one. */
  readonly series: readonly Float64Array[];
  readonly coverage: readonly Coverage[];
}

export interface Regions {
  readonly header: Header;
  readonly names: readonly string[];
  /** The voxels that are in the mask and in some region. */
  readonly voxels: Selection;
  readonly layout: Layout;
  /** For a measure that gets just the `covered` voxels: which regions reach `min_coverage`. */
  cover(covered: Mask): { readonly usable: readonly boolean[]; readonly coverage: Coverage[] };
  /** Aggregates each volume. A voxel that is not finite in some volume is left out of all. */
  series(): Sink<RegionalSeries>;
  /** Aggregates one value for each of `voxels`, leaving out NaN. `means` tells which voxels had finite data. */
  summarise(values: Float64Array, means: Float64Array): Omit<Values, "triangle">;
}

/** A family's parameters and an aggregation's, with those that all families have. */
export type RegionParameters = Readonly<Record<string, unknown>> & {
  readonly masks: readonly MaskItem[] | null;
  readonly min_coverage?: number | null;
  /** Whether missing voxels count as data unless `min_coverage` is set, as they do in junifer. */
  readonly keepsMissing: boolean;
};

export async function placeRegions(
  family: Family,
  parameters: RegionParameters,
  aggregationKey: string,
  input: Engine,
): Promise<Regions> {
  const image = await input.image(input.dataType);
  const { header } = image;
  const { masks } = parameters;
  const minCoverage = parameters.min_coverage ?? 0;
  const whole = await family.lay(parameters, header, input);
  whole.warnings.forEach(input.recorder.warn);
  input.reserve(layoutBytes(whole), `the regions of "${whole.source}"`);
  // A mask may take voxels of the data to make, so an estimate does without.
  const layout = masks && !input.estimating ? restrict(whole, await evaluateMasks(masks, image, input)) : whole;
  if (layout.voxels.length === 0)
    throw allEmpty(layout, header, whole.voxels.length > 0 ? "outside the mask" : "outside the image");
  if (!masks || !input.estimating) family.check?.(layout, parameters);
  const aggregation = family.fitted
    ? undefined
    : fitToGrid(aggregationOf(parameters, aggregationKey, input.aggregations), header, layout.voxels);
  const { names, voxels, source } = layout;

  const leavesOut = minCoverage > 0 || !parameters.keepsMissing;

  /** Applies `min_coverage`, and records the coverage. */
  function withCoverage(series: Float64Array[], flags: VoxelFlags): RegionalSeries {
    const shares = measureCoverage(layout, flags, minCoverage, header, input.recorder);
    const kept = series.map((values, region) => (shares[region] < minCoverage ? values.fill(NaN) : values));
    summariseRegions(whole, kept, header, input);
    return { names, series: kept, coverage: [{ regions: source, shares }] };
  }

  return {
    header,
    names,
    voxels,
    layout,
    cover(covered) {
      const shares = measureCoverage(layout, { covered, used: covered }, minCoverage, header, input.recorder);
      return { usable: shares.map((share) => share >= minCoverage), coverage: [{ regions: source, shares }] };
    },
    series() {
      const reducer = createReducer(layout, aggregation, header.volumes, input.bufferLimits);
      const covered = new Uint8Array(voxels.length);
      const used = leavesOut ? covered : new Uint8Array(voxels.length);
      return {
        voxels,
        bytes: reducer.bytes,
        add(block, first) {
          const end = first + block.voxels;
          flagFinite(block, used.subarray(first));
          if (!leavesOut) covered.set(used.subarray(first, end), first);
          clearMissing(covered.subarray(first), image.missing(voxels.subarray(first, end)));
          reducer.add(block, first, used);
        },
        bySums: reducer.sums && {
          reduction: () => encodeReduction(layout, leavesOut),
          take({ sums, finite, missing }) {
            reducer.sums?.set(decodeNumbers(Float64Array, sums));
            for (const flags of [used, covered]) flags.set(finite);
            clearMissing(covered, missing);
          },
        },
        finish: () => withCoverage(reducer.finish(used), { covered, used }),
        close: () => reducer.close?.(),
      };
    },
    summarise(values, means) {
      const block = { volumes: 1, voxels: voxels.length, values: new Float32Array(values) };
      const [used, covered] = [maskWhere(block.values, Number.isFinite), maskWhere(means, Number.isFinite)];
      const missing = image.missing(voxels);
      clearMissing(covered, missing);
      if (leavesOut) clearMissing(used, missing);
      const reducer = createReducer(layout, aggregation, 1, { ...input.bufferLimits, bytes: Infinity });
      reducer.add(block, 0, used);
      const { series, coverage } = withCoverage(reducer.finish(used), { covered, used });
      return { columns: names, values: Float64Array.from(series, ([value]) => value), coverage };
    },
  };
}

/** With copies, since a message's bytes may be handed over to another thread. */
function encodeReduction(
  { membership: { starts, regions, weights }, names }: Layout,
  withoutMissing: boolean,
): Reduction {
  const entries = starts[starts.length - 1];
  return {
    regionCount: names.length,
    starts: encodeNumbers(starts.slice()),
    regions: encodeNumbers(regions.slice(0, entries)),
    weights: weights && encodeNumbers(weights.slice(0, entries)),
    withoutMissing,
  };
}
