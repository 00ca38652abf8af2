/** Seed connectivity: the correlation of every voxel with the series of each of some regions. */
import { asText, inWords, name, oneOrMore, orNull, paper } from "@fornix/components";
import { Need } from "@fornix/contracts";
import { badInput, counted, listSome, suggest } from "@fornix/errors";
import type { BufferLimits } from "@fornix/images";
import { type Block, projectSeries } from "@fornix/kernels";
import { isConstant, isEmpty, standardized } from "@fornix/numerics/statistics";
import {
  aggregationOf,
  type Aggregations,
  checkedAggregation,
  fitToGrid,
  createReducer,
  type Layout,
  type MaskItem,
  maskNeeds,
  masks,
  restrict,
  voxelAggregationParameters,
} from "@fornix/regions";
import * as z from "zod";
import { type BuiltIn, builtInMarker } from "../built-in-parts.js";
import type { ImageValues, JoinContext } from "../marker.js";
import { type Family, parcels, spheres } from "../regions/families.js";
import { describeAggregation } from "../regions/wording.js";
import type { ImageBuffer } from "../voxels/buffers.js";
import { chooseRegions, coverageWithin, layRegions, maskOfData } from "../voxels/layouts.js";
import { forEachFrame, overVoxelSeries } from "../voxels/series.js";
import { selectVoxels, type SparseImage } from "../voxels/sparse-image.js";

// prettier-ignore
const PAPER = paper("Biswal et al.", 1995,
  "Functional connectivity in the motor cortex of resting human brain using echo-planar MRI",
  "Magnetic Resonance in Medicine 34(4), 537–541", "10.1002/mrm.1910340409");

/** With fewer, every correlation is 1 or −1. */
const MIN_VOLUMES = 3;
/** Closer to 1 than this, a correlation is 1 but for rounding, and its Fisher's z would be made of that rounding. */
const PERFECT = 1 - 1e-12;

type SeedParameters = Readonly<Record<string, unknown>> & {
  readonly masks: readonly MaskItem[] | null;
  readonly seeds: readonly string[] | null;
  readonly fisher_z: boolean | null;
  readonly min_coverage?: number | null;
};

interface Seeds {
  /** All regions of the definition, and the places among them of the seeds. */
  readonly all: Layout;
  readonly chosen: readonly number[];
  readonly layout: Layout;
  readonly aggregation: ReturnType<typeof aggregationOf>;
  readonly bufferLimits: BufferLimits;
}

/** The names in merged parcellations are known only once those are laid, so `findSeeds` is the first to check them. */
function seedNeeds(family: Family, parameters: SeedParameters): Need[] {
  const needs = family.needs(parameters);
  const { what } = needs[0];
  if (needs.length > 1 || what?.$case !== "region") return needs;
  const labels = (parameters.seeds ?? []).map((seed) =>
    Need.create({ path: ["seeds"], what: { $case: "label", label: { of: what.region, name: seed } } }),
  );
  return [...needs, ...labels];
}

function findSeeds({ names, source }: Layout, wanted: readonly string[] | null): number[] {
  return (wanted ?? names).map((seed) => {
    const region = names.indexOf(seed);
    if (region < 0) throw badInput(`\`seeds\`: "${source}" has no region "${seed}". ${suggest(seed, names)}`);
    return region;
  });
}

/** Each seed's series, over its voxels that have data. */
async function aggregateSeeds(
  series: SparseImage,
  layout: Layout,
  seeds: Seeds,
  signal: AbortSignal,
): Promise<Float64Array[]> {
  const usable = new Uint8Array(layout.voxels.length).fill(1);
  if (usable.length === 0) return layout.names.map(() => new Float64Array(series.volumes).fill(NaN));
  const reducer = createReducer(layout, seeds.aggregation, series.volumes, seeds.bufferLimits);
  try {
    await forEachFrame(selectVoxels(series, layout.voxels), signal, (frame) =>
      reducer.add(frame, frame.firstVoxel, usable),
    );
    return reducer.finish(usable);
  } finally {
    reducer.close?.();
  }
}

/** Each seed's series with a length of 1, or NaN, with a warning, if it cannot give a map. */
function normalise(
  series: readonly Float64Array[],
  shares: readonly number[],
  minCoverage: number,
  { names, source }: Layout,
  warn: (message: string) => void,
): Float64Array[] {
  const faults = series.map((values, seed) => {
    if (shares[seed] === 0 || isEmpty(values)) return "no usable voxel";
    if (shares[seed] < minCoverage) return `a coverage below ${minCoverage}`;
    return isConstant(values) ? "a constant series" : undefined;
  });
  for (const fault of new Set(faults)) {
    const which = names.filter((_, seed) => faults[seed] === fault);
    if (fault)
      warn(
        `"${source}" has ${counted(which.length, "seed")} with ${fault}, and so with a map of NaN: ${listSome(which, 40)}.`,
      );
  }
  return series.map((values, seed) =>
    faults[seed] ? values.map(() => NaN) : standardized(values).map((value) => value / Math.sqrt(values.length)),
  );
}

