/** A store as a BIDS derivatives dataset: a table or an image, and a sidecar, for each result. */
import { basename, dirname, join } from "node:path";
import {
  type Axes,
  type Element,
  elementId,
  type ElementRecord,
  type Feature,
  RecordDetail,
  ResultKind,
  VERSION,
} from "@fornix/contracts";
import { badRequest, required, suggest } from "@fornix/errors";
import { formatRow } from "@fornix/io/tables";
import { addWording, parsePlan, type RecordedPlan, type WordedFeature } from "@fornix/provenance";
import { createExclusion, type Exclusion, listKnownElements, type Selectors, without } from "../exclusions.js";
import { isSeries } from "../images/read.js";
import { createNotices, type Notices } from "../notices.js";
import { changedMeanwhile, type Store, storedTable } from "../store.js";
import { writeImages } from "./images.js";
import { dataTypeOf, type ElementName, elementNames, featureNames, type FeatureName, withHemisphere } from "./names.js";
import { createFolder, type Writer } from "./new-folder.js";
import type { Destination, Output } from "./output.js";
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

interface Listed {
  readonly feature: Feature;
  readonly axes: Axes;
}

/** A validator knows none of these suffixes in derivatives yet, or not as tables. */
const IGNORED = ["relmat", "timeseries", "bold", "morph", "boldmap", "statmap"].map((suffix) => `*_${suffix}.*\n`);

/** A series in NIfTI is a preprocessed scan, which BIDS does know. */
const isScan = ({ axes, details }: Output): boolean =>
  isSeries(axes) && [...details.values()].some(({ files }) => files[0].extension === ".nii.gz");

const json = (value: unknown): string[] => [`${JSON.stringify(value, null, 2)}\n`];

export async function exportBids(
  store: Store,
  { folder, features = [], exclude = [] }: BidsExport,
): Promise<BidsSummary> {
  // Labels are chosen among all that the store holds, so that they do not depend on what is asked for.
  const [index, stored] = [await buildIndex(store), await featuresIn(store)];
  const listed = stored.map(({ feature }) => feature);
  const worded = await readWording(store, listed, index);
  const chosen = new Set(features.length > 0 ? features.map((wanted) => findFeature(store, stored, wanted)) : stored);
  if (chosen.size === 0) throw badRequest(`${store.path} holds no feature.`);
  const elements = index.map(elementOf);
  const keys = [...new Set(elements.flatMap(({ entities }) => entities.map(({ key }) => key)))];
  const exclusion = createExclusion(exclude, keys, await listKnownElements(store, exclude));
  const [nameElement, nameFeature] = [elementNames(keys, elements), featureNames(listed)];
  const outputs = Array.from(chosen, ({ feature, axes }): Output => ({
    feature: worded.find(({ id }) => id === feature.id) ?? feature,
    axes,
    name: nameFeature(feature, axes),
    details: new Map(),
  }));
  const notices = createNotices();
  const participants = new Map<string, string>();
  let results = 0;

  await createFolder(folder, async (write) => {
    for (const output of outputs) {
      const stem = (element: Element): string => stemOf(nameElement(element), output.name);
      const written =
        output.axes.kind === ResultKind.IMAGE
          ? writeImages(store, output, exclusion, { stem, write }, dirname(folder))
          : writeTables(store, output, exclusion, { stem, write });
      for await (const element of written) {
        const named = nameElement(element);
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
    await write.text(
      "participants.tsv",
      rows.map((row) => formatRow(row, "\t")),
    );
    await write.text("participants.json", json({ source_id: { Description: "The subject as the store names it." } }));
    await write.text(".bidsignore", [...IGNORED, ...outputs.filter(isScan).map(({ name }) => `!*_${name.values}.*\n`)]);
    await write.text("dataset_description.json", json(descriptionOf(store)));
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

/** Gives each element once its table is written. */
async function* writeTables(
  store: Store,
  { feature, name }: Output,
  exclusion: Exclusion,
  { stem, write }: Destination,
): AsyncGenerator<Element> {
  const { axes, singlePrecision, arrays } = without(await storedTable(store, feature.id), exclusion);
  for await (const { element, values, annotations } of arrays()) {
    await write.text(`${stem(element)}_${name.values}.tsv`, resultLines(axes, values, singlePrecision, annotations));
    yield element;
  }
}

async function describe(
  { feature, axes, name, details }: Output,
  record: ElementRecord,
  stem: string,
  write: Writer,
  notices: Notices,
): Promise<void> {
  const element = elementOf(record);
  const { files, about } = details.get(elementId(element)) ?? {};
  const sidecar = { ...buildSidecar(feature, element, record), ...about };
  for (const hemisphere of files?.map((file) => file.hemisphere) ?? [undefined])
    await write.text(`${withHemisphere(stem, hemisphere)}_${name.values}.json`, json(sidecar));
  if (dataTypeOf(feature) === "BOLD" && !sidecar.RepetitionTime) {
    const lack = sidecar.Runs?.every(({ RepetitionTime }) => RepetitionTime)
      ? "The joined runs differ in repetition time, so it stands only under `Runs` in the sidecars of"
      : "The store has no repetition time for the sidecars of";
    notices.about(element, lack);
  }
  const coverage = coverageOf(record, feature);
  const nodes = coveredNodes(feature, axes, coverage);
  const shares = coverage.flatMap((each) => each.shares);
  if (nodes) await write.text(`${stem}_${name.coverage}.tsv`, coverageLines(nodes, shares));
}

async function featuresIn({ gateway, path, call }: Store): Promise<Listed[]> {
  const features = [];
  for await (const { feature, axes } of gateway.listFeatures({ path }, call))
    features.push({ feature: required(feature, "The feature"), axes: required(axes, "The axes") });
  return features;
}

/** `wanted` is a feature's name or id. */
function findFeature({ path }: Store, stored: readonly Listed[], wanted: string): Listed {
  const found = stored.filter(({ feature }) => feature.id === wanted || feature.name === wanted);
  if (found.length === 1) return found[0];
  const [names, ids] = [stored.map(({ feature }) => feature.name), found.map(({ feature }) => feature.id)];
  throw badRequest(
    found.length === 0
      ? `${path} has no feature "${wanted}". ${suggest(wanted, names)}`
      : `${path} has ${found.length} features named ${wanted}. Give one of their ids: ${ids.join(", ")}.`,
  );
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
