import type { Placed } from "./values.js";

const MODELS = /^GLM(Parcels|Spheres|Maps|Voxels)$/;

/**
 * Rewrites each model's `contrasts` as a list of mappings with one key, which is the other way to write them. They keep
 * their written order, and a mapping would lose it: in an object if its keys are numbers, and in a protobuf Struct.
 */
export function listContrasts(root: Placed): void {
  for (const { value, entries } of root.entries?.get("markers")?.items ?? []) {
    const [kind, contrasts] = [entries?.get("kind")?.value, entries?.get("contrasts")?.entries];
    if (typeof kind !== "string" || !MODELS.test(kind) || !contrasts) continue;
    Object.assign(value as object, { contrasts: [...contrasts].map(([name, each]) => ({ [name]: each.value })) });
  }
}
