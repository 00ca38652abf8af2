/** What is recorded about one result, for the JSON file beside it. */
import {
  type Axes,
  ColumnKind,
  type Coverage,
  type Element,
  type ElementRecord,
  type Feature,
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
  { wordings }: WordedFeature,
  { rows, columns }: Axes,
  coverage: Coverage[],
): string[] | undefined {
  // Their columns are pairs of regions or a sum over them, whatever their number.
  if ((wordings?.at(0)?.columns ?? ColumnKind.UNSPECIFIED) !== ColumnKind.UNSPECIFIED) return undefined;
  const axes = [columns, rows].slice(0, coverage.length);
  const fits = coverage.length > 0 && coverage.every(({ shares }, i) => shares.length === axes.at(i)?.length);
  return fits ? axes.flat() : undefined;
}

export function buildSidecar(feature: Feature, element: Element, record: ElementRecord): Record<string, unknown> {
  const series = record.trace?.series.find(({ dataType }) => dataType === dataTypeOf(feature));
  const marker = markerOf(feature);
  const seconds = typeof marker.tr === "number" ? marker.tr : series?.repetitionTime;
  const coverage = coverageOf(record, feature);
  const { steps, preprocess, regions } = feature.metadata ?? {};
  return {
    Feature: feature.name,
    FeatureId: feature.id,
    Element: Object.fromEntries(element.entities.map(({ key, value }) => [key, value])),
    RepetitionTime: seconds && seconds <= MAX_REPETITION_TIME ? seconds : undefined,
    NumberOfVolumesAcquired: series?.acquiredVolumes,
    NumberOfVolumesKept: series?.keptVolumes.length,
    KeptVolumes: series?.keptVolumes,
    Coverage:
      coverage.length > 0 ? coverage.map(({ regions: Atlas, shares: Shares }) => ({ Atlas, Shares })) : undefined,
    Marker: marker,
    Preprocessing: (steps as unknown) ?? (preprocess ? [preprocess] : []),
    Regions: regions as unknown,
  };
}
