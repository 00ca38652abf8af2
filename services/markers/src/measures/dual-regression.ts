/** FSL's dual regression: each volume on a set of maps, then each voxel on the series that this gives. */
import { describeMasks, name, paper } from "@fornix/components";
import { badInput, counted, listSome } from "@fornix/errors";
import { countBelow, type Selection } from "@fornix/images";
import { crossProducts, gramMatrix, projectSeries } from "@fornix/kernels";
import { addMultiple, factorize, solveLower, solveUpper, standardized } from "@fornix/numerics/statistics";
import { type Layout, maskNeeds, masks, restrict } from "@fornix/regions";
import * as z from "zod";
import { builtInMarker } from "../built-in-parts.js";
import type { ImageValues, JoinContext, Values } from "../marker.js";
import { maps as family } from "../regions/families.js";
import type { ImageBuffer } from "../voxels/buffers.js";
import { coverageWithin, layRegions, maskOfData } from "../voxels/layouts.js";
import { forEachFrame, overVoxelSeries } from "../voxels/series.js";
import type { SparseImage } from "../voxels/sparse-image.js";

// prettier-ignore
const PAPER = paper("Nickerson et al.", 2017,
  "Using dual regression to investigate network shape and amplitude in functional connectivity analyses",
  "Frontiers in Neuroscience 11, 115", "10.3389/fnins.2017.00115");

/** A regressor is a combination of the others if they leave less than this share of its sum of squares: float32 rounding. */
const COLLINEAR_SHARE = 1e-11;

const rowsOf = (values: Float64Array, length: number): Float64Array[] =>
  Array.from({ length: values.length / length }, (_, row) => values.subarray(row * length, (row + 1) * length));

/** Each map's mean over `count` voxels, of which the layout has those where some map is not 0, and whether it varies. */
function describeMaps(
  { names, membership: { starts, regions, weights } }: Layout,
  count: number,
): { means: Float64Array; varies: boolean[] } {
  const [sums, squares] = [0, 0].map(() => new Float64Array(names.length));
  for (let entry = 0; entry < starts[starts.length - 1]; entry++) {
    const weight = weights?.[entry] ?? 1;
    sums[regions[entry]] += weight;
    squares[regions[entry]] += weight * weight;
  }
  return {
    means: sums.map((sum) => sum / count),
    varies: names.map((_, map) => squares[map] - sums[map] ** 2 / count > COLLINEAR_SHARE * squares[map]),
  };
}

/** Each map less its mean, on some voxels. They must include all of the layout's from their first to their last. */
function centredMaps({ voxels: own, membership }: Layout, means: Float64Array, voxels: Selection): Float64Array[] {
  const { starts, regions, weights } = membership;
  const rows = Array.from(means, (mean) => new Float64Array(voxels.length).fill(-mean));
  for (let v = 0, at = countBelow(own, voxels[0]); v < voxels.length; v++) {
    if (own[at] !== voxels[v]) continue;
    for (let entry = starts[at]; entry < starts[at + 1]; entry++) rows[regions[entry]][v] += weights?.[entry] ?? 1;
    at++;
  }
  return rows;
}

/** Solves `gram` X = `right`, both by rows. If regressors are combinations of others, `refuse` gets their numbers. */
function solve(
  gram: Float64Array,
  right: readonly Float64Array[],
  refuse: (dependent: number[]) => Error,
): Float64Array[] {
  const factor = factorize(gram, right.length, COLLINEAR_SHARE);
  if (factor.rank < right.length) throw refuse(factor.order.slice(factor.rank).sort((a, b) => a - b));
  const solved = right.map(({ length }) => new Float64Array(length));
  for (let t = 0; t < right[0].length; t++) {
    const column = Float64Array.from(right, (row) => row[t]);
    solveUpper(factor, solveLower(factor, column)).forEach((value, row) => (solved[row][t] = value));
  }
  return solved;
}

