/** The three ways of defining regions. */
import {
  asText,
  type Citing,
  differsFromJunifer,
  name,
  oneOrMore,
  orNull,
  type RecordedParameters,
} from "@fornix/components";
import { type Need, RegionKind } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { type Header, requireVolume } from "@fornix/images";
import {
  findRegion,
  firstOverlap,
  layMaps,
  type Layout,
  layParcels,
  laySpheres,
  type PlacedRegion,
  regionNeed,
} from "@fornix/regions";
import * as z from "zod";
import type { Engine } from "../marker.js";
import { nameAtlases } from "./wording.js";

export interface Family<P = unknown> {
  readonly plural: string;
  readonly parameters: z.ZodObject & z.ZodType<P>;
  /** Whether regions are fitted to the data together, instead of each aggregating its own voxels. */
  readonly fitted?: boolean;
  /** For the methods paragraph, such as " for the parcels of X". */
  describe(parameters: RecordedParameters, citing: Citing): string;
  needs(parameters: P): Need[];
  lay(parameters: P, header: Header, input: Engine): Promise<Layout>;
  /** Refuses a layout, once the mask has been applied. */
  check?(layout: Layout, parameters: P): void;
}

const defineFamily = <P>(family: Family<P>): Family => family;

/** An estimate starts no program: regions that follow the data are much the same without it. */
async function find(input: Engine, kind: RegionKind, name: string, header: Header): Promise<PlacedRegion> {
  const region = await findRegion(input, kind, name, input.estimating ? { ...header, warpedBy: undefined } : header);
  const renamed = region.labels.find((label) => label.renamed);
  if (renamed) {
    const what = `Repeated names in "${name}" are numbered, as in ${renamed.name}, while junifer repeats the column's name.`;
    noteDifference(input, "repeated names", what);
  }
  return region;
}

function noteDifference({ recorder }: Engine, topic: string, what: string): void {
  recorder.note({ notices: [{ topic, message: differsFromJunifer(what, "regions-and-masks") }] });
}

const share = z.number().min(0).max(1);
const COVERAGE = "Above 0, missing voxels are left out, and a region with a smaller share of its voxels left is NaN.";

export const minCoverage = share.default(0).describe(COVERAGE);
/** It is null by default, so that features from before it was offered keep their ids. */
const optionalCoverage = orNull(share).describe(COVERAGE);

export const parcels = defineFamily({
  plural: "parcels",
  parameters: z.object({
    parcellation: oneOrMore(name).describe("A parcellation, or several to merge."),
    min_coverage: minCoverage,
  }),
  describe: ({ parcellation }, citing) => ` for the parcels of ${nameAtlases(parcellation, citing)}`,
  needs: ({ parcellation }) => parcellation.map((each) => regionNeed("parcellation", RegionKind.PARCELLATION, each)),
  async lay({ parcellation }, header, input) {
    const regions = await Promise.all(parcellation.map((each) => find(input, RegionKind.PARCELLATION, each, header)));
    return input.layouts(regions, header.grid, () => layParcels(regions, header.grid));
  },
});

export const spheres = defineFamily({
  plural: "spheres",
  parameters: z.object({
    coords: name.describe("The coordinates of the seeds."),
    radius: orNull(z.number().nonnegative().max(500)).describe("In mm. Null is the seed's voxel alone."),
    allow_overlap: z.boolean().default(false).describe("Whether a voxel may lie in two spheres."),
    min_coverage: optionalCoverage,
  }),
  describe: ({ coords, radius }, citing) =>
    ` for ${radius ? `spheres of ${asText(radius)} mm radius around` : "the voxels at"} the coordinates ${nameAtlases(coords, citing)}`,
  needs: ({ coords }) => [regionNeed("coords", RegionKind.COORDINATES, coords)],
  async lay({ coords, radius }, header, input) {
    requireVolume(header, "A marker of spheres", "Use parcels or maps on that surface instead.");
    if (header.integers) {
      const what = "Spheres on an image of integers keep their fractions, which junifer cuts off.";
      noteDifference(input, "spheres on integers", what);
    }
    return laySpheres(await find(input, RegionKind.COORDINATES, coords, header), radius, header.grid);
  },
  check(layout, { allow_overlap }) {
    const pair = allow_overlap ? undefined : firstOverlap(layout);
    if (pair)
      throw badInput(`The spheres ${pair.join(" and ")} overlap. Lower \`radius\`, or set \`allow_overlap: true\`.`);
  },
});

export const maps = defineFamily({
  plural: "maps",
  fitted: true,
  parameters: z.object({ maps: name.describe("A set of spatial maps."), min_coverage: optionalCoverage }),
  describe: ({ maps }, citing) => ` for the maps of ${nameAtlases(maps, citing)}`,
  needs: ({ maps }) => [regionNeed("maps", RegionKind.MAPS, maps)],
  async lay({ maps }, header, input) {
    const region = await find(input, RegionKind.MAPS, maps, header);
    return input.layouts([region], header.grid, () => layMaps(region, header.grid, input.memoryBytes));
  },
});
