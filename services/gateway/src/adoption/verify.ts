/** Decides whether junifer's results are those that the pipeline would give. It changes nothing. */
import {
  assembleTables,
  type Axes,
  type Call,
  compareElements,
  type Element,
  elementId,
  type Feature,
  quotedName,
  type Result,
} from "@fornix/contracts";
import { asFornixError, badRequest, listSome, required } from "@fornix/errors";
import type { SharedFile } from "@fornix/provenance";
import type { RunContext } from "../element.js";
import { locate } from "../inputs.js";
import { inParallel } from "../parallel.js";
import type { PlannedMarker } from "../plan.js";
import type { Study } from "../study.js";
import { compareValues, type Conversion, planConversion } from "./agreement.js";
import { compareDefinitions } from "./definition.js";
import { recompute, type Recomputed } from "./recompute.js";
import { resultKey, type Source } from "./sources.js";

/** How many elements of each feature are computed again. That shows the method to be the same, at little cost. */
const SAMPLE_SIZE = 5;

const MAX_SHOWN = 10;

/** One of junifer's features that agrees with one of the pipeline's. */
export interface Verified {
  readonly theirs: Feature;
  readonly ours: Feature;
  readonly marker: PlannedMarker;
  readonly sources: readonly Source[];
  /** By id. */
  readonly compared: ReadonlyMap<string, Element>;
  readonly largestDifference: number;
  /** The pipeline's. */
  readonly axes: Axes;
  /** By the axes of each source. */
  readonly conversions: ReadonlyMap<Axes, Conversion>;
  readonly templates: readonly SharedFile[];
}

type Candidate = Pick<Verified, "theirs" | "ours" | "marker" | "sources">;

function refuseIfAny(differences: readonly string[]): void {
  if (differences.length === 0) return;
  const more = differences.length > MAX_SHOWN ? [`and ${differences.length - MAX_SHOWN} more`] : [];
  throw badRequest(
    [
      "Nothing was adopted or stored, since junifer's results cannot be shown to agree with this pipeline's:",
      ...[...differences.slice(0, MAX_SHOWN), ...more].map((line) => `  ${line}`),
      "Correct the pipeline, or compute all elements without --adopt. To adopt only the other features, take these markers out for one run.",
    ].join("\n"),
  );
}

function pairUp(all: readonly Source[], { plan }: Study): Candidate[] {
  const features = [...new Map(all.map(({ feature }) => [feature.id, feature])).values()];
  return plan.markers.flatMap((marker) =>
    marker.features.flatMap((ours) =>
      features
        .filter(({ name }) => name === ours.name)
        .map((theirs) => ({ theirs, ours, marker, sources: all.filter(({ feature }) => feature.id === theirs.id) })),
    ),
  );
}

/** The element's files that these markers need, unless the data grabber lacks some. */
export async function locateIfPresent(
  ...given: Parameters<typeof locate>
): Promise<Awaited<ReturnType<typeof locate>> | undefined> {
  try {
    return await locate(...given);
  } catch (error) {
    if (asFornixError(error).kind !== "bad-input") throw error;
    return undefined;
  }
}

/**
 * The first, the last and evenly spaced others of those that have data. So is any that junifer stored under two ids,
 * since only one of the two results can stay. After several steps it is all of them: junifer records only the last, and
 * an earlier one may differ in a rule, such as a threshold for scrubbing, that few elements meet.
 */
async function chooseSample(
  { ours, marker, sources }: Candidate,
  twice: ReadonlySet<string>,
  study: Study,
  call: Call,
): Promise<Element[]> {
  const all = sources.flatMap(({ elements }) => elements).sort(compareElements);
  const present: Element[] = [];
  for (const element of all) if (await locateIfPresent(element, [marker], study, call)) present.push(element);
  const spaced = Array.from({ length: SAMPLE_SIZE }, (_, i) =>
    present.at(Math.round((i * (present.length - 1)) / (SAMPLE_SIZE - 1))),
  );
  const { steps } = required(
    study.plan.recorded.recipes.find(({ id }) => id === ours.id),
    "The feature's recipe",
  );
  const chosen = new Set(steps.length > 1 ? present : spaced);
  return all.filter((element) => chosen.has(element) || twice.has(resultKey(ours.name, element)));
}

