import { asText, describeSettings, IMAGE_TYPES, orNull } from "@fornix/components";
import { badInput } from "@fornix/errors";
import {
  aggregationOf,
  AGGREGATIONS,
  type Aggregations,
  checkedAggregation,
  checkFunctionParameters,
  functionParameters,
  REPLACEABLE_AGGREGATIONS,
} from "@fornix/regions";
import * as z from "zod";
import { type BuiltIn, builtInMeasure, byRegion } from "../built-in-parts.js";

const volumeList = orNull(z.array(z.int()).min(1));
const selection = z
  .strictObject({ pick: volumeList, drop: volumeList })
  .refine(({ pick, drop }) => !pick !== !drop, { error: "`select` takes exactly one of `pick` and `drop`." });

type OverTime = { time_method: string | null; time_method_params: Record<string, unknown> | null };

/** An extension's function of that name is whatever its author makes of it. */
const isVolume = (name: unknown, known: Aggregations): boolean =>
  name === "volume" && known.volume === AGGREGATIONS.volume;

const schemaWith = (known: Aggregations): z.ZodObject & z.ZodType<OverTime> =>
  z
    .strictObject({
      time_method: orNull(
        z.enum([...Object.keys(known).filter((name) => !isVolume(name, known)), "select"], {
          error: ({ input }) =>
            input === "volume" ? "`volume` is over a region's voxels: give it as `method`." : undefined,
        }),
      ).describe("For BOLD: reduces each region's series, or selects volumes."),
      time_method_params: functionParameters.describe("The parameters of `time_method`."),
    })
    .check(checkedAggregation("time_method", known))
    .check((context) => {
      if (context.value.time_method === "select") checkFunctionParameters("time_method", selection, context);
    })
    .refine(({ time_method, time_method_params }) => time_method || !time_method_params, {
      path: ["time_method_params"],
      error: "It needs a `time_method`.",
    });

/** Other aggregations of maps are passed over with a warning, but a fit must not be taken for a total. */
const refuseSumOfMaps =
  (known: Aggregations) =>
  ({ value, issues }: z.core.ParsePayload<Record<string, unknown>>): void => {
    if (!REPLACEABLE_AGGREGATIONS.some((name) => name === value.method && known[name] === AGGREGATIONS[name])) return;
    const message = "Maps are fitted by least squares, so nothing is added up. Use parcels or spheres.";
    issues.push({ code: "custom", input: value, path: ["method"], message });
  };

/** What `time_method` does to one region's series. */
function overTime(parameters: OverTime, known: Aggregations, volumes: number): (series: Float64Array) => Float64Array {
  if (parameters.time_method !== "select") {
    const { name, reduce } = aggregationOf(parameters, "time_method", known);
    return (series) => Float64Array.of(name === "count" && Number.isNaN(series[0]) ? 0 : reduce(series.slice()));
  }
  const { pick, drop } = selection.parse(parameters.time_method_params);
  const named = (pick ?? drop ?? []).map((volume) => {
    if (volume >= -volumes && volume < volumes) return (volume + volumes) % volumes;
    throw badInput(`\`select\` names volume ${volume}, but there are only ${volumes}, counted from 0.`);
  });
  const kept = pick ? named : Array.from({ length: volumes }, (_, t) => t).filter((t) => !named.includes(t));
  if (kept.length === 0) throw badInput(`\`select\` drops all ${volumes} volumes.`);
  return (series) => Float64Array.from(kept, (t) => series[t]);
}

const KINDS = { parcels: "ParcelAggregation", spheres: "SphereAggregation", maps: "MapsAggregation" } as const;

export function aggregationMeasures(known: Aggregations, isSeries: (dataType: string) => boolean): BuiltIn[] {
  const schema = schemaWith(known);
  return (["parcels", "spheres", "maps"] as const).map((over) =>
    builtInMeasure({
      aggregationKey: "method",
      kind: KINDS[over],
      over,
      summary: "The time series or, for a 3D image, the values of",
      dataTypes: IMAGE_TYPES,
      parameters: over === "maps" ? schema.check(refuseSumOfMaps(known)) : schema,
      outputs: (_, dataType) => ({ aggregation: isSeries(dataType) ? "timeseries" : "vector" }),
      // The mean of a z-scored series is always 0, so what reduces time sees each run as it is.
      join: ({ time_method: method }) =>
        !method || method === "select" || method === "count" ? "concatenate" : "average",
      wording: ({ time_method: method, time_method_params: settings, method: overVoxels }) => ({
        what: `The regional signal${method ? ` (over time: ${asText(method)}${describeSettings(settings)})` : ""}`,
        quantity: isVolume(overVoxels, known) ? "Volume (ml)" : "Value (units of the image)",
      }),
      async compute({ regions, image, dataType, warn }, parameters) {
        const { volumes } = await image();
        if (parameters.time_method && volumes === 1)
          warn(`\`time_method\` is skipped for ${dataType}, which has one volume.`);
        const transform = parameters.time_method && volumes > 1 ? overTime(parameters, known, volumes) : undefined;
        const series = byRegion(await regions.series());
        const columns = transform ? series.map(transform) : series;
        const values = new Float64Array(columns[0].length * columns.length);
        columns.forEach((column, region) =>
          column.forEach((value, t) => (values[t * columns.length + region] = value)),
        );
        return { aggregation: { columns: regions.names, values } };
      },
    }),
  );
}
