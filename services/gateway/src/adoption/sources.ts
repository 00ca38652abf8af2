/** Finds and reads the results that junifer left under the names of a pipeline's features. */
import { type Axes, type Call, type Element, elementId, type Feature } from "@fornix/contracts";
import { asFornixError } from "@fornix/errors";
import { type Attempt, elementFile, juniferFile, readHistory, storagePolicy } from "@fornix/provenance";
import { readCollected } from "../element-status.js";
import { featuresOf } from "../plan.js";
import type { Study } from "../study.js";

/** Results of one of junifer's features in one file. */
export interface Source {
  readonly path: string;
  readonly feature: Feature;
  readonly axes: Axes;
  readonly elements: readonly Element[];
}

export const resultKey = (name: string, element: Element): string => `${name}\n${elementId(element)}`;

/** The results of these attempts in elements' files that `collect` would put in place of junifer's, or that are junifer's. */
export const listSuperseding = (attempts: readonly Attempt[], replaces: boolean): string[] =>
  attempts
    .filter(({ run, basis }) => replaces || !run || basis?.adopted)
    .flatMap(({ element, features, exclusion }) =>
      (exclusion ?? { features }).features.map(({ name }) => resultKey(name, element)),
    );

/** In the whole store, whatever the study selects: what stayed behind would be a second feature of the same name. */
export async function findSources(study: Study, call: Call): Promise<Source[]> {
  const { plan, services } = study;
  const { uri, singleOutput, replaces } = storagePolicy(plan.recorded.storage);
  const names = new Set(featuresOf(plan.markers).map(({ name }) => name));
  const store = { place: { $case: "storage", storage: plan.storage } } as const;
  const { attempts } = await readHistory(services.storage, { store, verify: true }, call);
  const sources: Source[] = [];
  // A cohort's files share their labels and definitions.
  const shared = new Map<string, Pick<Source, "feature" | "axes">>();

  async function addSources(path: string, held: readonly Attempt[], passedOver = new Set<string>()): Promise<void> {
    const elements = new Map<string, Element[]>();
    for (const { element, features, damaged, run } of held) {
      for (const { id, name } of run ? [] : features) {
        if (!names.has(name) || damaged?.includes(name) || passedOver.has(resultKey(name, element))) continue;
        if (!elements.has(id)) elements.set(id, []);
        elements.get(id)?.push(element);
      }
    }
    if (elements.size === 0) return;
    for await (const { feature, axes } of services.storage.listFeatures({ path }, call)) {
      const own = feature && elements.get(feature.id);
      if (!own || !axes) continue;
      const key = JSON.stringify([feature.id, axes]);
      const known = shared.get(key) ?? { feature, axes };
      shared.set(key, known);
      sources.push({ ...known, path, elements: own });
    }
  }

  if (singleOutput) {
    await addSources(uri, attempts);
    return sources;
  }
  for (const attempt of attempts) {
    const [own, theirs] = [elementFile(uri, attempt.element), juniferFile(uri, attempt.element)];
    await addSources(own, [attempt]).catch((error: unknown) => {
      if (own === theirs || asFornixError(error).kind !== "bad-input") throw error;
      return addSources(theirs, [attempt]);
    });
  }
  // The elements' files may have been deleted once they were collected.
  await addSources(uri, await readCollected(study, call, true), new Set(listSuperseding(attempts, replaces)));
  return sources;
}
