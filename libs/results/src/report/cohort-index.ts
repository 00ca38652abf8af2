/** What is remembered of each element once its figures have been written: a row for each branch, and its share in sums. */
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
import type { Branches } from "./branches.js";
import { rounded } from "./distribution.js";
import { computeMeasures, type Known, knownFrom, meanDisplacement, usedRuns } from "./element.js";
import { changedMeanwhile, isOverEdges, type Listed } from "./features.js";
import { computeFlags } from "./flags.js";
import type { ElementRow, RegionCoverage } from "./model.js";

/** Distances are averaged over this many elements. In a template they are all the same. */
const LOCATED_ELEMENTS = 20;

/** An element on one branch. */
export interface BranchRecords {
  readonly branch: string;
  readonly records: readonly ElementRecord[];
  readonly known: Known;
}

interface IndexedResult {
  /** Of the row on the feature's branch. */
  readonly index: number;
  /** The element's number. */
  readonly element: number;
  /** The mean over the runs that went into the result, by each branch that has it for them all. */
  readonly displacements: ReadonlyMap<string, number>;
}

/** What QC-FC takes for a feature. */
export interface Displacements {
  readonly byElement: ReadonlyMap<number, number>;
  /** The branch that lends them, if the feature's own reads no confounds. */
  readonly from?: string;
}

export interface CohortIndex {
  /** Adds an element's rows, and gives the index of the first. */
  add(element: readonly BranchRecords[]): number;
  find(element: Element, feature: Listed): IndexedResult;
  /** Those that have a result of the feature. */
  elementsWith(feature: Listed): Element[];
  findDisplacements(feature: Listed): Displacements;
  /** For some elements, x, y and z of the regions of a matrix's rows and columns. */
  centroidsOf(feature: Listed): { rows: Float32Array; columns: Float32Array }[];
  rows(): ElementRow[];
  coverage(features: readonly Listed[]): RegionCoverage[];
}

/** Quoted wherever a reader of element files could take a character for more than text. */
const selectorOf = ({ entities }: Element): string =>
  entities.map(({ value }) => (/^\w[\w.+-]*$/.test(value) ? value : `"${value.replaceAll('"', '""')}"`)).join();

function computeDisplacements(
  record: ElementRecord,
  branch: string,
  all: readonly BranchRecords[],
): Map<string, number> {
  const own = knownFrom([record]);
  // On its own branch, the record's motion has the last word.
  return new Map(
    [...all, { branch, known: own }].flatMap((source) => {
      const mean = meanDisplacement(
        usedRuns(own).map(({ name }) => source.known.runs.find((run) => run.name === name)?.motion),
      );
      return mean === undefined ? [] : [[source.branch, mean] as const];
    }),
  );
}

function buildRow(number: number, { branch, records, known }: BranchRecords): Omit<ElementRow, "flags"> {
  const outcomes = records.map(({ outcome }) => required(outcome, "The outcome"));
  const last = outcomes[outcomes.length - 1];
  const element = required(last.element, "The element");
  const hasResults = records.some(({ features }) => features.length > 0);
  const exclusions = outcomes.flatMap(({ excluded, reason }) => {
    if (!excluded) return [];
    return hasResults ? `${reason} This holds for ${excluded.features.map(({ name }) => name).join(", ")}.` : reason;
  });
  const used = usedRuns(known);
  return {
    element: number,
    branch,
    name: elementName(element),
    selector: selectorOf(element),
    hasResults,
    failure: last.state === ElementState.FAILED ? last.reason : undefined,
    exclusion: exclusions.length > 0 ? [...new Set(exclusions)].join(" ") : undefined,
    warnings: [...new Set(outcomes.flatMap(({ warnings }) => warnings))],
    runs: known.joined ? { used: used.length, of: known.runs.length } : undefined,
    ...computeMeasures(used, known.coverage),
  };
}

interface BranchSums {
  readonly covered: Map<string, { count: number; sums: number[]; least: number[]; poor: number[] }>;
  readonly located: Map<string, Float32Array>[];
}

function addToSums({ covered, located }: BranchSums, known: Known): void {
  for (const [regions, shares] of known.coverage) {
    const filled = (value: number): number[] => shares.map(() => value);
    const sum = covered.get(regions) ?? { count: 0, sums: filled(0), least: filled(1), poor: filled(0) };
    if (sum.sums.length !== shares.length) continue;
    covered.set(regions, sum);
    sum.count++;
    shares.forEach((share, i) => {
      sum.sums[i] += share;
      sum.least[i] = Math.min(sum.least[i], share);
      sum.poor[i] += Number(share < 0.5);
    });
  }
  const placed = usedRuns(known)[0]
    .summaries.flatMap(({ regions }) => regions)
    .filter(({ centroids }) => centroids.length > 0);
  if (placed.length > 0 && located.length < LOCATED_ELEMENTS)
    located.push(
      new Map(placed.map(({ regions, centroids }) => [regions, decodeNumbers(Float32Array, centroids).slice()])),
    );
}

