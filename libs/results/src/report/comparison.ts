/** The branches side by side. They exclude different elements, so figures are also taken over those that all have. */
import type { Branches } from "./branches.js";
import type { CohortIndex } from "./cohort-index.js";
import type { Listed } from "./features.js";
import type { BranchCost, Comparison, ElementRow, Freedom, MatrixFeature, QcFc, QcFcSummary } from "./model.js";
import { chanceLevel } from "./qc-fc.js";

/** An empty set is passed over: a branch that has no element must not keep the others from being compared. */
function intersect(sets: readonly ReadonlySet<number>[]): Set<number> {
  const [first = [], ...rest] = sets.filter(({ size }) => size > 0);
  return new Set([...first].filter((element) => rest.every((set) => set.has(element))));
}

/** The elements that have QC-FC's inputs in this feature and in its counterparts. Undefined if it has none. */
export function findCommonElements(
  feature: Listed,
  matrices: readonly Listed[],
  branches: Branches,
  cohortIndex: CohortIndex,
): Set<number> | undefined {
  const counterparts = matrices.filter(
    (each) => branches.of(each) && branches.plainName(each) === branches.plainName(feature),
  );
  if (!counterparts.includes(feature)) return undefined;
  return intersect(counterparts.map((each) => new Set(cohortIndex.findDisplacements(each).byElement.keys())));
}

export interface ComparedMatrix {
  readonly feature: Listed;
  readonly matrix: MatrixFeature;
  /** Over the common elements. */
  readonly common?: QcFc;
}

function summarise(qcFc: QcFc | string | undefined): QcFcSummary | undefined {
  if (typeof qcFc !== "object") return undefined;
  const { elements, edges, medianAbsolute, significant, histogram, distance } = qcFc;
  const chance = chanceLevel(elements);
  return {
    elements,
    edges,
    medianAbsolute,
    significant,
    histogram,
    chance,
    rho: distance?.rho,
    trend: distance?.trend,
  };
}

function meanFreedom(rows: readonly ElementRow[]): Freedom | undefined {
  const all = rows.flatMap(({ freedom }) => freedom ?? []);
  const mean = (part: keyof Freedom): number => all.reduce((sum, each) => sum + each[part], 0) / all.length;
  if (all.length === 0) return undefined;
  return { volumes: mean("volumes"), regression: mean("regression"), filter: mean("filter"), left: mean("left") };
}

/** Undefined with fewer than two branches. */
export function compareBranches(
  rows: readonly ElementRow[],
  matrices: readonly ComparedMatrix[],
  branches: Branches,
): Comparison | undefined {
  const names = branches.names.filter((name) => name && rows.some(({ branch }) => branch === name));
  if (names.length < 2) return undefined;
  const byBranch = names.map((name) => rows.filter(({ branch }) => branch === name));
  const common = intersect(
    byBranch.map((own) => new Set(own.flatMap(({ element, freedom }) => (freedom ? element : [])))),
  );
  const costs = byBranch.map((own, i): BranchCost => {
    const sound = own.filter(({ failure }) => failure === undefined);
    const excluded = sound.filter(({ exclusion }) => exclusion).length;
    return {
      branch: names[i],
      stored: sound.length - excluded,
      excluded,
      failed: own.length - sound.length,
      runsLeftOut: own.reduce((sum, { runs }) => sum + (runs ? runs.of - runs.used : 0), 0),
      freedom: meanFreedom(common.size > 0 ? own.filter(({ element }) => common.has(element)) : own),
    };
  });

  const onBranches = matrices.filter(({ feature }) => branches.of(feature));
  const features = [...new Set(onBranches.map(({ feature }) => branches.plainName(feature)))].map((name) => ({
    name,
    branches: names
      .filter((branch) => branches.withFeature(name).includes(branch))
      .map((branch) => {
        const found = onBranches.find(
          ({ feature }) => branches.of(feature) === branch && branches.plainName(feature) === name,
        );
        const { qcFc = "No element has a result.", displacementFrom } = found?.matrix ?? {};
        const whyNone = typeof qcFc === "string" ? qcFc : undefined;
        return { branch, common: summarise(found?.common), own: summarise(qcFc), whyNone, displacementFrom };
      }),
  }));

  const displacements = new Map<number, number[]>();
  for (const { element, measures } of byBranch.flat())
    if (measures.displacement !== undefined)
      displacements.set(element, [...(displacements.get(element) ?? []), measures.displacement]);
  return {
    commonElements: common.size,
    costs,
    features: features.filter((feature) => feature.branches.length > 1),
    unequalDisplacement: [...displacements.values()].filter((each) => new Set(each).size > 1).length,
  };
}
