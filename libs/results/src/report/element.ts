/** One element's records on one branch put together, and the measures of its quality. */
import {
  type ElementRecord,
  type ModelReport,
  type Motion,
  decodeNumbers,
  type SeriesReport,
  type StepReport,
  type Summary,
  type Trace,
} from "@fornix/contracts";
import { expand } from "@fornix/qc";
import type { Freedom, Measured } from "./model.js";

/** An element that is not joined is one run without a name. */
export interface KnownRun {
  readonly name: string;
  /** Why it was left out. */
  readonly exclusion?: string;
  readonly firstVolume: number;
  /** Each with the regions that no newer one has. Regions fit only the picture of their own summary. */
  readonly summaries: readonly Summary[];
  readonly motion?: Motion;
  /** Of the same attempt and data type as the motion. */
  readonly series?: SeriesReport;
  readonly steps: readonly StepReport[];
  /** The newest of each marker. */
  readonly models: readonly ModelReport[];
}

export interface Known {
  readonly joined: boolean;
  readonly runs: readonly KnownRun[];
  /** By the regions' name, each one's lowest share among the features. */
  readonly coverage: ReadonlyMap<string, readonly number[]>;
}

/** From traces given newest first. */
function mergeTraces(traces: readonly Trace[]): Omit<KnownRun, "name" | "firstVolume"> {
  const summaries: Summary[] = [];
  for (const summary of traces.flatMap((trace) => trace.summaries)) {
    const newer = summaries.filter(({ dataType }) => dataType === summary.dataType);
    const shown = newer.flatMap(({ regions }) => regions.map((each) => each.regions));
    const regions = summary.regions.filter((each) => !shown.includes(each.regions));
    if (newer.length === 0 || regions.length > 0) summaries.push({ ...summary, regions });
  }
  const timed = traces.find(({ series }) => series.length > 0);
  const moved = timed?.summaries.find(({ motion }) => motion);
  const series = timed?.series.find(({ dataType }) => !moved || dataType === moved.dataType);
  const steps = timed?.steps.filter(({ dataType }) => dataType === series?.dataType) ?? [];
  const all = traces.flatMap((trace) => trace.models);
  const models = all.filter(
    (model) => model === all.find(({ marker, dataType }) => marker === model.marker && dataType === model.dataType),
  );
  return { summaries, motion: moved?.motion, series, steps, models };
}

/** From one branch's records, given oldest first. Where they differ, the newest counts. */
export function knownFrom(records: readonly ElementRecord[]): Known {
  const coverage = new Map<string, number[]>();
  for (const { regions, shares } of records.flatMap((record) => record.coverage.flatMap((each) => each.coverage))) {
    const earlier = coverage.get(regions);
    coverage.set(
      regions,
      shares.map((share, i) => Math.min(share, earlier?.[i] ?? share)),
    );
  }
  const traces = records.flatMap(({ trace }) => trace ?? []).reverse();
  const joined = traces.filter(({ runs }) => runs.length > 0);
  if (joined.length === 0)
    return { joined: false, runs: [{ name: "", firstVolume: 0, ...mergeTraces(traces) }], coverage };
  // Only series are left out for their length, so they tell which runs were used.
  const telling = joined.find(({ runs }) => runs.some(({ trace }) => trace?.series.length)) ?? joined[0];
  const runs = telling.runs.map(({ name, excluded, firstVolume }) => ({
    name,
    exclusion: excluded,
    firstVolume,
    ...mergeTraces(joined.flatMap((trace) => trace.runs.find((run) => run.name === name)?.trace ?? [])),
  }));
  return { joined: true, runs, coverage };
}

export const usedRuns = ({ runs }: Known): KnownRun[] => runs.filter(({ exclusion }) => exclusion === undefined);

function meanOf(values: Iterable<number>): number | undefined {
  const finite = [...values].filter(Number.isFinite);
  return finite.length > 0 ? finite.reduce((sum, value) => sum + value) / finite.length : undefined;
}

const lowest = (values: readonly number[]): number | undefined => (values.length > 0 ? Math.min(...values) : undefined);

