/** Reads a store from end to end, giving each element's blocks as it goes and the cohort's last. */
import { elementId, type ElementRecord, ElementState, RecordDetail, ResultKind, VERSION } from "@fornix/contracts";
import { badInput, required } from "@fornix/errors";
import type { Store } from "@fornix/results/exports";
import { writeMethods, type Provenance, provenanceToText, readProvenance } from "@fornix/provenance";
import { buildCarpet } from "@fornix/qc";
import { block, cellBudgetFor, CELLS_FOR_MEAN_MAPS } from "./blocks.js";
import { type Branches, findBranches } from "./branches.js";
import { type ComparedMatrix, compareBranches, findCommonElements } from "./comparison.js";
import { knownFrom } from "./element.js";
import { type Listed, listFeatures, markerKey, readResults } from "./features.js";
import { imageBlocks } from "./maps/blocks.js";
import { createMeshFinder } from "./maps/meshes.js";
import { matrixBlocks } from "./matrices.js";
import type { Cohort, ElementDetail, ImageFeature, ResponseFeature, VectorFeature } from "./model.js";
import { responseBlocks } from "./responses.js";
import { createCohortIndex, type CohortIndex } from "./cohort-index.js";
import { computeDistribution } from "./vectors.js";
import { carpetView, buildDetails } from "./views.js";

export async function* buildBlocks(store: Store, title: string): AsyncGenerator<string> {
  const provenance = await readProvenance(store.gateway, { path: store.path }, store.call);
  const { warnings } = await store.gateway.checkCurrent({ path: store.path }, store.call);
  const features = await listFeatures(store, provenance.features, provenance.runs);
  const branches = findBranches(provenance.runs);
  const { shared, byElement } = textsOf(provenance, branches);
  if (byElement.size === 0) throw badInput(`${store.path} holds no element. Run its pipeline first.`);
  const budget = cellBudgetFor(byElement.size);
  const cohortIndex = createCohortIndex(store, branches);
  const withoutCarpet = new Map(branches.names.map((name) => [name, new Set<number>()]));
  const fitted = new Set<string | undefined>();

  for await (const [id, all] of recordsByElement(store)) {
    const own = [...branches.group(all)].map(([branch, records]) => ({ branch, records, known: knownFrom(records) }));
    const firstRow = cohortIndex.add(own);
    for (const { dataType, marker } of own.flatMap(({ known }) => known.runs).flatMap(({ models }) => models))
      fitted.add(markerKey(dataType, marker));
    const details = buildDetails(
      own.map(({ known }) => known),
      firstRow,
      budget,
    );
    for (const [i, { branch, records }] of own.entries()) {
      const failed = records.some(({ outcome }) => outcome?.state === ElementState.FAILED);
      const texts = (byElement.get(id) ?? []).filter((each) => (each.failed ? failed : each.branch === branch));
      const detail: ElementDetail = { ...details[i], provenance: texts.map(({ text }) => text) };
      if ([detail, ...detail.runs.map(({ views }) => views)].every(({ carpets }) => carpets.length === 0))
        withoutCarpet.get(branch)?.add(firstRow + i);
      yield block(`element-${firstRow + i}`, detail);
    }
  }

  const rows = cohortIndex.rows();
  const shown = branches.names.filter((name) => rows.some(({ branch }) => branch === name));
  const ofKind = (kind: ResultKind): Listed[] =>
    shown.flatMap((branch) => features.filter((each) => each.axes.kind === kind && branches.of(each) === branch));
  for (const [branch, wanted] of withoutCarpet) {
    const series = ofKind(ResultKind.TIMESERIES).find(
      (feature) => feature.axes.columns.length > 1 && !fitted.has(feature.marker) && branches.of(feature) === branch,
    );
    if (series && wanted.size > 0)
      yield* carpetBlocks(store, series, cohortIndex, wanted, budget.carpets / shown.length);
  }
  const matrices: ComparedMatrix[] = [];
  const matrixFeatures = ofKind(ResultKind.MATRIX);
  const cells = budget.matrices / matrixFeatures.length;
  for (const [number, feature] of matrixFeatures.entries()) {
    const common = findCommonElements(feature, matrixFeatures, branches, cohortIndex);
    matrices.push(yield* matrixBlocks(store, { feature, number, cells, common }, cohortIndex));
  }
  const images: ImageFeature[] = [];
  const findMeshes = createMeshFinder(store, provenance.runs);
  for (const [number, feature] of ofKind(ResultKind.IMAGE).entries()) {
    const { length } = ofKind(ResultKind.IMAGE);
    const cells = { element: budget.maps / length, cohort: CELLS_FOR_MEAN_MAPS / length };
    images.push(yield* imageBlocks(store, { feature, number, cells, findMeshes }, cohortIndex));
  }
  const responses: ResponseFeature[] = [];
  const regional = [ResultKind.SCALAR_TABLE, ResultKind.TIMESERIES]
    .flatMap(ofKind)
    .filter(({ marker }) => fitted.has(marker));
  for (const [number, feature] of regional.entries())
    responses.push(
      yield* responseBlocks(store, { feature, number, cells: budget.responses / regional.length }, cohortIndex),
    );
  const vectors: VectorFeature[] = [];
  for (const feature of ofKind(ResultKind.VECTOR)) vectors.push(await computeDistribution(store, feature));

  const cohort: Cohort = {
    title,
    version: VERSION,
    warnings,
    branches: shown,
    elements: rows,
    comparison: compareBranches(rows, matrices, branches),
    features: features.map(({ id, name, axes, elements }) => ({
      id,
      name,
      elements,
      kind: KINDS.get(axes.kind) ?? "",
    })),
    coverage: cohortIndex.coverage(features),
    matrices: matrices.map(({ matrix }) => matrix),
    images,
    responses,
    vectors,
    methods: provenance.features.length > 0 ? writeMethods(provenance) : undefined,
    provenance: shared,
  };
  yield block("cohort", cohort);
}

