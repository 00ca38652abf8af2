/** From a pipeline's text to a plan, or to all that is wrong with it. */
import { problem, readSettings } from "@fornix/components";
import { type Call, itemName, type Pipeline, type Problem } from "@fornix/contracts";
import { withRegions } from "@fornix/extensions";
import { outlineProblems, parsePipeline, type SoundParts, soundParts } from "@fornix/pipeline";
import { surfaceOfItem } from "@fornix/regions";
import { assemblePlan } from "./assemble-plan.js";
import { checkMarkers, checkSteps, stepsBefore } from "./branches.js";
import { reportCautions } from "./cautions.js";
import { checksBy, type ComponentChecks } from "./components.js";
import { copyWarnings, findOwners, reportingOwners, servedRemedy } from "./extensions.js";
import { type CheckedMarker, defineFeatures } from "./features.js";
import { checkJoin } from "./join.js";
import { resolveLineage } from "./needs.js";
import type { Plan, Report, Services } from "./plan.js";
import { buildRegistry } from "./registry.js";
import { checkTemplateUses, findTemplateUses, type TemplateUse } from "./templates.js";
import { forRequests, oncePerTransform, registeredTransforms, warnOfSubstitutes } from "./transforms.js";

export interface Compiled {
  /** Undefined if any problem is an error. */
  readonly plan?: Plan;
  /** The templates' images that the plan takes. */
  readonly templates?: readonly TemplateUse[];
  readonly problems: readonly Problem[];
}

/** Of errors, and of warnings. Nobody reads more. */
const MAX_SHOWN = 200;

/** Only for `computing` must the outside programs, the templates and the built-in transforms be at hand. */
export async function compile(pipeline: Pipeline, services: Services, call: Call, computing = true): Promise<Compiled> {
  const document = parsePipeline(pipeline.text);
  if (document.problems.length > 0) return { problems: document.problems };
  const [errors, warnings] = [new Map<string, Problem>(), new Map<string, Problem>()];
  const note = (found: Problem): void =>
    void (found.warning ? warnings : errors).set(JSON.stringify([found.path, found.line, found.message]), found);
  const report: Report = (at, { path, ...rest }) =>
    note(document.locate({ ...rest, path: [...at.map(String), ...path] }));
  for (const each of [...readSettings().problems, ...document.remarks]) note(each);
  for (const each of outlineProblems(document.value)) report([], each);
  const errorCount = (): number => errors.size;
  const outline = soundParts(document.value);
  const planned = await compilePlan(outline, { pipeline, services, report, errorCount, call, computing });
  if (services.served) for (const each of servedRemedy(outline.with ?? [], [...errors.values()])) report([], each);
  const inOrder = (a: Problem, b: Problem): number => a.line - b.line || a.column - b.column;
  const problems = [warnings, errors].flatMap((found) => [...found.values()].sort(inOrder).slice(0, MAX_SHOWN));
  return errors.size > 0 ? { problems } : { ...planned, problems };
}

interface Compilation {
  readonly pipeline: Pipeline;
  readonly services: Services;
  readonly report: Report;
  readonly errorCount: () => number;
  readonly call: Call;
  readonly computing: boolean;
}

