/** The maskers of labels, spheres and maps. */
import type { Region } from "@fornix/contracts";
import { badInput, badRequest } from "@fornix/errors";
import { fileSource, readWhole } from "@fornix/io/files";
import { requireVolume } from "@fornix/images";
import {
  aggregationOf,
  checkedAggregation,
  defineCoordinates,
  defineMaps,
  defineParcellation,
  firstOverlap,
  layMaps,
  layParcels,
  laySpheres,
  voxelAggregationParameters,
} from "@fornix/regions";
import { parseCoordinates } from "@fornix/io/tables";
import * as z from "zod";
import type { MaskerSource } from "./sources.js";
import { checkedOptions } from "../options.js";
import { builtIn, entryOf, labelsOf, MEMORY_BYTES, reported } from "./definitions.js";
import type { Masker } from "./masker.js";
import { type Family, regionMasker } from "./regions.js";
import { type MaskerOptions, maskerOptions, type Settings } from "./settings.js";

/**
 * How a region's voxels in one volume become one value. A function may reorder the values but must not keep them, and
 * is not called for an empty region.
 */
export type MaskerAggregation =
  | "mean"
  | "median"
  | "std"
  | "count"
  | "sum"
  | "volume"
  | "mode"
  | { readonly trim_mean: { readonly proportiontocut: number } }
  | { readonly winsorized_mean: { readonly limits: readonly [number, number] } }
  | ((values: Float64Array) => number);

export interface MapsMaskerOptions extends MaskerOptions {
  /** The names of your own regions: a list in their order, without the background, or a file as under `register`. */
  readonly labels?: string | readonly string[];
}

export interface LabelsMaskerOptions extends MapsMaskerOptions {
  /** Default: mean. */
  readonly aggregation?: MaskerAggregation;
}

export interface SpheresMaskerOptions extends LabelsMaskerOptions {
  /** In mm. Without it, a sphere is the voxel that holds its seed. */
  readonly radius?: number;
  /** Whether a voxel may lie in two spheres. */
  readonly allowOverlap?: boolean;
}

const mapsOptions = maskerOptions.safeExtend({ labels: z.union([z.string(), z.array(z.string())]).optional() });
const labelsOptions = mapsOptions.safeExtend({ aggregation: z.custom<MaskerAggregation>().default("mean") });
const spheresOptions = labelsOptions.safeExtend({
  radius: z.number().nonnegative().max(500).optional(),
  allowOverlap: z.boolean().default(false),
});
const points = z.array(z.tuple([z.number(), z.number(), z.number()])).min(1);

function aggregationFor(caller: string, given: MaskerAggregation): Family["aggregation"] {
  if (typeof given === "function") {
    return {
      reduce(values) {
        const value: unknown = values.length > 0 ? given(values) : NaN;
        if (typeof value === "number") return value;
        throw badRequest(`${caller}: \`aggregation\` must return a number, but returned ${typeof value}.`);
      },
    };
  }
  const entries = typeof given === "object" && given !== null ? Object.entries<unknown>(given) : [];
  const [aggregation, parameters] = entries.length === 1 ? entries[0] : [given, null];
  const schema = z.object(voxelAggregationParameters("aggregation")).check(checkedAggregation("aggregation"));
  return aggregationOf(checkedOptions(caller, schema, { aggregation, aggregation_params: parameters }), "aggregation");
}

/** A built-in atlas comes with its names. */
async function named(
  kind: Parameters<typeof builtIn>[0],
  source: unknown,
  settings: Settings & { labels?: unknown },
): Promise<Region | undefined> {
  const region = await builtIn(kind, source, settings);
  if (region && settings.labels) throw badRequest(`"${region.name}" has its own names. Leave \`labels\` out.`);
  return region;
}

/** A signal for each parcel of a path, an image or a built-in parcellation. */
export function labelsMasker(parcellation: MaskerSource, options: LabelsMaskerOptions = {}): Masker {
  const settings = checkedOptions("labelsMasker", labelsOptions, options);
  const own = async (): Promise<Region> =>
    reported(
      await defineParcellation(entryOf(parcellation, "the parcellation"), labelsOf(settings.labels, "parcellation")),
      settings,
    );
  return regionMasker(
    {
      aggregation: aggregationFor("labelsMasker", settings.aggregation),
      define: async () => (await named("parcellations", parcellation, settings)) ?? own(),
      lay: (region, { grid }) => layParcels([region], grid),
    },
    settings,
  );
}

/** A signal for each map of a path, an image or a built-in set. All are fitted together, by least squares. */
export function mapsMasker(maps: MaskerSource, options: MapsMaskerOptions = {}): Masker {
  const settings = checkedOptions("mapsMasker", mapsOptions, options);
  const own = async (): Promise<Region> =>
    reported(await defineMaps(entryOf(maps, "the image of maps"), labelsOf(settings.labels, "maps")), settings);
  return regionMasker(
    {
      define: async () => (await named("maps", maps, settings)) ?? own(),
      lay: (region, { grid }) => layMaps(region, grid, MEMORY_BYTES),
    },
    settings,
  );
}

/** A signal for each seed: points in mm, a table's path, or built-in coordinates. An empty sphere gives NaN. */
export function spheresMasker(
  seeds: string | readonly (readonly number[])[],
  options: SpheresMaskerOptions = {},
): Masker {
  const settings = checkedOptions("spheresMasker", spheresOptions, options);
  const source = typeof seeds === "string" ? seeds : checkedOptions("spheresMasker: seeds", points, seeds);

  function own(): Region {
    const file = typeof source === "string" ? source : "seeds";
    const found =
      typeof source === "string"
        ? parseCoordinates(readWhole(fileSource(source)), source)
        : { points: source, names: undefined };
    const labels = labelsOf(settings.labels, "maps");
    const names = labels?.kind === "values" ? labels.labels.map(({ name }) => name) : (labels?.names ?? found.names);
    return defineCoordinates(file, settings.space, found.points, names).region;
  }

  return regionMasker(
    {
      aggregation: aggregationFor("spheresMasker", settings.aggregation),
      define: async () => (await named("coordinates", source, settings)) ?? own(),
      lay(region, header) {
        requireVolume(header, "A masker of spheres");
        return laySpheres(region, settings.radius ?? null, header.grid);
      },
      check(layout) {
        const pair = settings.allowOverlap ? undefined : firstOverlap(layout);
        if (pair)
          throw badInput(`The spheres ${pair.join(" and ")} overlap. Lower \`radius\`, or set \`allowOverlap\`.`);
      },
    },
    settings,
  );
}
