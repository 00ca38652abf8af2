/** One element's records put together, and the measures of its quality. */
import {
  type ElementRecord,
  type Motion,
  decodeNumbers,
  type SeriesReport,
  type StepReport,
  type Summary,
} from "@fornix/contracts";
import { expand } from "@fornix/qc";
import type { ElementRow } from "./model.js";

export interface Known {
  /** Each with the regions that no newer one has. Regions fit only the picture of their own summary. */
  readonly summaries: readonly Summary[];
  readonly motion?: Motion;
  /** Of the same attempt and data type as the motion. */
  readonly series?: SeriesReport;
  readonly steps: readonly StepReport[];
  /** By the regions' name, each one's lowest share among the features. */
  readonly coverage: ReadonlyMap<string, readonly number[]>;
}

/** From records given oldest first. Where they differ, the newest counts. */
export function knownFrom(records: readonly ElementRecord[]): Known {
  const traces = records.flatMap(({ trace }) => trace ?? []).reverse();
  const summaries: Summary[] = [];
  for (const summary of traces.flatMap((trace) => trace.summaries)) {
    const newer = summaries.filter(({ dataType }) => dataType === summary.dataType);
    const shown = newer.flatMap(({ regions }) => regions.map((each) => each.regions));
    const regions = summary.regions.filter((each) => !shown.includes(each.regions));
    if (newer.length === 0 || regions.length > 0) summaries.push({ ...summary, regions });
  }
  const coverage = new Map<string, number[]>();
  for (const { regions, shares } of records.flatMap((record) => record.coverage.flatMap((each) => each.coverage))) {
    const earlier = coverage.get(regions);
    coverage.set(
      regions,
      shares.map((share, i) => Math.min(share, earlier?.[i] ?? share)),
    );
  }
  const timed = traces.find(({ series }) => series.length > 0);
  const moved = timed?.summaries.find(({ motion }) => motion);
  const series = timed?.series.find(({ dataType }) => !moved || dataType === moved.dataType);
  const steps = timed?.steps.filter(({ dataType }) => dataType === series?.dataType) ?? [];
  return { summaries, motion: moved?.motion, series, steps, coverage };
}

function meanOf(values: Iterable<number>): number | undefined {
  const finite = [...values].filter(Number.isFinite);
  return finite.length > 0 ? finite.reduce((sum, value) => sum + value) / finite.length : undefined;
}

const lowest = (values: readonly number[]): number | undefined => (values.length > 0 ? Math.min(...values) : undefined);

/** Over the volumes that denoising was given, censored ones included. */
export const meanDisplacement = (motion: Motion | undefined): number | undefined =>
  motion && meanOf(decodeNumbers(Float32Array, motion.displacement));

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

export function computeMeasures(known: Known): Pick<ElementRow, "measures" | "volumes"> {
  const { summaries, motion, series, steps, coverage } = known;
  const given = motion ? motion.volumes.length / Uint32Array.BYTES_PER_ELEMENT : series?.acquiredVolumes;
  const volumes = series && given ? { kept: series.keptVolumes.length, of: given } : undefined;
  const freedom = steps
    .flatMap(({ facts }): unknown[] => [facts?.degrees_of_freedom, facts?.pass_band_degrees_of_freedom])
    .flatMap((count) => (typeof count === "number" ? [Math.max(0, Math.floor(count))] : []));
  return {
    volumes,
    measures: {
      displacement: meanDisplacement(motion),
      // Without denoising, volumes are lost only to the pipeline's own slicing, which says nothing of quality.
      kept: motion && volumes && (100 * volumes.kept) / volumes.of,
      freedom: lowest(freedom),
      coverage: lowest([...coverage.values()].map((shares) => 100 * (meanOf(shares) ?? 0))),
      // A map of tissue is dark in much of any atlas, so only images of the whole brain's signal are judged.
      onSignal: lowest(summaries.filter(({ dataType }) => !/^VBM_(WM|CSF)$/.test(dataType)).flatMap(onSignal)),
    },
  };
}
