/** A pipeline's steps and markers, checked and laid out on its branches. */
import { problem } from "@fornix/components";
import { suggest } from "@fornix/errors";
import type { SoundParts } from "@fornix/pipeline";
import { type Checked, checkRequiredTypes, type ComponentChecks } from "./components.js";
import type { CheckedMarker } from "./features.js";
import type { CheckedStep } from "./needs.js";
import type { Report } from "./plan.js";

/** The steps that come before whatever is on a branch: the shared ones, and then its own. */
export const stepsBefore = (branch: string | undefined, steps: readonly CheckedStep[]): CheckedStep[] =>
  steps.filter((step) => step.branch === undefined || step.branch === branch);

/** Those of `preprocess`, and then those of each branch. `types` is undefined if the data grabber failed. */
export async function checkSteps(
  { preprocess, branches }: SoundParts,
  checks: ComponentChecks,
  types: string[] | undefined,
  report: Report,
): Promise<CheckedStep[]> {
  const lists = [
    { path: ["preprocess"], first: 0, list: preprocess, branch: undefined },
    ...Object.entries(branches).map(([branch, list]) => ({
      path: ["branches", branch],
      first: preprocess.length,
      list,
      branch,
    })),
  ];
  const steps: CheckedStep[] = [];
  for (const { path, first, list, branch } of lists) {
    for (const [i, step] of list.entries()) {
      if (!step) continue;
      const { on, required_data_types, ...written } = step;
      const at = [...path, i];
      if (types) checkRequiredTypes(at, required_data_types ?? [], types, report);
      for (const checked of await checks.onTypes(at, written, on, types))
        steps.push({ ...checked, position: first + i, branch });
    }
  }
  return steps;
}

/** Each marker once for each of its data types and branches. */
export async function checkMarkers(
  outline: SoundParts,
  steps: readonly CheckedStep[],
  checks: ComponentChecks,
  types: string[] | undefined,
  report: Report,
): Promise<Omit<CheckedMarker, "lineage">[]> {
  const isBranched = ({ dataType }: Checked): boolean =>
    steps.some((step) => step.branch !== undefined && step.dataType === dataType);
  const markers = [];
  const names = new Set<string>();
  for (const [i, marker] of outline.markers.entries()) {
    if (!marker) continue;
    const { on, name: given, branch: asked, ...written } = marker;
    const at = ["markers", i];
    // Without branches, `branch` may be the parameter of an extension's marker.
    const plain = Object.keys(outline.branches).length === 0;
    if (plain && asked && !(await checks.hasParameter(written.kind, "branch"))) {
      report(at, problem(["branch"], "The pipeline has no `branches`. Add them, or remove this key."));
      continue;
    }
    const chosen = plain ? [] : chooseBranches(asked, Object.keys(outline.branches), at, report);
    const own = await checks.onTypes(
      at,
      plain && "branch" in marker ? { ...written, branch: asked } : written,
      on,
      types,
    );
    const name = given ?? own.at(0)?.defaultName ?? written.kind;
    if (names.has(name)) report(at, problem(["name"], `Two markers are called "${name}". Give each its own \`name\`.`));
    names.add(name);
    if (asked && !plain && own.length > 0 && !own.some(isBranched))
      report(at, problem(["branch"], "It has no effect: no branch has a step on this marker's data type.", true));
    for (const checked of own) {
      if (!isBranched(checked)) markers.push({ ...checked, name });
      else for (const branch of chosen) markers.push({ ...checked, name: `${name}_${branch}`, branch });
    }
  }
  return markers;
}

function chooseBranches(asked: unknown, known: string[], at: Checked["at"], report: Report): string[] {
  if (asked === undefined || asked === null) return known;
  const names = [asked].flat().map(String);
  if (names.length === 0) report(at, problem(["branch"], "It names no branch. Name some, or remove the key for all."));
  for (const [i, name] of names.entries()) {
    const path = Array.isArray(asked) ? ["branch", i] : ["branch"];
    if (!known.includes(name)) report(at, problem(path, `Unknown branch "${name}". ${suggest(name, known)}`));
  }
  return known.filter((name) => names.includes(name));
}
