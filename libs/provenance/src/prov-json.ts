/** Provenance as W3C PROV-JSON (https://www.w3.org/Submission/prov-json/). */
import { elementId, elementName } from "@fornix/contracts";
import { sha256 } from "@fornix/io/files";
import type { RecordedFile } from "./recorded-inputs.js";
import type { Attempt, Run } from "./history.js";
import {
  backEndOf,
  branchOf,
  type DoneStep,
  listDoneSteps,
  listJoinedRuns,
  type Provenance,
  recipesOf,
} from "./provenance.js";
import type { Recipe, RecordedComponent } from "./recipe.js";

type Attributes = Record<string, unknown>;

interface Graph {
  /** Gives the node's id. Equal keys give one node. */
  node(kind: "entity" | "activity" | "agent", key: unknown[], attributes: Attributes): string;
  relate(relation: string, attributes: Attributes): void;
}

const typed = (name: string): Attributes => ({ "prov:type": { $: name, type: "prov:QUALIFIED_NAME" } });

/** PROV has only flat values, so a nested one becomes JSON text. */
const own = (values: object): Attributes =>
  Object.fromEntries(
    Object.entries(values)
      .filter(([, value]) => value !== null && value !== undefined)
      .map(([key, value]) => [`fornix:${key}`, typeof value === "object" ? JSON.stringify(value) : value]),
  );

const describe = ({ kind, parameters, revision, version }: RecordedComponent): Attributes => ({
  "prov:label": kind,
  ...own({ parameters, revision, version }),
});

const fileNode = (graph: Graph, { path, sha256: digest, size, annex_key }: RecordedFile): string =>
  graph.node("entity", ["file", path, digest], {
    ...typed("fornix:File"),
    "prov:location": path,
    ...own({ sha256: digest, size, annex_key }),
  });

const softwareNode = (graph: Graph, name: string, facts: object): string =>
  graph.node("agent", ["software", name, facts], { ...typed("prov:SoftwareAgent"), "prov:label": name, ...own(facts) });

const resultNode = (graph: Graph, { element, images }: Attempt, { id, name }: Pick<Recipe, "id" | "name">): string =>
  graph.node("entity", ["result", id, elementId(element)], {
    ...typed("fornix:Result"),
    "prov:label": `${name} of ${elementName(element)}`,
    ...own({ feature: name, feature_id: id, element: elementName(element) }),
    ...own(images?.find(({ feature }) => feature === name) ?? {}),
  });

/** The runs that were left out, as the inputs name them. The inputs and the trace list the runs in one order. */
function listLeftOut({ basis, trace }: Attempt): Set<string | undefined> {
  const names = [...new Set(basis?.inputs.flatMap(({ run }) => run ?? []))];
  return new Set(names.filter((_, i) => trace?.runs.at(i)?.excluded !== undefined));
}

