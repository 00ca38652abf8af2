/** Reads a store from end to end, giving each element's blocks as it goes and the cohort's last. */
import { elementId, type ElementRecord, RecordDetail, ResultKind, VERSION } from "@fornix/contracts";
import { badInput, required } from "@fornix/errors";
import type { Store } from "@fornix/results/exports";
import { writeMethods, type Provenance, provenanceToText, readProvenance } from "@fornix/provenance";
import { buildCarpet } from "@fornix/qc";
import { cellBudgetFor, block } from "./blocks.js";
import { knownFrom } from "./element.js";
import { type Listed, listFeatures, readResults } from "./features.js";
import { matrixBlocks } from "./matrices.js";
import type { Cohort, ElementDetail, MatrixFeature, VectorFeature } from "./model.js";
import { createCohortIndex, type CohortIndex } from "./cohort-index.js";
import { computeDistribution } from "./vectors.js";
import { carpetView, buildViews } from "./views.js";

export async function* buildBlocks(store: Store, title: string): AsyncGenerator<string> {
  const provenance = await readProvenance(store.gateway, { path: store.path }, store.call);
  const features = await listFeatures(store, provenance.features);
  const { shared, byElement } = textsOf(provenance);
  if (byElement.size === 0) throw badInput(`${store.path} holds no element. Run its pipeline first.`);
  const budget = cellBudgetFor(byElement.size);
  const cohortIndex = createCohortIndex(store);
  const withoutCarpet = new Set<number>();

  for await (const [id, records] of recordsByElement(store)) {
    const known = knownFrom(records);
    const index = cohortIndex.add(records, known);
    const detail: ElementDetail = { ...buildViews(known, budget), provenance: byElement.get(id) ?? [] };
    if (detail.carpets.length === 0) withoutCarpet.add(index);
    yield block(`element-${index}`, detail);
  }

  const ofKind = (kind: ResultKind): Listed[] => features.filter(({ axes }) => axes.kind === kind);
  const series = ofKind(ResultKind.TIMESERIES).find(({ axes }) => axes.columns.length > 1);
  if (series && withoutCarpet.size > 0) yield* carpetBlocks(store, series, cohortIndex, withoutCarpet, budget.carpets);
  const matrices: MatrixFeature[] = [];
  const cells = budget.matrices / ofKind(ResultKind.MATRIX).length;
  for (const [number, feature] of ofKind(ResultKind.MATRIX).entries())
    matrices.push(yield* matrixBlocks(store, { feature, number, cells }, cohortIndex));
  const vectors: VectorFeature[] = [];
  for (const feature of ofKind(ResultKind.VECTOR)) vectors.push(await computeDistribution(store, feature));

  const cohort: Cohort = {
    title,
    version: VERSION,
    elements: cohortIndex.rows(),
    features: features.map(({ id, name, axes, elements }) => ({
      id,
      name,
      elements,
      kind: KINDS.get(axes.kind) ?? "",
    })),
    coverage: cohortIndex.coverage(features),
    matrices,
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
]);

/** The provenance as text: that of runs and features, and that of each element by its id. */
function textsOf(provenance: Provenance): { shared: string[]; byElement: Map<string, string[]> } {
  const shared = [...provenanceToText(provenance)];
  const { attempts } = provenance;
  const own = shared.splice(shared.length - attempts.length);
  const byElement = new Map<string, string[]>();
  for (const [i, { element }] of attempts.entries())
    byElement.set(elementId(element), [...(byElement.get(elementId(element)) ?? []), own[i]]);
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
    const { index } = cohortIndex.find(element);
    const times = [...Array(values.length / columns.length).keys()];
    if (!wanted.has(index) || times.length < 2) continue;
    const series = columns.map((_, region) => Float64Array.from(times, (t) => values[t * columns.length + region]));
    yield block(`carpet-${index}`, carpetView(feature.name, buildCarpet(series, times, times.length), cells));
  }
}