async function regress(
  series: SparseImage,
  whole: Layout,
  betas: ImageBuffer,
  { recorder, signal }: JoinContext,
): Promise<{ timeseries: Pick<Values, "values" | "columns" | "coverage">; betas: ImageValues }> {
  const { header, volumes } = series;
  const { names, source } = whole;
  const data = maskOfData(series);
  const coverage = [coverageWithin(whole, data, header)];
  const layout = restrict(whole, data);
  const { means, varies } = describeMaps(layout, series.voxels.length);
  const used = [...names.keys()].filter((map) => varies[map]);
  const flat = names.filter((_, map) => !varies[map]);
  if (used.length === 0) throw badInput(`Every map of "${source}" is constant where ${header.file} has data.`);
  if (flat.length > 0)
    recorder.warn(
      `These maps of "${source}" are constant where there is data, so their results are NaN: ${listSome(flat, 40)}.`,
    );
  if (volumes <= used.length) {
    throw badInput(
      `Dual regression on ${counted(used.length, "map")} needs more volumes than that, but ${header.file} has ${volumes} at this step. Use fewer maps.`,
    );
  }
  const listMaps = (dependent: number[]): string => listSome(dependent.map((i) => names[used[i]]));

  // Centred maps sum to 0, so a volume's own mean drops out of its products with them.
  const [gram, sums] = [used.length, volumes].map((length) => new Float64Array(used.length * length));
  await forEachFrame(series, signal, (frame, voxels) => {
    const rows = centredMaps(layout, means, voxels).filter((_, map) => varies[map]);
    addMultiple(gram, 1, gramMatrix(rows));
    addMultiple(sums, 1, crossProducts(rows, rowsOf(new Float64Array(frame.values), frame.voxels)));
  });
  const courses = solve(gram, rowsOf(sums, volumes), (dependent) =>
    badInput(
      `The maps of "${source}" are collinear where ${header.file} has data: a constant and the others add up to ` +
        `${listMaps(dependent)}. Leave ${dependent.length > 1 ? "those" : "that one"} out.`,
    ),
  );

  const scale = Math.sqrt((volumes - 1) / volumes);
  const regressors = courses.map((course) => standardized(course).map((value) => value * scale));
  const weights = solve(gramMatrix(regressors), regressors, (dependent) =>
    badInput(
      `In ${header.file}, the series of ${listMaps(dependent)} is constant or follows from those of the other maps of "${source}". ` +
        "Denoising may have left too few degrees of freedom: use fewer maps or confounds, or a wider band.",
    ),
  );
  const forAllMaps = (rows: readonly Float64Array[]): Float64Array[] =>
    names.map((_, map) => rows[used.indexOf(map)] ?? new Float64Array(volumes).fill(NaN));
  const project = projectSeries(forAllMaps(weights));
  await forEachFrame(series, signal, (frame, voxels) =>
    betas.add(
      { volumes: names.length, voxels: frame.voxels, values: new Float32Array(project(frame).products) },
      voxels,
    ),
  );

  const values = new Float64Array(volumes * names.length);
  forAllMaps(courses).forEach((course, map) => course.forEach((value, t) => (values[t * names.length + map] = value)));
  return {
    timeseries: { values, columns: names, coverage },
    betas: { image: betas.finish(), columns: names, coverage },
  };
}

const parameters = z.strictObject({
  maps: name.describe("A set of spatial maps, such as a group's components."),
  masks,
});

export const dualRegression = builtInMarker({
  kind: "DualRegression",
  summary: "Dual regression: a series for each of a set of maps, and the element's own version of each map.",
  parameters,
  outputs: { timeseries: "timeseries", betas: "image" },
  needs: (given, dataType) => [...family.needs(given), ...maskNeeds(given.masks, dataType)],
  ...overVoxelSeries({
    async place(engine, header, given: z.output<typeof parameters>) {
      const layout = await layRegions(family, given, header, engine);
      const maps = layout.names.length;
      engine.reserve(8 * maps * (8 * header.volumes + 4 * maps), "the series of dual regression");
      return layout;
    },
    countMaps: ({ names }) => names.length,
    measure: regress,
  }),
  wording: (_, { cite }) => ({
    what: `Dual regression${cite(PAPER)}, with the series of its first stage normalised to unit variance,`,
    quantity: "Regression coefficient",
  }),
  describeRegions: (given, citing) => family.describe(given, citing) + describeMasks(given),
});
