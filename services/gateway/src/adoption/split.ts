/** Warns, before anything is written, of a store that would hold a feature both as junifer's and as fornix's. */
import {
  type Call,
  type Element,
  elementId,
  type Feature,
  type Outcome,
  quotedName,
  RecordDetail,
} from "@fornix/contracts";
import { counted, listSome, required } from "@fornix/errors";
import { type Attempt, readHistory, storagePolicy } from "@fornix/provenance";
import { dueMarkers } from "../element-status.js";
import { featuresOf } from "../plan.js";
import type { Study } from "../study.js";
import { listSuperseding, resultKey } from "./sources.js";

/** A cluster's jobs each run a few elements, and should not each open the files of the whole cohort. */
const MAX_OTHER_FILES = 5;

interface Held {
  readonly element: Element;
  readonly features: readonly Pick<Feature, "name">[];
  readonly isJunifers: boolean;
}

const toHeld = ({ element, features, run }: Attempt): Held => ({ element, features, isJunifers: !run });

/** What the store holds besides the study's elements: all of a single file, and a few of the elements' files. */
async function readOthers({ plan, services }: Study, call: Call): Promise<Held[]> {
  const store = { place: { $case: "storage", storage: plan.storage } } as const;
  const request = { store, elements: [], detail: RecordDetail.UNSPECIFIED, maxFiles: MAX_OTHER_FILES };
  const held: Held[] = [];
  for await (const { records } of services.storage.readRecords(request, call)) {
    for (const { outcome, features, runId } of records)
      if (outcome?.element) held.push({ element: outcome.element, features, isJunifers: runId === "" });
  }
  return held;
}

/** What was adopted of junifer's collected elements that the data grabber no longer finds. */
async function readUnlisted(collected: readonly Attempt[], study: Study, call: Call): Promise<Attempt[]> {
  const listed = new Set(study.elements.map(elementId));
  const elements = collected.flatMap(({ element, run }) => (run || listed.has(elementId(element)) ? [] : [element]));
  if (elements.length === 0) return [];
  const store = { place: { $case: "storage", storage: study.plan.storage } } as const;
  const { attempts } = await readHistory(study.services.storage, { store, elements }, call);
  return attempts.filter(({ basis }) => basis?.adopted);
}

/** `stored` and `collected` are what has been read of the store already. */
export async function checkSplit(
  pending: readonly Outcome[],
  { stored, collected }: Record<"stored" | "collected", readonly Attempt[]>,
  study: Study,
  call: Call,
): Promise<string[]> {
  const { replaces, uri, singleOutput } = storagePolicy(study.plan.recorded.storage);
  const due = pending.flatMap((outcome) =>
    featuresOf(dueMarkers(outcome, study)).map(({ name }) => ({
      name,
      element: required(outcome.element, "The element"),
    })),
  );
  const replaced = new Set(replaces ? due.map(({ name, element }) => resultKey(name, element)) : []);
  // An element's own file decides what the next `collect` leaves of it.
  const own = new Set(listSuperseding([...stored, ...(await readUnlisted(collected, study, call))], replaces));
  const held = [
    ...stored.map(toHeld),
    ...collected.map(toHeld).map((each) => ({
      ...each,
      features: each.features.filter(({ name }) => !own.has(resultKey(name, each.element))),
    })),
    ...(study.whole || pending.length === 0 ? [] : await readOthers(study, call)),
  ];
  const made = new Set(
    [...due, ...held.flatMap(({ features, isJunifers }) => (isJunifers ? [] : features))].map(({ name }) => name),
  );
  const wanted = new Set(featuresOf(study.plan.markers).map(({ name }) => name));
  const staying = held.flatMap(({ element, features, isJunifers }) =>
    features
      .filter(({ name }) => isJunifers && wanted.has(name) && made.has(name) && !replaced.has(resultKey(name, element)))
      .map(({ name }) => ({ name, element })),
  );
  if (staying.length === 0) return [];
  const names = [...new Set(staying.map(({ name }) => name))];
  const elements = [...new Set(staying.map(({ element }) => quotedName(element)))];
  const some = study.whole || singleOutput ? counted(elements.length, "element") : "other elements";
  return [
    `junifer's results of ${some} (${listSome(elements, 3)}) stay beside fornix's, so ${uri} will hold two features of one name, which neither program reads by name: ${listSome(names, 5)}. ` +
      `\`fornix run --adopt\` makes them one if they agree, also afterwards. Or compute all elements${replaces ? "" : " with a storage that replaces results"}, or choose another \`uri\`.`,
  ];
}
