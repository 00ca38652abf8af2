/** Decides which of an element's results are up to date. It reads no voxel, and no file whose digest is remembered. */
import { basename } from "node:path";
import { type Call, type Element, elementId, type Feature } from "@fornix/contracts";
import { asFornixError } from "@fornix/errors";
import {
  type Attempt,
  type Input,
  inputChanges,
  findPlannedRecipe,
  precisionChanges,
  recipeChanges,
  type SharedFile,
} from "@fornix/provenance";
import { digestNow, identify, locate } from "./inputs.js";
import type { PlannedMarker } from "./plan.js";
import type { Study } from "./study.js";

/** Why one result is not up to date. */
export interface StaleReason {
  readonly feature: Feature;
  /**
   * - `missing`: there is none.
   * - `damaged`: its stored values, or its image's files, are not those that were written.
   * - `redefined`: the one that is stored under its name is another feature.
   * - `stale`: it passes for this feature, but is not what a run would now give.
   * - `unchecked`: its inputs cannot be read at present.
   * - `usable`: it is junifer's, or of less precision than is now asked for.
   * - `reopened`: it was excluded, but the inputs or the pipeline have changed since.
   */
  readonly kind: "missing" | "damaged" | "redefined" | "stale" | "unchecked" | "usable" | "reopened";
  readonly causes: readonly string[];
}

/** A feature whose exclusion is up to date. */
export interface Exclusion {
  readonly feature: Feature;
  readonly reason: string;
}

export interface Staleness {
  readonly element: Element;
  readonly findings: readonly StaleReason[];
  readonly exclusions?: readonly Exclusion[];
  /** Why its latest attempt failed, if it did. */
  readonly failure?: string;
}

export type StalenessCheck = (element: Element, call: Call) => Promise<Staleness>;

function once<T>(known: Map<string, T>, key: string, find: () => T): T {
  const value = known.get(key) ?? find();
  known.set(key, value);
  return value;
}

/** `stored` has an element's attempts oldest first. `whole` is the call that the check serves. */
export function createStalenessCheck(study: Study, stored: readonly Attempt[], whole: Call): StalenessCheck {
  const { plan, services } = study;
  const attemptsOf = new Map<string, Attempt[]>();
  for (const attempt of stored) once(attemptsOf, elementId(attempt.element), () => []).push(attempt);

  // A cohort shares its recipes and templates, so each is compared once.
  const recipes = new Map<string, string[]>();
  const digests = new Map<string, Promise<string | undefined>>();
  async function sharedChanges(file: SharedFile): Promise<string[]> {
    const now = await once(digests, JSON.stringify(file.template ?? file.path), () => digestNow(file, services, whole));
    return now === file.sha256 ? [] : [`${file.template ? "the template " : ""}${basename(file.path)} changed`];
  }

  async function examine(
    feature: Feature,
    attempt: Attempt | undefined,
    inputs: () => Promise<Input[]>,
  ): Promise<Omit<StaleReason, "feature"> | undefined> {
    if (!attempt) return { kind: "missing", causes: ["not computed yet"] };
    const damage = attempt.damaged?.indexOf(feature.name) ?? -1;
    if (damage >= 0) return { kind: "damaged", causes: [attempt.causes?.[damage] || "the stored values are damaged"] };
    const before = findPlannedRecipe(attempt.run?.plan, feature.name);
    const now = findPlannedRecipe(plan.recorded, feature.name);
    if (!before || !now || !attempt.basis) return { kind: "usable", causes: ["the stored result has no provenance"] };
    const changed = once(recipes, `${attempt.run?.id} ${feature.id}`, () => recipeChanges(before, now));
    if (changed.length > 0) return { kind: before.recipe.id === feature.id ? "stale" : "redefined", causes: changed };
    const causes = inputChanges(attempt.basis.inputs, await inputs(), now.recipe.items);
    if (causes.length === 0) for (const file of attempt.basis.shared) causes.push(...(await sharedChanges(file)));
    if (causes.length > 0) return { kind: "stale", causes };
    const coarse = attempt.exclusion ? [] : precisionChanges(before.plan, now.plan);
    return coarse.length > 0 ? { kind: "usable", causes: coarse } : undefined;
  }

  return async (element, call) => {
    const attempts = attemptsOf.get(elementId(element)) ?? [];
    const identified = new Map<string, Promise<Input[]>>();
    const identifyInputs = (marker: PlannedMarker): Promise<Input[]> =>
      once(identified, marker.items.join(), async () =>
        identify((await locate(element, [marker], study, call)).files, {}, services, call),
      );
    const findings: StaleReason[] = [];
    const exclusions: Exclusion[] = [];
    for (const marker of plan.markers) {
      for (const feature of marker.features) {
        const attempt = attempts.findLast((each) =>
          (each.exclusion ?? each).features.some(({ name }) => name === feature.name),
        );
        const exclusion = attempt?.exclusion;
        try {
          const found = await examine(feature, attempt, () => identifyInputs(marker));
          if (found) findings.push({ feature, ...found, ...(exclusion && { kind: "reopened" }) });
          else if (exclusion) exclusions.push({ feature, reason: exclusion.reason });
        } catch (error) {
          call.signal.throwIfAborted();
          const cause = `the inputs cannot be checked: ${asFornixError(error).message}`;
          findings.push({ feature, kind: "unchecked", causes: [cause] });
        }
      }
    }
    return { element, findings, exclusions, failure: attempts.at(-1)?.failure };
  };
}