function addAttempt(graph: Graph, attempt: Attempt, run: Run): void {
  const { element, finished, seconds, basis, trace, failure, exclusion } = attempt;
  const branch = branchOf(attempt);
  // An element's branches may end in the same millisecond.
  const key = [run.id, elementId(element), finished, ...[branch ?? failure ?? []].flat()];
  const use = (activity: string, entity: string, role: string): void =>
    graph.relate("used", { "prov:activity": activity, "prov:entity": entity, "prov:role": role });
  const whole = graph.node("activity", ["element", key], {
    ...typed("fornix:ElementRun"),
    "prov:label": elementName(element),
    "prov:startTime": new Date(Date.parse(finished) - 1000 * seconds).toISOString(),
    "prov:endTime": finished,
    ...own({
      seconds: basis?.seconds,
      adopted: basis?.adopted,
      failure,
      branch,
      join: run.plan.join,
      excluded: exclusion?.reason,
      excluded_features: exclusion?.features.map(({ name }) => name),
    }),
  });
  const plan = graph.node("entity", ["pipeline", run.pipeline], { ...typed("prov:Plan"), "prov:value": run.pipeline });
  const { fornix: version, ...platform } = run.plan.software;
  const agent = softwareNode(graph, "fornix", { version, ...platform });
  graph.relate("wasAssociatedWith", { "prov:activity": whole, "prov:agent": agent, "prov:plan": plan });
  for (const { name, ...facts } of trace?.programs ?? [])
    graph.relate("wasAssociatedWith", { "prov:activity": whole, "prov:agent": softwareNode(graph, name, facts) });
  for (const file of basis?.shared ?? []) use(whole, fileNode(graph, file), file.template ? "template" : "shared");

  for (const { item, files, sidecars } of basis?.inputs ?? []) {
    for (const file of files) use(whole, fileNode(graph, file), item);
    for (const file of sidecars) use(whole, fileNode(graph, file), `${item} sidecar`);
  }
  if (exclusion) return;

  /** A joined run, a step or a marker. It takes what the activities `after` gave. */
  function part(name: unknown, attributes: Attributes, after: readonly string[], starter = whole): string {
    const activity = graph.node("activity", ["part", key, name], attributes);
    graph.relate("wasStartedBy", { "prov:activity": activity, "prov:starter": starter });
    for (const informant of after)
      graph.relate("wasInformedBy", { "prov:informed": activity, "prov:informant": informant });
    return activity;
  }
  /** Returns the last step on each data type. */
  function addSteps(steps: readonly DoneStep[], starter: string, ...names: string[]): Map<string, string[]> {
    const lastOn = new Map<string, string[]>();
    for (const step of steps) {
      const { position, on, back_end, facts } = step;
      const attributes = {
        ...typed("fornix:Step"),
        ...describe(step),
        ...own({ position, on, back_end, facts, seconds: step.seconds }),
      };
      lastOn.set(on, [part([position, on, ...names], attributes, lastOn.get(on) ?? [], starter)]);
    }
    return lastOn;
  }
  const lastOn = addSteps(listDoneSteps(attempt), whole);
  const usedRuns = listJoinedRuns(attempt).flatMap(({ name, steps, ...facts }) => {
    const activity = part({ run: name }, { ...typed("fornix:JoinedRun"), "prov:label": name, ...own(facts) }, []);
    return facts.excluded === null ? [{ activity, lastOn: addSteps(steps, activity, name) }] : [];
  });
  const leftOut = listLeftOut(attempt);
  for (const recipe of recipesOf(attempt)) {
    const { marker, data_type: on, items, regions, transforms } = recipe;
    const attributes = { ...typed("fornix:Marker"), ...describe(marker), ...own({ on, back_end: backEndOf(marker) }) };
    const after = lastOn.get(on) ?? usedRuns.flatMap((each) => each.lastOn.get(on) ?? each.activity);
    const activity = part([marker.name, on], attributes, after);
    const result = resultNode(graph, attempt, recipe);
    graph.relate("wasGeneratedBy", { "prov:entity": result, "prov:activity": activity });
    const derive = (source: string, role: string): void => {
      use(whole, source, role);
      graph.relate("wasDerivedFrom", { "prov:generatedEntity": result, "prov:usedEntity": source });
    };
    const sources = (basis?.inputs ?? []).filter((input) => items.includes(input.item) && !leftOut.has(input.run));
    for (const { item, files, sidecars } of sources) {
      for (const file of files) derive(fileNode(graph, file), item);
      for (const file of sidecars) derive(fileNode(graph, file), `${item} sidecar`);
    }
    for (const region of regions)
      derive(
        graph.node("entity", ["regions", region], {
          ...typed("fornix:Regions"),
          "prov:label": region.name,
          ...own(region),
        }),
        region.kind,
      );
    for (const transform of transforms)
      derive(
        graph.node("entity", ["transform", transform], { ...typed("fornix:Transform"), ...own(transform) }),
        "transform",
      );
  }
}

export function provenanceToProv({ features, attempts }: Provenance): object {
  const document: Record<string, Record<string, unknown>> = { prefix: { fornix: "urn:fornix:" } };
  const digest = (key: unknown): string => sha256(JSON.stringify(key)).slice(0, 24);
  const graph: Graph = {
    node(kind, key, attributes) {
      const id = `fornix:${String(key[0])}-${digest(key)}`;
      (document[kind] ??= {})[id] = attributes;
      return id;
    },
    relate: (relation, attributes) =>
      void ((document[relation] ??= {})[`_:r${digest([relation, attributes])}`] = attributes),
  };
  for (const attempt of attempts) {
    if (attempt.run) addAttempt(graph, attempt, attempt.run);
    for (const feature of attempt.features) {
      const definition = features.find(({ id }) => id === feature.id)?.metadata;
      const collection = graph.node("entity", ["feature", feature.id], {
        ...typed("prov:Collection"),
        "prov:label": feature.name,
        ...own({ definition }),
      });
      graph.relate("hadMember", { "prov:collection": collection, "prov:entity": resultNode(graph, attempt, feature) });
    }
  }
  return document;
}
