/** Checks one component of a pipeline, for the calls that must work whatever is wrong with the rest. */
import type { Call, Pipeline, Problem, Selector } from "@fornix/contracts";
import { outlineProblems, parsePipeline, soundParts } from "@fornix/pipeline";
import { type Checked, checksBy } from "./components.js";
import { servedRemedy } from "./extensions.js";
import { checkJoin, keysAfter } from "./join.js";
import type { JoinRule, Report, Services } from "./plan.js";

export interface CompiledPart {
  /** Undefined if any problem is an error. */
  readonly part?: Checked & { readonly selectors: readonly Selector[]; readonly join?: JoinRule };
  readonly problems: readonly Problem[];
}

const KEYS = { datagrabber: ["datagrabber", "elements", "join"], storage: ["storage"] };

export async function compilePart(
  role: keyof typeof KEYS,
  pipeline: Pipeline,
  services: Services,
  call: Call,
): Promise<CompiledPart> {
  const document = parsePipeline(pipeline.text);
  if (document.problems.length > 0) return { problems: document.problems };
  const concerns = ({ path }: Problem): boolean => KEYS[role].includes(path[0]);
  const problems = [...document.remarks, ...outlineProblems(document.value).map(document.locate)].filter(concerns);
  const report: Report = (at, { path, ...rest }) =>
    void problems.push(document.locate({ ...rest, path: [...at.map(String), ...path] }));
  const { [role]: written, elements = [], with: modules = [], join: over } = soundParts(document.value);
  const checked = written && (await (await checksBy(services[role], pipeline, report, call)).one([role], written));
  const join = checked && role === "datagrabber" ? checkJoin(over, checked.elementKeys, report) : undefined;
  if (services.served) for (const each of servedRemedy(modules, problems)) report([], each);
  if (!checked || problems.some(({ warning }) => !warning)) return { problems };
  const elementKeys = keysAfter(join, checked.elementKeys);
  return { part: { ...checked, elementKeys, join, selectors: elements.map((values) => ({ values })) }, problems };
}
