/** What is recorded about one result, for the JSON file beside it. */
import {
  type Axes,
  ColumnKind,
  type Coverage,
  type Element,
  type ElementRecord,
  type Feature,
  type Trace,
} from "@fornix/contracts";
import type { WordedFeature } from "@fornix/provenance";
import { markerOf } from "../table.js";
import { dataTypeOf } from "./names.js";

/** Longer than this, a header's repetition time is most likely not in seconds. */
const MAX_REPETITION_TIME = 30;

export const coverageOf = (record: ElementRecord, { name }: Feature): Coverage[] =>
  record.coverage.find(({ feature }) => feature === name)?.coverage ?? [];

/** The regions that the shares are about, in order, if the result's axes name them. */
export function coveredNodes(
  feature: WordedFeature,
  { rows, columns }: Axes,
  coverage: Coverage[],
): string[] | undefined {
  const { wordings } = feature;
  // The shares are those of all regions, in the atlas's order, whichever are chosen as seeds.
  if (markerOf(feature).seeds) return undefined;
  // Their columns are pairs of regions or a sum over them, whatever their number.
  if ((wordings?.at(0)?.columns ?? ColumnKind.UNSPECIFIED) !== ColumnKind.UNSPECIFIED) return undefined;
  const axes = [columns, rows].slice(0, coverage.length);
  const fits = coverage.length > 0 && coverage.every(({ shares }, i) => shares.length === axes.at(i)?.length);
  return fits ? axes.flat() : undefined;
}

interface Volumes {
  readonly RepetitionTime?: number;
  readonly NumberOfVolumesAcquired?: number;
  readonly NumberOfVolumesKept?: number;
  readonly KeptVolumes?: readonly number[];
}

function describeVolumes(feature: Feature, trace: Trace | undefined): Volumes {
  const series = trace?.series.find(({ dataType }) => dataType === dataTypeOf(feature));
  const { tr } = markerOf(feature);
  const seconds = typeof tr === "number" ? tr : series?.repetitionTime;
  return {
    RepetitionTime: seconds && seconds <= MAX_REPETITION_TIME ? seconds : undefined,
    NumberOfVolumesAcquired: series?.acquiredVolumes,
    NumberOfVolumesKept: series?.keptVolumes.length,
    KeptVolumes: series?.keptVolumes,
  };
}

interface Joined extends Volumes {
  readonly Runs?: readonly (Volumes & { readonly Run: string; readonly FirstVolume?: number })[];
  readonly RunsLeftOut?: readonly { readonly Run: string; readonly Reason: string }[];
}

/** A volume's number means something only within its run, so the whole has no `KeptVolumes`. */
function describeRuns(feature: Feature, { runs }: Trace): Joined {
  const used = runs
    .filter(({ excluded }) => excluded === undefined)
    .map(({ name, firstVolume, trace }) => {
      const volumes = describeVolumes(feature, trace);
      return { Run: name, FirstVolume: volumes.KeptVolumes && firstVolume, ...volumes };
    });
  const total = (key: "NumberOfVolumesAcquired" | "NumberOfVolumesKept"): number | undefined =>
    used.reduce((sum, run) => sum + (run[key] ?? NaN), 0) || undefined;
  const times = [...new Set(used.map(({ RepetitionTime }) => RepetitionTime))];
  return {
    RepetitionTime: times.length === 1 ? times[0] : undefined,
    NumberOfVolumesAcquired: total("NumberOfVolumesAcquired"),
    NumberOfVolumesKept: total("NumberOfVolumesKept"),
    Runs: used,
    RunsLeftOut: runs.flatMap(({ name, excluded }) =>
      excluded === undefined ? [] : [{ Run: name, Reason: excluded }],
    ),
  };
}

/** `record` is the one that made the result, and so that of the feature's own branch. */
export function buildSidecar(
  feature: Feature,
  element: Element,
  record: ElementRecord,
): Joined & Record<string, unknown> {
  const { trace } = record;
  const marker = markerOf(feature);
  const coverage = coverageOf(record, feature);
  const { branch, join, steps, preprocess, regions } = feature.metadata ?? {};
  return {
    Feature: feature.name,
    FeatureId: feature.id,
    Element: Object.fromEntries(element.entities.map(({ key, value }) => [key, value])),
    Branch: branch as unknown,
    Join: join as unknown,
    ...(trace?.runs.length ? describeRuns(feature, trace) : describeVolumes(feature, trace)),
    Coverage:
      coverage.length > 0 ? coverage.map(({ regions: Atlas, shares: Shares }) => ({ Atlas, Shares })) : undefined,
    Marker: marker,
    Preprocessing: (steps as unknown) ?? (preprocess ? [preprocess] : []),
    Regions: regions as unknown,
  };
}
