/** Takes breathing out of motion parameters, as XCP-D does. Frequencies are in breaths a minute. */
import { badInput } from "@fornix/errors";
import type { FilterSection } from "@fornix/kernels";
import { lowPassSections } from "./butterworth.js";

export type MotionFilterRequest =
  { readonly type: "notch"; readonly band: readonly number[] } | { readonly type: "lowpass"; readonly cutoff: number };

export interface MotionFilter {
  /** The request, with its frequencies folded below the Nyquist frequency. */
  readonly applied: MotionFilterRequest;
  readonly warnings: readonly string[];
  apply(series: Float64Array): Float64Array;
}

const LOW_PASS_ORDER = 2;

/** Frequencies closer than this share of the Nyquist frequency are equal. A header has its time only in float32. */
const TOLERANCE = 1e-6;

const listed = (values: readonly number[]): string => values.map((value) => Number(value.toPrecision(4))).join(" to ");

/** SciPy's `iirnotch`, between two fractions of the Nyquist frequency. */
function notchSection(low: number, high: number): FilterSection {
  const gain = 1 / (1 + Math.tan((Math.PI / 2) * (high - low)));
  const middle = -2 * gain * Math.cos((Math.PI / 2) * (low + high));
  return { b: [gain, middle, gain], a: [middle, 2 * gain - 1], steadyGain: 1 };
}

/** One pass, as if the first value had gone on for ever before. */
function filterForwards(series: Float64Array, { b, a, steadyGain }: FilterSection): Float64Array {
  let [x1, x2, y1, y2] = [series[0], series[0], steadyGain * series[0], steadyGain * series[0]];
  return series.map((x) => {
    const y = b[0] * x + b[1] * x1 + b[2] * x2 - a[0] * y1 - a[1] * y2;
    [x1, x2, y1, y2] = [x, x1, y, y1];
    return y;
  });
}

/** Padded with N - 1 copies of each end value. Those before the start change nothing, and are left out. */
function filterBothWays(series: Float64Array, section: FilterSection): Float64Array {
  const { length } = series;
  const padded = Float64Array.from({ length: 2 * length - 1 }, (_, t) => series[Math.min(t, length - 1)]);
  return filterForwards(filterForwards(padded, section).reverse(), section).reverse().slice(0, length);
}

export function planMotionFilter(request: MotionFilterRequest, repetitionTime: number): MotionFilter {
  const rate = 60 / repetitionTime;
  const nyquist = rate / 2;
  const asked = request.type === "notch" ? request.band : [request.cutoff];
  const folded = asked.map((f) => Math.abs(f - Math.floor((f + nyquist) / rate) * rate)).sort((a, b) => a - b);
  const [low, high] = folded.map((f) => f / nyquist);
  const subject = `At a repetition time of ${listed([repetitionTime])} s, the motion filter's ${listed(asked)} breaths a minute`;
  const folding = `${subject} pass the Nyquist frequency (${listed([nyquist])}) and fold back to ${listed(folded)}`;
  const warnings = asked.some((f) => f > nyquist * (1 + TOLERANCE))
    ? [`${folding}, where the motion is filtered.`]
    : [];
  const unusable = (result: string, remedy: string): Error =>
    badInput(`${warnings.length > 0 ? `${folding}, which leaves` : `${subject} leave`} ${result}. ${remedy}`);

  if (request.type === "notch") {
    const remedy = "Use `motion_filter: {type: lowpass, cutoff: 6}`, or another band.";
    if (high - low < TOLERANCE) throw unusable("no band to remove", remedy);
    if (high - low > 1 - TOLERANCE) throw unusable("no motion at all", remedy);
    const section = notchSection(low, high);
    return { applied: { ...request, band: folded }, warnings, apply: (series) => filterBothWays(series, section) };
  }
  if (low < TOLERANCE) throw unusable("no motion at all", `Choose a \`cutoff\` between 0 and ${listed([nyquist])}.`);
  const applied = { ...request, cutoff: folded[0] };
  if (low > 1 - TOLERANCE) {
    return {
      applied,
      warnings: [`${subject} lie on the Nyquist frequency, so it removes nothing.`],
      apply: (series) => series,
    };
  }
  const [section] = lowPassSections(low, LOW_PASS_ORDER);
  return { applied, warnings, apply: (series) => filterBothWays(series, section) };
}
