/** Finds the wording of a store's features: the recorded one, else what today's services say. */
import { asMapping, type RecordedParameters } from "@fornix/components";
import { type Call, type Feature, type Storage, Wording } from "@fornix/contracts";
import type { RecordedPlan } from "./recipe.js";

export interface WordedFeature extends Feature {
  /** Of its marker, and then of each of its steps. */
  readonly wordings?: readonly Wording[];
}

export interface DefinedComponent {
  readonly kind: string;
  readonly parameters: RecordedParameters;
}

/** A feature's marker and then its steps, without the keys that say where they stand in the pipeline. */
export function listComponents({ metadata }: Feature): DefinedComponent[] {
  if (!metadata?.marker) return [];
  return [metadata.marker, metadata.steps ?? metadata.preprocess ?? []].flat().map((component) => {
    const { class: kind, on, name, ...parameters } = asMapping(component);
    return { kind: String(kind), parameters };
  });
}

function findRecorded({ id }: Feature, plans: readonly (RecordedPlan | undefined)[]): Wording[] | undefined {
  return plans
    .flatMap((plan) => plan?.recipes.filter((recipe) => recipe.id === id) ?? [])
    .map(({ marker, steps }) => [marker, ...steps].map(({ wording }) => wording))
    .find((wordings) => wordings.every(Boolean))
    ?.map((wording) => Wording.create(wording));
}

/** junifer, older releases and some back ends record no wording. */
export async function addWording(
  features: readonly Feature[],
  plans: readonly (RecordedPlan | undefined)[],
  { reader, path }: { reader: Pick<Storage, "listFeatures">; path: string },
  call: Call,
): Promise<WordedFeature[]> {
  const found = new Map(features.map((feature) => [feature.id, findRecorded(feature, plans)]));
  if ([...found.values()].includes(undefined)) {
    for await (const { feature, wording } of reader.listFeatures({ path, withWording: true }, call))
      if (feature && !found.get(feature.id)) found.set(feature.id, wording?.components);
  }
  return features.map((feature) => ({ ...feature, wordings: found.get(feature.id) }));
}
