/** Which branch a feature or a record belongs to. What is on no branch is under the empty name. */
import type { ElementRecord, Feature } from "@fornix/contracts";
import type { Recipe, Run } from "@fornix/provenance";

type Named = Pick<Feature, "id" | "name">;

export interface Branches {
  /** In the pipelines' order. */
  readonly names: readonly string[];
  of(feature: Named): string;
  /** The name that the feature would have without branches, which its counterparts on other branches share. */
  plainName(feature: Named): string;
  /** Those of the recorded features with this plain name, whether or not any element has a result. */
  withFeature(plainName: string): string[];
  /** A failure may be of several branches. */
  group(records: readonly ElementRecord[]): Map<string, ElementRecord[]>;
}

function removeBranch({ name, branch, data_type, marker }: Recipe): string {
  // The recorded marker's name ends in that of its branch.
  const end = `${data_type}_${marker.name}`.length;
  return branch ? name.slice(0, end - branch.length - 1) + name.slice(end) : name;
}

const distinctBranches = (recipes: readonly (Recipe | undefined)[]): string[] => [
  ...new Set(recipes.map((recipe) => recipe?.branch ?? "")),
];

export function findBranches(runs: readonly Run[]): Branches {
  const key = ({ id, name }: Named): string => `${id} ${name}`;
  const recipes = new Map(runs.flatMap(({ plan }) => plan.recipes.map((recipe) => [key(recipe), recipe])));
  const names = [...distinctBranches([...recipes.values()]).filter(Boolean), ""];

  function ofRecord({ features, outcome, failed, runId }: ElementRecord): string[] {
    const decided = [...features, ...(outcome?.excluded?.features ?? []), ...(failed?.features ?? [])];
    // A failure that names no features is of all that its run was to make.
    const planned = runs.find(({ id }) => id === runId)?.plan.recipes ?? [...recipes.values()];
    const found = distinctBranches(decided.length > 0 ? decided.map((each) => recipes.get(key(each))) : planned);
    return found.length > 0 ? found : [""];
  }

  return {
    names,
    of: (feature) => recipes.get(key(feature))?.branch ?? "",
    plainName(feature) {
      const recipe = recipes.get(key(feature));
      return recipe ? removeBranch(recipe) : feature.name;
    },
    withFeature: (plainName) =>
      distinctBranches([...recipes.values()].filter((recipe) => recipe.branch && removeBranch(recipe) === plainName)),
    group(records) {
      const owners = records.map(ofRecord);
      const groups = names.map((name) => [name, records.filter((_, i) => owners[i].includes(name))] as const);
      return new Map(groups.filter(([, own]) => own.length > 0));
    },
  };
}
