/** Compares the definition that junifer recorded of a feature with the pipeline's. */
import { type Call, CheckRequest, type Feature } from "@fornix/contracts";
import { digestOfValue } from "@fornix/io/files";
import type { Checker } from "../components.js";
import type { Study } from "../study.js";

type Mapping = Readonly<Record<string, unknown>>;

const isMapping = (value: unknown): value is Mapping =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** These say where a component runs and what it is called, which the feature's name has settled. */
const NOT_PARAMETERS = ["class", "name", "on", "required_data_types"];

/** junifer's releases write nothing as null, `{}` or no key, and one name with or without a list. */
function simplify(value: unknown): unknown {
  if (Array.isArray(value)) return value.length > 1 ? value.map(simplify) : simplify(value[0]);
  if (!isMapping(value)) return value ?? null;
  const entries = Object.entries(value).map(([key, each]) => [key, simplify(each)] as const);
  const set = entries.filter(([, each]) => each !== null);
  return set.length > 0 ? Object.fromEntries(set) : null;
}

function listDifferences(theirs: unknown, ours: unknown, owner: string, path: readonly string[] = []): string[] {
  if (digestOfValue([theirs ?? null]) === digestOfValue([ours ?? null])) return [];
  if (isMapping(theirs) && isMapping(ours)) {
    return Object.keys({ ...theirs, ...ours }).flatMap((key) =>
      listDifferences(theirs[key], ours[key], owner, [...path, key]),
    );
  }
  const [before, now] = [theirs, ours].map((value) => JSON.stringify(value ?? null));
  const subject = path.length > 0 ? `\`${path.join(".")}\` of ${owner}` : owner;
  return [`${subject} is ${before} in junifer's, ${now} in the pipeline's`];
}

const withoutNames = (component: Mapping): Mapping =>
  Object.fromEntries(Object.entries(component).filter(([key]) => !NOT_PARAMETERS.includes(key)));

export async function compareDefinitions(theirs: Feature, ours: Feature, study: Study, call: Call): Promise<string[]> {
  const [before, now]: Mapping[] = [theirs.metadata ?? {}, ours.metadata ?? {}];

  async function compareComponents(key: string, role: string, service: Checker): Promise<string[]> {
    const [old, current] = [before[key], now[key]].map((each) => (isMapping(each) ? each : {}));
    if (old.class !== current.class || typeof current.class !== "string")
      return listDifferences(old.class, current.class, role);
    const recorded = withoutNames(old);
    // The service fills in the defaults, and gives each meaning the spelling that the plan has.
    const set = Object.entries(recorded).filter(([name, value]) => name in current && simplify(value) !== null);
    const request = CheckRequest.create({
      component: { kind: current.class, parameters: Object.fromEntries(set) },
      dataType: String(now.type),
      folder: study.plan.recorded.folder,
      idle: true,
    });
    const { parameters = Object.fromEntries(set) } = await service.check(request, call);
    return listDifferences(simplify(parameters) ?? {}, simplify(withoutNames(current)) ?? {}, current.class);
  }

  const { markers, preprocessing } = study.services;
  return [
    ...listDifferences(before._element_keys, now._element_keys, "the list of element keys"),
    ...(await compareComponents("marker", "the marker", markers)),
    // junifer records no other step.
    ...(await compareComponents("preprocess", "the last preprocessing step", preprocessing)),
  ];
}