const KINDS = new Map([
  [ResultKind.VECTOR, "vector"],
  [ResultKind.MATRIX, "matrix"],
  [ResultKind.TIMESERIES, "time series"],
  [ResultKind.TIMESERIES_2D, "series of matrices"],
  [ResultKind.SCALAR_TABLE, "table"],
  [ResultKind.IMAGE, "image"],
]);

interface AttemptText {
  readonly text: string;
  readonly branch: string;
  readonly failed: boolean;
}

/** The provenance as text: that of runs and features, and that of each element by its id. */
function textsOf(
  provenance: Provenance,
  branches: Branches,
): { shared: string[]; byElement: Map<string, AttemptText[]> } {
  const shared = [...provenanceToText(provenance)];
  const { attempts } = provenance;
  const own = shared.splice(shared.length - attempts.length);
  const byElement = new Map<string, AttemptText[]>();
  for (const [i, { element, features, exclusion, failure }] of attempts.entries()) {
    const feature = features.at(0) ?? exclusion?.features.at(0);
    const text = { text: own[i], branch: feature ? branches.of(feature) : "", failed: failure !== undefined };
    byElement.set(elementId(element), [...(byElement.get(elementId(element)) ?? []), text]);
  }
  return { shared, byElement };
}

async function* recordsByElement({ gateway, path, call }: Store): AsyncGenerator<[string, ElementRecord[]]> {
  const store = { place: { $case: "path", path } } as const;
  let open: [string, ElementRecord[]] | undefined;
  for await (const { records } of gateway.readRecords({ store, elements: [], detail: RecordDetail.ARRAYS }, call)) {
    for (const record of records) {
      const id = elementId(required(record.outcome?.element, "The record's element"));
      if (open && open[0] !== id) yield open;
      open = [id, [...(open?.[0] === id ? open[1] : []), record]];
    }
  }
  if (open) yield open;
}

/** For elements that have no summary, such as junifer's, a stored time series gives the block "carpet-N". */
async function* carpetBlocks(
  store: Store,
  feature: Listed,
  cohortIndex: CohortIndex,
  wanted: ReadonlySet<number>,
  cells: number,
): AsyncGenerator<string> {
  const { columns } = feature.axes;
  for await (const [element, values] of readResults(store, feature)) {
    const { index } = cohortIndex.find(element, feature);
    const times = [...Array(values.length / columns.length).keys()];
    if (!wanted.has(index) || times.length < 2) continue;
    const series = columns.map((_, region) => Float64Array.from(times, (t) => values[t * columns.length + region]));
    yield block(`carpet-${index}`, carpetView(feature.name, buildCarpet(series, times, times.length), cells));
  }
}
