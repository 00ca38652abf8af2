import {
  asMapping,
  asText,
  type Citing,
  optionalMapping,
  paper,
  phrases,
  type RecordedParameters,
} from "@fornix/components";
import { ColumnKind } from "@fornix/contracts";
import { badInput, counted, inContext, listSome } from "@fornix/errors";
import type { MarkerInput, MarkerOutput, MeasureInput } from "@fornix/extensions";
import { connectivity, edgeNames, edgeSeries, rootSumOfSquares } from "@fornix/numerics/statistics";
import * as z from "zod";
import { builtInMeasure, type BuiltInMeasureInput, byRegion } from "../built-in-parts.js";
import { layWindows, windowSchema } from "./windows.js";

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

// prettier-ignore
const SHRINKAGE = paper("Ledoit and Wolf", 2004,
  "A well-conditioned estimator for large-dimensional covariance matrices",
  "Journal of Multivariate Analysis 88(2), 365–411", "10.1016/S0047-259X(03)00096-4");
// prettier-ignore
const XI = paper("Chatterjee", 2021,
  "A new coefficient of correlation",
  "Journal of the American Statistical Association 116(536), 2009–2022", "10.1080/01621459.2020.1758115");
// prettier-ignore
const EDGES = paper("Faskowitz et al.", 2020,
  "Edge-centric functional network representations of human cerebral cortex reveal overlapping system-level architecture",
  "Nature Neuroscience 23(12), 1644–1654", "10.1038/s41593-020-00719-y");
// prettier-ignore
const COFLUCTUATION = paper("Zamani Esfahlani et al.", 2020,
  "High-amplitude cofluctuations in cortical activity drive functional connectivity",
  "Proceedings of the National Academy of Sciences 117(45), 28393–28401", "10.1073/pnas.2005531117");

export const capitalise = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

function describeMethod(p: RecordedParameters, { cite }: Citing): string {
  const method = asText(p.conn_method ?? "correlation");
  return phrases(
    method === "correlation" ? "Pearson correlation" : method + (method === "xi correlation" ? cite(XI) : ""),
    asMapping(p.conn_method_params).empirical === false &&
      method !== "xi correlation" &&
      `with Ledoit-Wolf shrinkage${cite(SHRINKAGE)}`,
    p.fisher_z && "with Fisher's z transform",
  ).join(" ");
}

function describeWindow({ window }: RecordedParameters): string {
  const { length, step } = asMapping(window);
  return window
    ? `, in sliding windows of ${asText(length)} s with a step of ${asText(step)} s (of which at least half the volumes had to be kept),`
    : "";
}

function describeQuantity({ conn_method: method, fisher_z }: RecordedParameters): string {
  if (typeof method !== "string") return "";
  return capitalise(method) + (fisher_z ? " (Fisher's z)" : method === "correlation" ? " (r)" : "");
}

/** A result is held by the marker, by the gateway and twice by storage. */
const BYTES_PER_CELL = 3.5 * Float64Array.BYTES_PER_ELEMENT;

export function reserveMatrix(input: Pick<MarkerInput, "reserve">, rows: number, columns: number): void {
  input.reserve(rows * columns * BYTES_PER_CELL, `a matrix of ${rows} x ${columns}`);
}

export function warnOfConstants(
  names: readonly string[],
  series: readonly Float64Array[],
  input: Pick<MarkerInput, "warn">,
): void {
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
): MarkerOutput & { values: Float64Array } {
  const { conn_method: method, conn_method_params, fisher_z: fisherZ } = parameters;
  const values = connectivity(series, { ...conn_method_params, method, fisherZ, degreesOfFreedom });
  return { rows: names, columns: names, values, triangle: method === "xi correlation" ? undefined : "lower" };
}

async function computeWindows(
  input: BuiltInMeasureInput,
  parameters: z.output<typeof schema>,
  window: { length: number; step: number },
): Promise<MarkerOutput> {
  const { header, names } = input.placed;
  const seconds = (await input.image()).repetitionTime();
  const windows = layWindows(window, header, seconds);
  if (windows.length === 0) {
    const short = `${header.file} has ${counted(header.acquiredVolumes, "volume")} of ${Number(seconds.toFixed(4))} s, fewer than a window of ${window.length} s.`;
    if (!input.joined) throw badInput(`${short} Lower \`window.length\`.`);
    input.warn(`${short} It adds no window.`);
  }
  const lost = windows.filter((each) => !each).length;
  if (lost > 0)
    input.warn(
      `${lost} of ${counted(windows.length, "window")} of ${header.file} kept too few volumes to have values.`,
    );
  const cells = names.length ** 2;
  input.reserve(
    windows.length * cells * BYTES_PER_CELL,
    `${counted(windows.length, "window")} of ${names.length} x ${names.length}`,
  );
  const series = await readSeries(input);
  const values = new Float64Array(windows.length * cells).fill(NaN);
  for (const [index, kept] of windows.entries()) {
    if (!kept) continue;
    const parts = series.map((whole) => whole.subarray(kept.start, kept.end));
    // A filter leaves a window its share of the run's degrees of freedom.
    const freedom = header.degreesOfFreedom && Math.ceil((header.degreesOfFreedom * parts[0].length) / header.volumes);
    try {
      values.set(computeMatrix(names, parts, parameters, freedom).values, index * cells);
    } catch (error) {
      throw inContext(`Window ${index + 1} of ${windows.length}`, error);
    }
  }
  return { rows: names, columns: names, values };
}

export const functionalConnectivity = builtInMeasure({
  kind: "FunctionalConnectivity",
  summary: "The connectivity matrix of",
  wording: (parameters, citing) => ({
    what: `Functional connectivity by ${describeMethod(parameters, citing)}${describeWindow(parameters)}`,
    stepSeconds: Number(asMapping(parameters.window).step ?? 0),
    quantity: describeQuantity(parameters),
  }),
  parameters: schema.safeExtend({ window: windowSchema }),
  outputs: ({ window }) => ({ functional_connectivity: window ? "timeseries_2d" : "matrix" }),
  join: ({ window }) => (window ? "append" : "concatenate"),
  async compute(input, parameters) {
    if (parameters.window)
      return { functional_connectivity: await computeWindows(input, parameters, parameters.window) };
    const { names } = input.regions;
    reserveMatrix(input, names.length, names.length);
    const { degreesOfFreedom } = await input.image();
    return { functional_connectivity: computeMatrix(names, await readSeries(input), parameters, degreesOfFreedom) };
  },
});

export const edgeConnectivity = builtInMeasure({
  kind: "EdgeCentricFC",
  summary: "The connectivity between the edge time series of",
  wording: (parameters, citing) => ({
    what: `Edge-centric functional connectivity${citing.cite(EDGES)} by ${describeMethod(parameters, citing)}`,
    quantity: describeQuantity(parameters),
    columns: ColumnKind.EDGES,
  }),
  parameters: schema,
  join: "concatenate",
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

export const edgeEnergy = builtInMeasure({
  kind: "RSSETSMarker",
  over: "parcels",
  summary: "For each volume, the root sum of squares of the edge time series of",
  wording: (_, { cite }) => ({
    what: `The root sum of squares of the edge time series${cite(COFLUCTUATION)}`,
    columns: ColumnKind.TOTAL,
  }),
  join: "concatenate",
  outputs: { rss_ets: "timeseries" },
  async compute(input) {
    return { rss_ets: { columns: ["root_sum_of_squares_ets"], values: rootSumOfSquares(await readSeries(input)) } };
  },
});