async function compilePlan(
  outline: SoundParts,
  { pipeline, services, report, errorCount, call, computing }: Compilation,
): Promise<Omit<Compiled, "problems"> | undefined> {
  const checks = (role: "datagrabber" | "preprocessing" | "markers" | "storage"): Promise<ComponentChecks> =>
    checksBy(services[role], pipeline, report, call, !computing);
  const datagrabber =
    outline.datagrabber && (await (await checks("datagrabber")).one(["datagrabber"], outline.datagrabber));
  const types = datagrabber && [...new Set(datagrabber.offers.map(({ dataType }) => dataType))];
  const steps = await checkSteps(outline, await checks("preprocessing"), types, report);
  const join = datagrabber && checkJoin(outline.join, datagrabber.elementKeys, report);
  const markerChecks = await checks("markers");
  const named = await checkMarkers(outline, steps, markerChecks, types, report);
  checkGraph(outline, named, markerChecks, report);
  const storage = outline.storage && (await (await checks("storage")).one(["storage"], outline.storage));
  if (!outline.register) return undefined;

  const earlierErrors = errorCount();
  const extended = withRegions(outline.register, services.extensions ?? []);
  const attached = { ...pipeline, files: [...pipeline.files, ...extended.files] };
  const reportEntry = reportingOwners(extended, report);
  const findSurface = (type: string): string =>
    surfaceOfItem(datagrabber?.offers.find((item) => itemName(item) === type));
  const wanted = {
    regions: [...steps, ...named].flatMap(({ needs, at, dataType }) =>
      needs.flatMap(({ what, path }) =>
        what?.$case === "region" ? [{ ...what.region, at: [...at, ...path], surface: findSurface(dataType) }] : [],
      ),
    ),
    transforms: await registeredTransforms(extended.register, attached, reportEntry),
    signal: call.signal,
  };
  const registered = await buildRegistry(extended.register, wanted, attached, reportEntry);
  // What the components need would only repeat a fault in other words. Names of regions depend on `register` alone.
  if (errorCount() > earlierErrors) return undefined;
  if (!datagrabber || !storage || earlierErrors > 0) {
    for (const checked of [...steps, ...named]) {
      const needs = checked.needs.filter(({ what }) => what?.$case === "region");
      await resolveLineage({ ...checked, needs }, { offers: [], steps: [], registry: registered, call }, report);
    }
    return undefined;
  }

  const supply = { offers: datagrabber.offers, registry: registered, call, computing };
  const reportNeed = oncePerTransform(report);
  const markers = await Promise.all(
    named.map(async (marker) => ({
      ...marker,
      lineage: await resolveLineage(marker, { ...supply, steps: stepsBefore(marker.branch, steps) }, reportNeed),
    })),
  );
  const used = steps.filter((step) => markers.some(({ lineage }) => lineage.steps.includes(step)));
  for (const { at } of steps) {
    if (!used.some((step) => step.at === at)) report(at, problem([], "No marker uses the result of this step.", true));
  }
  const registry = {
    regions: [...new Set(markers.flatMap(({ lineage }) => lineage.regions))],
    transforms: forRequests(markers.flatMap(({ lineage }) => lineage.transforms)),
  };
  warnOfSubstitutes(registry.transforms, report);
  const links = { transforms: registered.transforms, items: datagrabber.offers };
  const templates = [...new Set(markers.map(({ branch }) => branch))].flatMap((branch) =>
    findTemplateUses(
      stepsBefore(branch, used),
      markers.filter((marker) => marker.branch === branch),
      links,
      registry.regions,
    ),
  );
  await checkTemplateUses(templates, { links, served: services.served, computing, signal: call.signal }, report);
  const features = markers.flatMap((marker) =>
    defineFeatures(marker, datagrabber, join).map((feature) => ({ feature, at: marker.at })),
  );
  const taken = new Set<string>();
  for (const { feature, at } of features) {
    if (taken.has(feature.name))
      report(at, problem(["name"], `Two markers would both be stored as ${feature.name}. Give each its own \`name\`.`));
    taken.add(feature.name);
  }
  const extensions = [
    ...[datagrabber, ...used, ...markers, storage].flatMap((checked) => checked.extensions),
    ...(await findOwners(registry, extended)),
  ];
  for (const each of copyWarnings(pipeline, extensions)) report([], each);
  if (computing) reportCautions(markers, report);
  const { elements } = outline;
  const parts = { datagrabber, storage, join, steps: used, markers, registry, extensions, elements };
  return { plan: assemblePlan(pipeline, parts), templates };
}

/** Branches and joined runs need a markers service that knows them, and the runs a marker that can join them. */
function checkGraph(
  { join }: SoundParts,
  markers: readonly Omit<CheckedMarker, "lineage">[],
  { namedImages }: ComponentChecks,
  report: Report,
): void {
  const key = join ? "join" : markers.some(({ branch }) => branch) ? "branches" : undefined;
  if (key && !namedImages)
    return report([key], problem([], `The markers service does not know \`${key}\`. Its operator must upgrade it.`));
  for (const { at, component, dataType } of join ? markers.filter(({ joinable }) => !joinable) : []) {
    const message =
      `${component.kind} on ${dataType} cannot be computed over joined runs. Put it in a pipeline without \`join\`. ` +
      "An extension's marker can say how its runs are joined: see docs/extensions.md.";
    report(at, problem(["kind"], message));
  }
}
