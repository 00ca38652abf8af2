/** The functions that reduce a region's voxels, or a series, to one number, under their YAML names. */
import { orNull, parseWith } from "@fornix/components";
import type { Header, Selection } from "@fornix/images";
import { mean, median, mode, standardDeviation, trimmedMean, winsorizedMean } from "@fornix/numerics/statistics";
import * as z from "zod";
import { voxelMillilitres } from "./voxel-volume.js";

/** May reorder the values. */
export type Reduce = (values: Float64Array) => number;

const plain = (reduce: Reduce): z.ZodType<Reduce> => z.unknown().transform(() => reduce);
const share = z.number().min(0).max(1);

/** By name, a schema that takes the function's parameters and gives the function. */
export type Aggregations = Readonly<Record<string, z.ZodType<Reduce>>>;

const sum: Reduce = (values) => (values.length > 0 ? values.reduce((total, value) => total + value) : NaN);

/** An extension may have a function of its own under one of these names, which came after extensions did. */
export const REPLACEABLE_AGGREGATIONS = ["sum", "volume"];

export const AGGREGATIONS: Aggregations = {
  mean: plain(mean),
  std: plain(standardDeviation),
  count: plain((values) => values.length),
  sum: plain(sum),
  volume: plain(sum),
  median: plain(median),
  mode: plain(mode),
  trim_mean: z.strictObject({ proportiontocut: z.number().min(0).max(0.5) }).transform(
    ({ proportiontocut }): Reduce =>
      (values) =>
        trimmedMean(values, proportiontocut),
  ),
  winsorized_mean: z.strictObject({ limits: z.tuple([share, share]) }).transform(
    ({ limits }): Reduce =>
      (values) =>
        winsorizedMean(values, limits),
  ),
};

export interface Aggregation {
  readonly name: string;
  readonly reduce: Reduce;
  /** Set if it only adds the values up, each times this. For `volume` it is known only on a grid: see `fitToGrid`. */
  readonly scale?: number | "voxel volume";
}

type Parameters = Readonly<Record<string, unknown>>;

export const functionParameters = orNull(z.record(z.string(), z.unknown()));

/** The two parameters KEY and KEY_params. */
export function voxelAggregationParameters(key: string, known = AGGREGATIONS): z.ZodRawShape {
  return {
    [key]: z.enum(Object.keys(known)).default("mean").describe("How a region's voxels become one value."),
    [`${key}_params`]: functionParameters.describe(`The parameters of \`${key}\`.`),
  };
}

/** Reports what is wrong with KEY_params under `schema`. */
export function checkFunctionParameters(
  key: string,
  schema: z.ZodType,
  context: z.core.ParsePayload<Parameters>,
): void {
  const { problems = [] } = parseWith(schema, context.value[`${key}_params`] ?? {});
  for (const { path, message } of problems) {
    context.issues.push({ code: "custom", input: context.value, path: [`${key}_params`, ...path], message });
  }
}

/** A check that KEY_params fits the function that KEY names. */
export function checkedAggregation(
  key: string,
  known = AGGREGATIONS,
): (context: z.core.ParsePayload<Parameters>) => void {
  return (context) => {
    const name = context.value[key] as string;
    if (Object.hasOwn(known, name)) checkFunctionParameters(key, known[name], context);
  };
}

export function aggregationOf(parameters: Parameters, key: string, known = AGGREGATIONS): Aggregation {
  const name = parameters[key] as string;
  const reduce = known[name].parse(parameters[`${key}_params`] ?? {});
  return { name, reduce, ...(reduce === sum && { scale: name === "volume" ? "voxel volume" : 1 }) };
}

/** Makes an aggregation ready for these voxels of an image. It refuses the `volume` of vertices. */
export function fitToGrid<A extends Pick<Aggregation, "scale"> | undefined>(
  aggregation: A,
  header: Header,
  voxels: Selection,
): A {
  return aggregation?.scale === "voxel volume"
    ? { ...aggregation, scale: voxelMillilitres(header, voxels) }
    : aggregation;
}
