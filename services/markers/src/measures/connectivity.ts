import { optionalMapping } from "@fornix/components";
import { listSome } from "@fornix/errors";
import { defineMeasure, type MarkerInput, type MarkerOutput, type MeasureInput } from "@fornix/extensions";
import { connectivity, edgeNames, edgeSeries, rootSumOfSquares } from "@fornix/numerics/statistics";
import * as z from "zod";
import { byRegion } from "../built-in-parts.js";

const METHODS = [
  "correlation",
  "spearman correlation",
  "covariance",
  "precision",
  "partial correlation",
  "xi correlation",
] as const;

const wholeMatrix = z
  .literal(false, { error: "The whole matrix is always stored; `export` lists one triangle." })
  .default(false);

const schema = z
  .strictObject({
    conn_method: z
      .enum(METHODS, {
        error: ({ input }) =>
          input === "tangent" ? "`tangent` needs a group, but each element is computed alone." : undefined,
      })
      .default("correlation")
      .describe("The measure of connectivity."),
    conn_method_params: optionalMapping(
      z.strictObject({
        empirical: z.boolean().default(true).describe("The sample covariance; false is the Ledoit-Wolf estimate."),
        standardize: z
          .boolean()
          .default(true)
          .describe("Whether `correlation` scales each series before that estimate."),
        vectorize: wholeMatrix,
        discard_diagonal: z.boolean().default(false),
      }),
    ),
    fisher_z: z.boolean().default(false).describe("Store atanh of each correlation, with NaN on the diagonal."),
  })
  .refine(({ conn_method, fisher_z }) => !fisher_z || conn_method.endsWith("correlation"), {
    path: ["fisher_z"],
    error: "Fisher's z applies only to correlations, not to a covariance or precision.",
  });

/** A result is held by the marker, by the gateway and twice by storage. */
const BYTES_PER_CELL = 3.5 * Float64Array.BYTES_PER_ELEMENT;

export function reserveMatrix(input: MarkerInput, rows: number, columns: number): void {
  input.reserve(rows * columns * BYTES_PER_CELL, `a matrix of ${rows} x ${columns}`);
}

export function warnOfConstants(names: readonly string[], series: readonly Float64Array[], input: MarkerInput): void {
  const constant = names.filter((_, region) => series[region].every((value) => value === series[region][0]));
  if (constant.length > 0)
    input.warn(`These regions are constant in time, so their correlations are NaN: ${listSome(constant, 40)}.`);
}

async function readSeries(input: MeasureInput): Promise<Float64Array[]> {
  const series = byRegion(await input.regions.series());
  warnOfConstants(input.regions.names, series, input);
  return series;
}

function computeMatrix(
  names: readonly string[],
  series: readonly Float64Array[],
  parameters: z.output<typeof schema>,
  degreesOfFreedom?: number,
): MarkerOutput {
  const { conn_method: method, conn_method_params, fisher_z: fisherZ } = parameters;
  const values = connectivity(series, { ...conn_method_params, method, fisherZ, degreesOfFreedom });
  return { rows: names, columns: names, values, triangle: method === "xi correlation" ? undefined : "lower" };
}

export const functionalConnectivity = defineMeasure({
  kind: "FunctionalConnectivity",
  summary: "The connectivity matrix of",
  parameters: schema,
  outputs: { functional_connectivity: "matrix" },
  async compute(input, parameters) {
    const { names } = input.regions;
    reserveMatrix(input, names.length, names.length);
    const { degreesOfFreedom } = await input.image();
    return { functional_connectivity: computeMatrix(names, await readSeries(input), parameters, degreesOfFreedom) };
  },
});

export const edgeConnectivity = defineMeasure({
  kind: "EdgeCentricFC",
  summary: "The connectivity between the edge time series of",
  parameters: schema,
  outputs: { functional_connectivity: "matrix" },
  async compute(input, parameters) {
    const { names } = input.regions;
    const edges = (names.length * (names.length - 1)) / 2;
    reserveMatrix(input, edges, edges);
    input.reserve(2 * 8 * edges * (await input.image()).volumes, `the series of ${edges} edges`);
    const series = edgeSeries(await readSeries(input));
    return { functional_connectivity: computeMatrix(edgeNames(names), series, parameters) };
  },
});

export const edgeEnergy = defineMeasure({
  kind: "RSSETSMarker",
  over: "parcels",
  summary: "For each volume, the root sum of squares of the edge time series of",
  outputs: { rss_ets: "timeseries" },
  async compute(input) {
    return { rss_ets: { columns: ["root_sum_of_squares_ets"], values: rootSumOfSquares(await readSeries(input)) } };
  },
});
