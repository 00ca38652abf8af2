/** Tells when a cohort's FreeSurfer tables come from several releases. The records say, so any runs may have made them. */
import { type Call, type Element, quotedName, RecordDetail, type Storage, type StoreLocation } from "@fornix/contracts";
import { asFornixError, counted, listSome } from "@fornix/errors";
import { storagePolicy } from "@fornix/provenance";
import type { Study } from "./study.js";

/** The data type, and the program that its results' traces name. */
const FREESURFER = "FreeSurfer";

const isOfFreeSurfer = ({ name }: { name: string }): boolean => name.startsWith(`${FREESURFER}_`);

async function describeMixture(
  storage: Storage,
  query: { store: StoreLocation; elements: Element[] },
  call: Call,
): Promise<string[]> {
  const releases = new Map<string, Set<string>>();
  for await (const { records } of storage.readRecords({ ...query, detail: RecordDetail.FULL }, call)) {
    for (const { outcome, features, trace } of records) {
      if (!outcome?.element || !features.some(isOfFreeSurfer)) continue;
      for (const { version } of trace?.programs.filter(({ name }) => name === FREESURFER) ?? [])
        releases.set(version, (releases.get(version) ?? new Set<string>()).add(quotedName(outcome.element)));
    }
  }
  if (releases.size < 2) return [];
  const described = [...releases]
    .sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }))
    .map(([release, names]) => `${release} (${counted(names.size, "element")}: ${listSome([...names], 2)})`);
  return [
    `The cohort mixes releases of FreeSurfer: ${described.join(", ")}. Their measures differ systematically: ` +
      "process all with one release, or account for it in your model. `fornix provenance` tells each element's.",
  ];
}

/** The warning for a run. A cluster's jobs each run a few elements, and leave it to `collect`. */
export async function checkStudyReleases({ plan, services, elements }: Study, call: Call): Promise<string[]> {
  if (!plan.markers.some(({ features }) => features.some(isOfFreeSurfer))) return [];
  const store = { place: { $case: "storage", storage: plan.storage } } as const;
  const { singleOutput } = storagePolicy(plan.recorded.storage);
  return describeMixture(services.storage, { store, elements: singleOutput ? [] : [...elements] }, call);
}

/** The warning for the store at `path`. */
export async function checkStoreReleases(storage: Storage, path: string, call: Call): Promise<string[]> {
  try {
    let found = false;
    for await (const { feature } of storage.listFeatures({ path }, call))
      found ||= !!feature && isOfFreeSurfer(feature);
    return found
      ? await describeMixture(storage, { store: { place: { $case: "path", path } }, elements: [] }, call)
      : [];
  } catch (error) {
    // Whatever reads the store next says that it is absent or damaged.
    if (!["bad-input", "bad-request"].includes(asFornixError(error).kind)) throw error;
    return [];
  }
}
