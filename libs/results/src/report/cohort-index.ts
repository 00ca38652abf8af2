/** What is remembered of each element once its figures have been written: a row, and a share in the cohort's sums. */
import {
  type Element,
  elementId,
  elementName,
  type ElementRecord,
  ElementState,
  decodeNumbers,
} from "@fornix/contracts";
import { required } from "@fornix/errors";
import type { Store } from "@fornix/results/exports";
import { rounded } from "./distribution.js";
import { type Known, computeMeasures } from "./element.js";
import { changedMeanwhile, isOverEdges, type Listed } from "./features.js";
import { computeFlags } from "./flags.js";
import type { ElementRow, RegionCoverage } from "./model.js";

/** Distances are averaged over this many elements. In a template they are all the same. */
const LOCATED_ELEMENTS = 20;

export interface CohortIndex {
  /** Gives the element's index. */
  add(records: readonly ElementRecord[], known: Known): number;
  find(element: Element): { index: number; displacement?: number };
  /** For some elements, x, y and z of the regions of a matrix's rows and columns. */
  centroidsOf(feature: Listed): { rows: Float32Array; columns: Float32Array }[];
  rows(): ElementRow[];
  coverage(features: readonly Listed[]): RegionCoverage[];
}

/** Quoted wherever a reader of element files could take a character for more than text. */
const selectorOf = ({ entities }: Element): string =>
  entities.map(({ value }) => (/^\w[\w.+-]*$/.test(value) ? value : `"${value.replaceAll('"', '""')}"`)).join();

export function createCohortIndex(store: Store): CohortIndex {
  const rows: Omit<ElementRow, "flags">[] = [];
  const indices = new Map<string, number>();
  const covered = new Map<string, { count: number; sums: number[]; least: number[]; poor: number[] }>();
  const located: Map<string, Float32Array>[] = [];
  /** By feature name, the names of the regions of its columns and then, if they differ, of its rows. */
  const regionsOf = new Map<string, string[]>();

  function addCoverage(regions: string, shares: readonly number[]): void {
    const filled = (value: number): number[] => shares.map(() => value);
    const sum = covered.get(regions) ?? { count: 0, sums: filled(0), least: filled(1), poor: filled(0) };
    if (sum.sums.length !== shares.length) return;
    covered.set(regions, sum);
    sum.count++;
    shares.forEach((share, i) => {
      sum.sums[i] += share;
      sum.least[i] = Math.min(sum.least[i], share);
      sum.poor[i] += Number(share < 0.5);
    });
  }

  return {
    add(records, known) {
      const outcome = required(records.at(-1)?.outcome, "The outcome");
      const element = required(outcome.element, "The element");
      indices.set(elementId(element), rows.length);
      rows.push({
        name: elementName(element),
        selector: selectorOf(element),
        hasResults: records.some(({ features }) => features.length > 0),
        failure: outcome.state === ElementState.FAILED ? outcome.reason : undefined,
        warnings: [...new Set(records.flatMap((record) => record.outcome?.warnings ?? []))],
        ...computeMeasures(known),
      });
      for (const [regions, shares] of known.coverage) addCoverage(regions, shares);
      for (const { feature, coverage } of records.flatMap((record) => record.coverage))
        regionsOf.set(
          feature,
          coverage.map(({ regions }) => regions),
        );
      const placed = known.summaries.flatMap(({ regions }) => regions).filter(({ centroids }) => centroids.length > 0);
      if (placed.length > 0 && located.length < LOCATED_ELEMENTS)
        located.push(
          new Map(placed.map(({ regions, centroids }) => [regions, decodeNumbers(Float32Array, centroids).slice()])),
        );
      return rows.length - 1;
    },

    find(element) {
      const index = indices.get(elementId(element));
      if (index === undefined) throw changedMeanwhile(store);
      return { index, displacement: rows[index].measures.displacement };
    },

    centroidsOf(feature) {
      const names = isOverEdges(feature) ? [] : (regionsOf.get(feature.name) ?? []);
      return located.flatMap((centroids) => {
        const [columns, rows] = [names.at(0), names.at(-1)].map((name) => centroids.get(name ?? ""));
        const fits =
          rows?.length === 3 * feature.axes.rows.length && columns?.length === 3 * feature.axes.columns.length;
        return fits ? [{ rows, columns }] : [];
      });
    },

    rows() {
      const flags = computeFlags(rows.map(({ measures }) => measures));
      return rows.map((row, i) => ({ ...row, flags: flags[i] }));
    },

    coverage: (features) =>
      [...covered].map(([regions, { count, sums, least, poor }]) => {
        const named = features
          .filter((feature) => !isOverEdges(feature))
          .flatMap(({ name, axes }) =>
            (regionsOf.get(name) ?? []).map((each, i) => (each !== regions ? [] : i ? axes.rows : axes.columns)),
          );
        return {
          regions,
          names: named.find(({ length }) => length === sums.length) ?? sums.map((_, i) => `Region ${i + 1}`),
          mean: sums.map((sum) => rounded((100 * sum) / count, 4)),
          least: least.map((share) => rounded(100 * share, 4)),
          poor,
        };
      }),
  };
}