export function createCohortIndex(store: Store, branches: Branches): CohortIndex {
  const rows: Omit<ElementRow, "flags">[] = [];
  const elements: Element[] = [];
  /** By feature id, the numbers of the elements that have it. */
  const holders = new Map<string, Set<number>>();
  /** By element and then feature name. */
  const results = new Map<string, Map<string, IndexedResult>>();
  const sums = new Map(branches.names.map((name): [string, BranchSums] => [name, { covered: new Map(), located: [] }]));
  const sumsOf = (branch: string): BranchSums => required(sums.get(branch), `The branch "${branch}"`);
  /** By feature name, the names of the regions of its columns and then, if they differ, of its rows. */
  const regionsOf = new Map<string, string[]>();

  function nameRegions(regions: string, count: number, features: readonly Listed[]): readonly string[] {
    const named = features
      .filter((feature) => !isOverEdges(feature))
      .flatMap(({ name, axes }) =>
        (regionsOf.get(name) ?? []).map((each, i) => (each !== regions ? [] : i ? axes.rows : axes.columns)),
      );
    return named.find(({ length }) => length === count) ?? Array.from({ length: count }, (_, i) => `Region ${i + 1}`);
  }

  return {
    add(all) {
      const [element, firstRow] = [results.size, rows.length];
      const own = new Map<string, IndexedResult>();
      elements.push(required(all[0].records[0].outcome?.element, "The element"));
      results.set(elementId(elements[element]), own);
      for (const each of all) {
        const index = rows.push(buildRow(element, each)) - 1;
        addToSums(sumsOf(each.branch), each.known);
        for (const record of each.records) {
          const displacements = computeDisplacements(record, each.branch, all);
          for (const { id, name } of record.features) {
            own.set(name, { index, element, displacements });
            holders.set(id, (holders.get(id) ?? new Set<number>()).add(element));
          }
          for (const { feature, coverage } of record.coverage)
            regionsOf.set(
              feature,
              coverage.map(({ regions }) => regions),
            );
        }
      }
      return firstRow;
    },

    find(element, { name }) {
      const found = results.get(elementId(element))?.get(name);
      if (!found) throw changedMeanwhile(store);
      return found;
    },

    elementsWith: ({ id }) => elements.filter((_, element) => holders.get(id)?.has(element)),

    findDisplacements(feature) {
      const found = [...results.values()].flatMap((own) => own.get(feature.name) ?? []);
      const on = (branch: string): Map<number, number> =>
        new Map(
          found.flatMap(({ element, displacements }) => {
            const mean = displacements.get(branch);
            return mean === undefined ? [] : [[element, mean] as const];
          }),
        );
      const own = on(branches.of(feature));
      // All from one branch, since another may filter motion differently.
      const [lent] = branches.names
        .map((from) => ({ from, byElement: on(from) }))
        .sort((a, b) => b.byElement.size - a.byElement.size);
      return own.size === 0 && lent.byElement.size > 0 ? lent : { byElement: own };
    },

    centroidsOf(feature) {
      const names = isOverEdges(feature) ? [] : (regionsOf.get(feature.name) ?? []);
      return sumsOf(branches.of(feature)).located.flatMap((centroids) => {
        const [columns, rows] = [names.at(0), names.at(-1)].map((name) => centroids.get(name ?? ""));
        const fits =
          rows?.length === 3 * feature.axes.rows.length && columns?.length === 3 * feature.axes.columns.length;
        return fits ? [{ rows, columns }] : [];
      });
    },

    rows() {
      // An element stands out among those of its own branch.
      const flags = new Map(
        branches.names.flatMap((name) => {
          const own = rows.filter(({ branch }) => branch === name);
          return computeFlags(own.map(({ measures }) => measures)).map((each, i) => [own[i], each] as const);
        }),
      );
      return rows.map((row) => ({ ...row, flags: flags.get(row) ?? {} }));
    },

    coverage(features) {
      const distinct = new Map<string, RegionCoverage>();
      for (const [branch, { covered }] of sums) {
        for (const [regions, { count, sums, least, poor }] of covered) {
          const coverage = {
            regions,
            names: nameRegions(regions, sums.length, features),
            mean: sums.map((sum) => rounded((100 * sum) / count, 4)),
            least: least.map((share) => rounded(100 * share, 4)),
            poor,
          };
          const key = JSON.stringify(coverage);
          distinct.set(key, { ...coverage, branches: [...(distinct.get(key)?.branches ?? []), branch] });
        }
      }
      return [...distinct.values()];
    },
  };
}
