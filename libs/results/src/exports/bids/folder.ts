/** A store as a BIDS derivatives dataset: a table and a sidecar for each result. */
import { basename, join } from "node:path";
import { type Element, elementId, type ElementRecord, type Feature, RecordDetail, VERSION } from "@fornix/contracts";
import { badRequest, required } from "@fornix/errors";
import { formatRow } from "@fornix/io/tables";
import { addWording, parsePlan, type RecordedPlan, type WordedFeature } from "@fornix/provenance";
import { createExclusion, type Selectors, without } from "../exclusions.js";
import { createNotices, type Notices } from "../notices.js";
import { changedMeanwhile, type Store, storedTable, type StoredTable } from "../store.js";
import { dataTypeOf, type ElementName, elementNames, featureNames, type FeatureName } from "./names.js";
import { createFolder, type Write } from "./new-folder.js";
import { coverageOf, coveredNodes, buildSidecar } from "./sidecar.js";
import { coverageLines, resultLines } from "./tables.js";

export interface BidsExport {
  /** Absolute. It must be empty or not exist. */
  readonly folder: string;
  /** Names or ids; none means all. */
  readonly features?: readonly string[];
  readonly exclude?: Selectors;
}

export interface BidsSummary {
  readonly features: string[];
  readonly results: number;
  readonly warnings: string[];
}

/** A validator knows none of these suffixes as tables yet. */
const IGNORED = ["relmat", "timeseries", "bold", "morph"].map((suffix) => `*_${suffix}.*\n`);

const json = (value: unknown): string[] => [`${JSON.stringify(value, null, 2)}\n`];

export async function exportBids(
  store: Store,
  { folder, features = [], exclude = [] }: BidsExport,
): Promise<BidsSummary> {
  // Labels are chosen among all that the store holds, so that they do not depend on what is asked for.
  const [index, listed] = [await buildIndex(store), await featuresIn(store)];
  const worded = await readWording(store, listed, index);
  const chosen = new Map<string, StoredTable>();
  for (const wanted of features.length > 0 ? features : listed.map(({ id }) => id)) {
    const table = await storedTable(store, wanted);
    chosen.set(table.feature.id, table);
  }
  if (chosen.size === 0) throw badRequest(`${store.path} holds no feature.`);
  const elements = index.map(elementOf);
  const keys = [...new Set(elements.flatMap(({ entities }) => entities.map(({ key }) => key)))];
  const exclusion = createExclusion(exclude, keys);
  const [nameElement, nameFeature] = [elementNames(keys, elements), featureNames(listed)];
  const outputs = Array.from(chosen.values(), (table) => ({
    ...without(table, exclusion),
    feature: worded.find(({ id }) => id === table.feature.id) ?? table.feature,
    name: nameFeature(table.feature, table.axes.kind),
  }));
  const notices = createNotices();
  const participants = new Map<string, string>();
  let results = 0;

  await createFolder(folder, async (write) => {
    for (const { name, axes, singlePrecision, arrays } of outputs) {
      for await (const { element, values } of arrays()) {
        const named = nameElement(element);
        await write(`${stemOf(named, name)}_${name.values}.tsv`, resultLines(axes, values, singlePrecision));
        participants.set(named.participant, named.subject);
        results++;
      }
    }
    for await (const record of recordsIn(store, RecordDetail.FULL)) {
      const element = elementOf(record);
      if (!exclusion.keeps(element)) continue;
      for (const output of outputs.filter(({ feature }) => record.features.some(({ id }) => id === feature.id)))
        await describe(output, record, stemOf(nameElement(element), output.name), write, notices);
    }
    // Values and sidecars come from separate reads, and must be about the same results.
    if (stampOf(await buildIndex(store)) !== stampOf(index)) throw changedMeanwhile(store);
    const rows = [["participant_id", "source_id"], ...[...participants].sort()];
    await write(
      "participants.tsv",
      rows.map((row) => formatRow(row, "\t")),
    );
    await write("participants.json", json({ source_id: { Description: "The subject as the store names it." } }));
    await write(".bidsignore", IGNORED);
    await write("dataset_description.json", json(descriptionOf(store)));
  });
  const warnings = [...exclusion.warnings(), ...notices.all()];
  return { features: outputs.map(({ feature }) => feature.name), results, warnings };
}

const descriptionOf = ({ path }: Store): object => ({
  Name: `Features of ${basename(path)}`,
  BIDSVersion: "1.10.0",
  DatasetType: "derivative",
  GeneratedBy: [{ Name: "fornix", Version: VERSION, Description: `Exported from the store ${basename(path)}.` }],
});

const stemOf = (element: ElementName, feature: FeatureName): string =>
  join(element.folder, feature.folder, element.stem);

async function describe(
  { feature, axes, name }: StoredTable & { name: FeatureName },
  record: ElementRecord,
  stem: string,
  write: Write,
  notices: Notices,
): Promise<void> {
  const element = elementOf(record);
  const sidecar = buildSidecar(feature, element, record);
  await write(`${stem}_${name.values}.json`, json(sidecar));
  if (dataTypeOf(feature) === "BOLD" && !sidecar.RepetitionTime) {
    const lack = sidecar.Runs?.every(({ RepetitionTime }) => RepetitionTime)
      ? "The joined runs differ in repetition time, so it stands only under `Runs` in the sidecars of"
      : "The store has no repetition time for the sidecars of";
    notices.about(element, lack);
  }
  const coverage = coverageOf(record, feature);
  const nodes = coveredNodes(feature, axes, coverage);
  const shares = coverage.flatMap((each) => each.shares);
  if (nodes) await write(`${stem}_${name.coverage}.tsv`, coverageLines(nodes, shares));
}

async function featuresIn({ gateway, path, call }: Store): Promise<Feature[]> {
  const features = [];
  for await (const { feature } of gateway.listFeatures({ path }, call)) features.push(required(feature, "The feature"));
  return features;
}

async function readWording(
  { gateway: reader, path, call }: Store,
  features: readonly Feature[],
  index: readonly ElementRecord[],
): Promise<WordedFeature[]> {
  const ids = [...new Set(index.map(({ runId }) => runId).filter(Boolean))];
  const request = { store: { place: { $case: "path", path } as const }, ids, elements: [], withFiles: false };
  const plans: (RecordedPlan | undefined)[] = [];
  if (ids.length > 0) for await (const { run } of reader.readRuns(request, call)) plans.push(parsePlan(run?.plan));
  return addWording(features, plans, { reader, path }, call);
}

async function* recordsIn({ gateway, path, call }: Store, detail: RecordDetail): AsyncGenerator<ElementRecord> {
  const request = { store: { place: { $case: "path", path } as const }, elements: [], detail };
  for await (const { records } of gateway.readRecords(request, call))
    yield* records.filter(({ features }) => features.length > 0);
}

/** The records that have results, without what they were made from. */
async function buildIndex(store: Store): Promise<ElementRecord[]> {
  const index = [];
  for await (const record of recordsIn(store, RecordDetail.UNSPECIFIED)) index.push({ ...record, basis: undefined });
  return index;
}

const elementOf = ({ outcome }: ElementRecord): Element => required(outcome?.element, "The element");

const stampOf = (index: readonly ElementRecord[]): string =>
  index.map((record) => [elementId(elementOf(record)), record.finished, record.features.length].join()).join();
