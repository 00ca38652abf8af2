/** Built-in markers are defined as an extension's are. These are the few things that they may do besides. */
import type { Parameters, Defined, MarkerInput, MeasureInput } from "@fornix/extensions";
import type { NdArray } from "@fornix/images";
import type { Engine, MarkerKind } from "./marker.js";
import type { Regions } from "./regions/regions.js";

export interface BuiltIn
  extends Defined, Partial<Pick<MarkerKind<Parameters>, "review" | "cautions" | "revision" | "programs" | "needs">> {
  /** The name of the parameter that chooses a measure's aggregation. Default: `agg_method`. */
  readonly aggregationKey?: string;
}

export const engines = new WeakMap<MarkerInput, Engine>();
export const placed = new WeakMap<MeasureInput["regions"], Regions>();

/** For feeding blocks of voxels to a kernel or a program, without the copies that an extension gets. */
export const engineOf = (input: MarkerInput): Engine => engines.get(input) as Engine;

export const insideOf = (input: MeasureInput): { engine: Engine; regions: Regions } => ({
  engine: engineOf(input),
  regions: placed.get(input.regions) as Regions,
});

/** Each region's series in what `regions.series()` gave, without a copy. */
export function byRegion({ data, shape: [volumes, regions] }: NdArray<Float64Array>): Float64Array[] {
  return Array.from({ length: regions }, (_, region) => data.subarray(region * volumes, (region + 1) * volumes));
}
