/** What the measures need to know about a region's series, and the forms they bring it to. */
import { badInput, counted } from "@fornix/errors";
import { mean, standardDeviation } from "./aggregations.js";

/** One array per region, all of one length. An empty region is a series of NaN. */
export type SeriesSet = readonly Float64Array[];

/** Variation below this share of a series' size is float64 rounding: float32 voxels cannot have carried it. */
const ROUNDING_RESIDUE = 1e-13;

/** Whether the region has no usable series. One value that is not finite spoils it all. */
export function isEmpty(x: Float64Array): boolean {
  for (let t = 0; t < x.length; t++) if (!Number.isFinite(x[t])) return true;
  return false;
}

/** Whether a series that is not empty varies by rounding at most. */
export function isConstant(x: Float64Array): boolean {
  const residue = ROUNDING_RESIDUE * Math.abs(x[0]);
  for (let t = 1; t < x.length; t++) if (Math.abs(x[t] - x[0]) > residue) return false;
  return true;
}

export function varies(x: Float64Array): boolean {
  return !isEmpty(x) && !isConstant(x);
}

/** The series without its mean. A constant one gives exact zeros. */
export function centred(x: Float64Array): Float64Array {
  return shiftedAndScaled(x, 1);
}

/** The series with mean 0 and population standard deviation 1. A constant one gives exact zeros. */
export function standardized(x: Float64Array): Float64Array {
  return shiftedAndScaled(x, standardDeviation(x));
}

function shiftedAndScaled(x: Float64Array, divisor: number): Float64Array {
  const result = new Float64Array(x.length);
  if (isConstant(x)) return result;
  const centre = mean(x);
  for (let t = 0; t < x.length; t++) result[t] = (x[t] - centre) / divisor;
  return result;
}

/** The length that all the series share. */
export function volumeCount(series: SeriesSet): number {
  const volumes = series[0]?.length ?? 0;
  const odd = series.find((x) => x.length !== volumes);
  if (odd) throw badInput(`The series differ in length: ${volumes} and ${counted(odd.length, "volume")}.`);
  return volumes;
}

export function requireVolumes(measure: string, needed: number, volumes: number): void {
  if (volumes >= needed) return;
  throw badInput(
    `${measure} needs at least ${needed} volumes, but the series has ${volumes}. ` +
      "Use a longer run, or drop fewer volumes in preprocessing.",
  );
}
