/** The features that go into a table: those that were named, or else all that fit into one. */
import { type Axes, type Feature, ResultKind } from "@fornix/contracts";
import { badRequest, listSome, required } from "@fornix/errors";
import type { Notices } from "./notices.js";
import { type Store, storedTable, type StoredTable } from "./store.js";

export interface Candidate {
  readonly feature: Feature;
  readonly axes: Axes;
}

const hasOneRow = ({ axes }: Candidate): boolean => axes.kind === ResultKind.VECTOR || axes.kind === ResultKind.MATRIX;
const haveSameKeys = (a: StoredTable, b: StoredTable): boolean =>
  a.keys.length === b.keys.length && a.keys.every((key) => b.keys.includes(key));
const listNames = (candidates: readonly Candidate[], most?: number): string =>
  listSome(
    candidates.map(({ feature }) => feature.name),
    most,
  );

/** `wanted` are names or ids. */
export async function openNamedFeatures(store: Store, wanted: readonly string[]): Promise<StoredTable[]> {
  const byId = new Map<string, StoredTable>();
  for (const name of wanted) {
    const table = await storedTable(store, name);
    byId.set(table.feature.id, table);
  }
  const tables = [...byId.values()];
  if (tables.length === 1) return tables;
  const tall = tables.find((table) => !hasOneRow(table));
  if (tall) {
    throw badRequest(
      `${tall.feature.name} has several rows for each element, so it cannot stand beside other features. Export it alone.`,
    );
  }
  const [first] = tables;
  const other = tables.find((table) => !haveSameKeys(table, first));
  if (!other) return tables;
  throw badRequest(
    `The elements of ${first.feature.name} have the keys ${first.keys.join(", ")}, but those of ${other.feature.name} have ${other.keys.join(", ")}. Export each alone.`,
  );
}

/** By name. `suits` tells whether the transform that was asked for applies. What is left out is told. */
export async function openAllFeatures(
  store: Store,
  suits: (candidate: Candidate) => boolean,
  notices: Notices,
): Promise<StoredTable[]> {
  const all = await listCandidates(store);
  if (all.length === 0) throw badRequest(`${store.path} holds no feature.`);
  if (all.length === 1) return [await storedTable(store, all[0].feature.id)];
  const leaveOut = (reason: string, candidates: readonly Candidate[], remedy = ""): void => {
    if (candidates.length > 0) notices.warn(`Left out, as ${reason}: ${listNames(candidates, Infinity)}.${remedy}`);
  };
  const suited = all.filter(suits);
  if (suited.length === 0)
    throw badRequest(
      `The transform applies to none of the features: ${listNames(all)}. Name one with --feature to learn why.`,
    );
  leaveOut(
    "the transform does not apply",
    all.filter((each) => !suited.includes(each)),
  );
  if (suited.length === 1) return [await storedTable(store, suited[0].feature.id)];

  const tables: StoredTable[] = [];
  for (const { feature } of suited.filter(hasOneRow)) tables.push(await storedTable(store, feature.id));
  if (tables.length === 0)
    throw badRequest(
      `Only features with one row for each element can be joined. Choose one with --feature: ${listNames(suited)}.`,
    );
  const remedy = " Export each with --feature.";
  leaveOut(
    "only features with one row for each element are joined",
    suited.filter((each) => !hasOneRow(each)),
    remedy,
  );
  leaveOut(
    "their elements have other keys",
    tables.filter((table) => !haveSameKeys(table, tables[0])),
    remedy,
  );
  return tables.filter((table) => haveSameKeys(table, tables[0]));
}

async function listCandidates({ gateway, path, call }: Store): Promise<Candidate[]> {
  const all: Candidate[] = [];
  for await (const { feature, axes } of gateway.listFeatures({ path }, call))
    all.push({ feature: required(feature, "The feature"), axes: required(axes, "The axes") });
  return all.sort(({ feature: a }, { feature: b }) => Number(a.name > b.name) - Number(a.name < b.name));
}