/** Gives a block's maps, and adds to `perfect` the seeds that have a voxel whose Fisher's z is infinite. */
function correlateWith(
  seeds: readonly Float64Array[],
  fisherZ: boolean,
  perfect: Set<number>,
): (block: Block) => Block {
  const project = projectSeries(seeds);
  return (block) => {
    const { voxels } = block;
    const { products, squares } = project(block);
    const lengths = squares.map(Math.sqrt);
    const values = new Float32Array(products.length);
    for (let seed = 0, at = 0; seed < seeds.length; seed++) {
      for (let v = 0; v < voxels; v++, at++) {
        const r = products[at] / lengths[v];
        const infinite = fisherZ && Math.abs(r) > PERFECT;
        if (infinite) perfect.add(seed);
        values[at] = infinite ? NaN : fisherZ ? Math.atanh(r) : r;
      }
    }
    return { volumes: seeds.length, voxels, values };
  };
}

async function mapSeeds(
  series: SparseImage,
  seeds: Seeds,
  maps: ImageBuffer,
  { recorder: { warn }, signal }: JoinContext,
  { fisher_z, min_coverage }: SeedParameters,
): Promise<{ seed_connectivity: ImageValues }> {
  const { header, volumes } = series;
  if (volumes < MIN_VOLUMES)
    throw badInput(
      `Seed connectivity needs at least ${MIN_VOLUMES} volumes, but ${header.file} has ${volumes} at this step.`,
    );
  const data = maskOfData(series);
  const coverage = coverageWithin(seeds.all, data, header);
  const layout = restrict(seeds.layout, data);
  const shares = seeds.chosen.map((region) => coverage.shares[region]);
  const units = normalise(await aggregateSeeds(series, layout, seeds, signal), shares, min_coverage ?? 0, layout, warn);
  const perfect = new Set<number>();
  const correlate = correlateWith(units, fisher_z === true, perfect);
  await forEachFrame(series, signal, (frame, voxels) => maps.add(correlate(frame), voxels));
  if (perfect.size > 0) {
    const which = layout.names.filter((_, seed) => perfect.has(seed));
    warn(
      "Fisher's z is NaN where a voxel's correlation is 1 or -1, as at a seed of a single voxel. " +
        `That is so in the map of ${listSome(which, 40)}.`,
    );
  }
  return { seed_connectivity: { image: maps.finish(), columns: layout.names, coverage: [coverage] } };
}

function defineSeeds(kind: string, family: Family, known: Aggregations): BuiltIn {
  const parameters = z
    .strictObject({
      ...family.parameters.shape,
      ...voxelAggregationParameters("agg_method", known),
      seeds: orNull(
        oneOrMore(name).refine((seeds) => new Set(seeds).size === seeds.length, { error: "A seed is named twice." }),
      ).describe("The names of the regions that get a map, in that order. Default: all."),
      masks,
      fisher_z: orNull(z.boolean()).describe("Store atanh of each correlation."),
    })
    .check(checkedAggregation("agg_method", known)) as unknown as z.ZodObject & z.ZodType<SeedParameters>;
  return builtInMarker({
    kind,
    summary: `A map for each seed, of every voxel's correlation with it. The seeds are ${family.plural}.`,
    aggregationKey: "agg_method",
    parameters,
    outputs: { seed_connectivity: "image" },
    needs: (given, dataType) => [...seedNeeds(family, given), ...maskNeeds(given.masks, dataType)],
    ...overVoxelSeries({
      async place(engine, header, given: SeedParameters): Promise<Seeds> {
        const all = await layRegions(family, given, header, engine);
        const chosen = findSeeds(all, given.seeds);
        const layout = chooseRegions(all, chosen);
        if (!given.masks) family.check?.(layout, given);
        const aggregation = fitToGrid(aggregationOf(given, "agg_method", engine.aggregations), header, layout.voxels);
        const { bufferLimits } = engine;
        // The series, and the two forms in which the kernel holds them.
        const reducerBytes = createReducer(layout, aggregation, header.volumes, bufferLimits).bytes;
        engine.reserve(reducerBytes + 3 * 8 * chosen.length * header.volumes, "the seeds' series");
        return { all, chosen, layout, aggregation, bufferLimits };
      },
      countMaps: ({ chosen }) => chosen.length,
      measure(series, seeds, maps, context, given) {
        // Spheres may overlap outside the mask.
        if (given.masks) family.check?.(restrict(seeds.layout, maskOfData(series)), given);
        return mapSeeds(series, seeds, maps, context, given);
      },
    }),
    wording: ({ fisher_z }, { cite }) => ({
      what: `Seed-based connectivity${cite(PAPER)}, Pearson's correlation of each voxel with a seed's series${fisher_z ? " as Fisher's z" : ""},`,
      quantity: fisher_z ? "Fisher's z" : "Pearson's r",
    }),
    describeRegions: (given, citing) =>
      family.describe(given, citing) +
      (given.seeds ? ` (${inWords([given.seeds].flat().map(asText))})` : "") +
      describeAggregation(given, "agg_method"),
  });
}

export const seedConnectivity = (known: Aggregations): BuiltIn[] => [
  defineSeeds("SeedConnectivityParcels", parcels, known),
  defineSeeds("SeedConnectivitySpheres", spheres, known),
];