function findRepeated(sources: readonly Source[]): Set<string> {
  const [seen, twice] = [new Set<string>(), new Set<string>()];
  for (const { feature, elements } of sources)
    for (const key of elements.map((element) => resultKey(feature.name, element)))
      (seen.has(key) ? twice : seen).add(key);
  return twice;
}

/** What the comparisons of one candidate have shown so far. */
interface Trial extends Candidate {
  readonly compared: Verified["compared"];
  largestDifference: number;
  model?: Pick<Verified, "axes" | "conversions" | "templates">;
}

/** Every source's labels are checked, also of the elements that are not compared. */
function planConversions({ ours, sources }: Trial, result: Result, differences: string[]): Map<Axes, Conversion> {
  const conversions = new Map<Axes, Conversion>();
  for (const [axes, { path }] of new Map(sources.map((source) => [source.axes, source]))) {
    const conversion = planConversion(axes, result);
    if (typeof conversion === "string") differences.push(`${ours.name} in ${path}: ${conversion}`);
    else conversions.set(axes, conversion);
  }
  return conversions;
}

/** Gives the differences. */
async function compareElement(
  trial: Trial,
  element: Element,
  recomputed: Recomputed,
  { services }: Study,
  call: Call,
): Promise<string[]> {
  const subject = `${trial.ours.name} of ${quotedName(element)}`;
  const ours = recomputed.results.get(trial.ours.name);
  if (!ours) return [`${subject} cannot be computed again: ${recomputed.reason}`];
  const differences: string[] = [];
  trial.model ??= {
    axes: ours.axes,
    conversions: planConversions(trial, ours, differences),
    templates: recomputed.templates,
  };
  const { path, axes } = required(
    trial.sources.find(({ elements }) => elements.includes(element)),
    "The source",
  );
  const convert = trial.model.conversions.get(axes);
  if (!convert) return differences;
  for await (const { result } of assembleTables(
    services.storage.readFeature({ path, feature: trial.theirs.id, element }, call),
  )) {
    const { largestDifference, disagreement } = compareValues(convert(result.values), ours);
    trial.largestDifference = Math.max(trial.largestDifference, largestDifference);
    if (disagreement) differences.push(`${subject}: ${disagreement}`);
  }
  return differences;
}

/** Throws, with what differs, unless all agree. Definitions are compared first, since that reads no voxel. */
export async function verifySources(
  sources: readonly Source[],
  context: Omit<RunContext, "checkStaleness">,
  jobs: number,
  call: Call,
): Promise<Verified[]> {
  const { study } = context;
  const twice = findRepeated(sources);
  const trials: Trial[] = [];
  const differences: string[] = [];
  for (const candidate of pairUp(sources, study)) {
    const { theirs, ours } = candidate;
    for (const each of await compareDefinitions(theirs, ours, study, call)) differences.push(`${ours.name}: ${each}`);
    const sample = await chooseSample(candidate, twice, study, call);
    const compared = new Map(sample.map((element) => [elementId(element), element]));
    if (compared.size === 0) {
      const names = listSome(
        candidate.sources.flatMap(({ elements }) => elements.map(quotedName)),
        3,
      );
      differences.push(`${ours.name}: the data grabber has none of its elements (${names}), so none can be compared`);
    }
    trials.push({ ...candidate, compared, largestDifference: 0 });
  }
  refuseIfAny(differences);

  async function examine(id: string, own: Call): Promise<string[]> {
    const due = trials.flatMap((trial) => {
      const element = trial.compared.get(id);
      return element ? [{ trial, element }] : [];
    });
    const markers = [...new Set(due.map(({ trial }) => trial.marker))];
    const recomputed = await recompute({ element: due[0].element, markers }, context, own);
    const found = [];
    for (const { trial, element } of due) found.push(...(await compareElement(trial, element, recomputed, study, own)));
    return found;
  }
  const ids = new Set(trials.flatMap(({ compared }) => [...compared.keys()]));
  for await (const progress of inParallel([...ids], jobs, call, examine))
    if ("ended" in progress) differences.push(...progress.ended);
  refuseIfAny(differences.sort());
  return trials.map(({ model, ...trial }) => ({ ...trial, ...required(model, "A recomputed result") }));
}
