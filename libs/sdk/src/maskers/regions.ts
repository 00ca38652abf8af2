/** What the maskers of labels, spheres and maps share. */
import { type Region, RegionKind } from "@fornix/contracts";
import { badInput, badRequest, counted, listSome } from "@fornix/errors";
import { describeGrid, type Header, maskWhere } from "@fornix/images";
import { voxelMoments } from "@fornix/kernels";
import {
  type Aggregation,
  createLayoutCache,
  createReducer,
  firstOverlap,
  fitToGrid,
  type Layout,
  type PlacedRegion,
  type Reduce,
  regionSizes,
  restrict,
} from "@fornix/regions";
import { type Image as Stream, readInOrder } from "@fornix/images/sources";
import { cleanSeries, keptPart, type Timing } from "./cleaning.js";
import { defineOwnMask, maskOn, ownHeader, place } from "./definitions.js";
import { createMasker, type Masker } from "./masker.js";
import { blending, spread } from "./painting.js";
import type { Settings } from "./settings.js";
import { BUFFER_LIMITS } from "./stream.js";

export interface Family {
  /** Without it, the regions are maps to be fitted. */
  readonly aggregation?: Partial<Aggregation> & { readonly reduce: Reduce };
  define(): Promise<Region>;
  lay(region: PlacedRegion, header: Header): Layout | Promise<Layout>;
  /** Refuses a layout, once the mask has been applied. */
  check?(layout: Layout): void;
}

export function regionMasker(family: Family, settings: Settings): Masker {
  const layouts = createLayoutCache(BUFFER_LIMITS.bytes);
  return createMasker(settings, async (image) => {
    const region = await family.define();
    const mask = settings.mask === undefined ? undefined : await defineOwnMask(settings.mask, image, settings);
    const points = region.kind === RegionKind.COORDINATES;
    // Only the header is kept, so that an image in memory can be freed.
    const fitted = image?.header;

    async function layoutOn(header: Header): Promise<Layout> {
      const placed = await place(region, header, settings);
      const whole = await layouts([placed], header.grid, async () => family.lay(placed, header));
      const layout = mask ? restrict(whole, await maskOn(mask, header, settings)) : whole;
      family.check?.(layout);
      return layout;
    }

    function refuseOrWarn(layout: Layout, usable: Uint8Array, { file, grid }: Header): void {
      const sizes = regionSizes(layout.membership, layout.names.length, usable);
      const empty = layout.names.filter((_, i) => sizes[i] === 0);
      if (empty.length === sizes.length && !points) {
        throw badInput(
          `No region of "${layout.source}" has a usable voxel (${layout.location}; ${file} has ` +
            `${describeGrid(grid)}). Check that they are in the same space.`,
        );
      }
      if (empty.length === 0) return;
      settings.onWarning(`${file} has no usable voxel in ${counted(empty.length, "region")}: ${listSome(empty, 40)}.`);
    }

    const names = region.labels.map(({ name }) => name);
    return {
      signals: names.length,
      names: () => names,
      async extract(data, timing) {
        const layout = await layoutOn(data.header);
        const { series, usable } = await reduce(data, layout, family, timing);
        refuseOrWarn(layout, usable, data.header);
        return cleanSeries(series, data.header.volumes, timing);
      },
      async painter() {
        const own = points ? mask : region;
        const header = fitted ?? (own && (await ownHeader(own, settings)));
        if (!header) throw badRequest("Spheres have no grid of their own. Give an image to `fit`, or give a `mask`.");
        const layout = await layoutOn(header);
        refuseOrWarn(layout, new Uint8Array(layout.voxels.length).fill(1), header);
        const paint = points && firstOverlap(layout) ? blending(layout) : (row: Float64Array) => spread(layout, row);
        return { grid: header.grid, voxels: layout.voxels, paint };
      },
    };
  });
}

/** Each region's series over the kept volumes, from the voxels that are finite in all of those. */
async function reduce(
  image: Stream,
  layout: Layout,
  { aggregation }: Family,
  timing: Timing,
): Promise<{ series: Float64Array[]; usable: Uint8Array }> {
  const volumes = timing.kept.length;
  const usable = new Uint8Array(layout.voxels.length);
  if (usable.length === 0) {
    const value = aggregation?.reduce(new Float64Array()) ?? NaN;
    return { series: layout.names.map(() => new Float64Array(volumes).fill(value)), usable };
  }
  const reducer = createReducer(layout, fitToGrid(aggregation, image.header, layout.voxels), volumes, BUFFER_LIMITS);
  try {
    for await (const frame of readInOrder(image, layout.voxels, "series", BUFFER_LIMITS)) {
      const block = keptPart(frame, timing);
      usable.set(maskWhere(voxelMoments(block).mean, Number.isFinite), frame.firstVoxel);
      reducer.add(block, frame.firstVoxel, usable);
    }
    return { series: reducer.finish(usable), usable };
  } finally {
    reducer.close?.();
  }
}