/** Over all the volumes that denoising was given, censored ones included. Undefined if a run has no displacement. */
export function meanDisplacement(motions: readonly (Motion | undefined)[]): number | undefined {
  const runs = motions.map((motion) => (motion ? [...decodeNumbers(Float32Array, motion.displacement)] : []));
  return runs.every((values) => values.some(Number.isFinite)) ? meanOf(runs.flat()) : undefined;
}

/** Darker than this share of the picture's brightest counts as no signal. */
const SIGNAL = 0.25;

/** For each set of regions, the percentage of its pixels on the three planes that have signal. */
function onSignal({ picture, regions }: Summary): number[] {
  // In an image of both signs, such as one that came denoised, the background is not what is darkest.
  if (!picture || -picture.darkest > SIGNAL * picture.brightest) return [];
  const threshold = (255 * (SIGNAL * picture.brightest - picture.darkest)) / (picture.brightest - picture.darkest);
  const images = picture.planes.map(({ levels, columns, rows }) => expand(levels, columns * rows));
  return regions.flatMap(({ planes }) => {
    let [inside, bright] = [0, 0];
    for (const [p, plane] of planes.entries()) {
      const labels = expand(plane, images[p].length);
      for (let i = 0; i < labels.length; i++) {
        if (labels[i]) inside++;
        if (labels[i] && images[p][i] > threshold) bright++;
      }
    }
    return inside > 0 ? [(100 * bright) / inside] : [];
  });
}

const reported = ({ steps }: KnownRun, fact: string): number[] =>
  steps.flatMap(({ facts }) => {
    const count: unknown = facts?.[fact];
    return typeof count === "number" ? [Math.max(0, Math.floor(count))] : [];
  });

function countFreedom(run: KnownRun): Freedom | undefined {
  if (!run.series) return undefined;
  const kept = run.series.keptVolumes.length;
  const regressed = Math.min(kept, ...reported(run, "degrees_of_freedom"));
  const left = Math.min(regressed, ...reported(run, "pass_band_degrees_of_freedom"));
  return { volumes: run.series.acquiredVolumes - kept, regression: kept - regressed, filter: regressed - left, left };
}

function countVolumes({ motion, series }: KnownRun): Measured["volumes"] {
  const given = motion ? motion.volumes.length / Uint32Array.BYTES_PER_ELEMENT : series?.acquiredVolumes;
  return series && given ? { kept: series.keptVolumes.length, of: given } : undefined;
}

/** The sums of the runs' counts. Undefined if a run has none, since the rest would pass for the whole. */
function addUp<Key extends string>(
  counts: readonly (Record<Key, number> | undefined)[],
): Record<Key, number> | undefined {
  return counts.reduce((sum, each) => {
    if (!sum || !each) return undefined;
    const total = { ...sum };
    for (const key in each) total[key] += each[key];
    return total;
  });
}

/** Of one or more runs together. */
export function computeMeasures(runs: readonly KnownRun[], coverage: Known["coverage"] = new Map()): Measured {
  const volumes = addUp(runs.map(countVolumes));
  const freedom = addUp(runs.map(countFreedom));
  // A map of tissue is dark in much of any atlas, so only images of the whole brain's signal are judged.
  const judged = runs.flatMap(({ summaries }) => summaries).filter(({ dataType }) => !/^VBM_(WM|CSF)$/.test(dataType));
  return {
    volumes,
    freedom,
    measures: {
      displacement: meanDisplacement(runs.map(({ motion }) => motion)),
      // Without denoising, volumes are lost only to the pipeline's own slicing, which says nothing of quality.
      kept: volumes && runs.every(({ motion }) => motion) ? (100 * volumes.kept) / volumes.of : undefined,
      freedom: runs.some((run) => reported(run, "degrees_of_freedom").length > 0) ? freedom?.left : undefined,
      coverage: lowest([...coverage.values()].map((shares) => 100 * (meanOf(shares) ?? 0))),
      onSignal: lowest(judged.flatMap(onSignal)),
    },
  };
}
