/** `collect` where the data is out of reach: merges the elements' files that are there, and leaves nothing out. */
import { interpretSelectors } from "@fornix/components";
import {
  type Call,
  CollectRequest,
  type Element,
  elementId,
  ElementState,
  Outcome,
  type Problem,
  type RunEvent,
  RunPlan,
  type RunRequest,
  type Selector,
} from "@fornix/contracts";
import { asFornixError, counted, listSome, required } from "@fornix/errors";
import { parsePipeline, soundParts } from "@fornix/pipeline";
import { readHistory } from "@fornix/provenance";
import { compilePart } from "./compile-part.js";
import { type Events, outcomeEvent, problemEvent, warningEvent } from "./events.js";
import { collect, selectElements } from "./maintenance.js";
import { checkStoreReleases } from "./mixed-releases.js";
import { withStudy } from "./open-study.js";
import type { Services } from "./plan.js";
import { select } from "./selection.js";
import type { Study } from "./study.js";

/** The data grabbers' parameters that say where the data lies. */
const PLACES = ["datadir", "rawdir", "freesurfer_dir", "fetch"];

/** Why the elements cannot be listed. Nothing if they can, or if the fault is in how the data grabber is written. */
async function findObstacle(request: RunRequest, services: Services, call: Call): Promise<string | undefined> {
  const errors: Problem[] = [];
  try {
    for await (const { event } of selectElements(request, services, call))
      if (event?.$case === "problem" && !event.problem.warning) errors.push(event.problem);
    return undefined;
  } catch (error) {
    const { kind, message } = asFornixError(error);
    if (!["bad-request", "bad-input", "unavailable"].includes(kind)) return undefined;
    if (errors.length === 0) return message;
    return errors.find(({ path }) => PLACES.includes(path.at(-1) ?? ""))?.message;
  }
}

/** A selector may name an element whose job left no file. That must not hold up the others, nor select another. */
function selectFound(
  found: readonly Element[],
  selectors: readonly Selector[],
  keys: readonly string[],
): { elements: readonly Element[]; warnings: readonly string[] } {
  const listed = { elements: found, leftOut: [] };
  const readings = interpretSelectors(selectors, found, keys);
  const met = readings.flatMap(({ selector, demand, doubtful }) => (demand && !doubtful ? [selector] : []));
  if (met.length === 0 || met.length === readings.length) return select(listed, selectors, keys);
  const unmet = readings.flatMap(({ selector, demand, doubtful }) =>
    demand && !doubtful ? [] : [`"${selector.values.join(",")}"`],
  );
  return {
    elements: select(listed, met, keys).elements,
    warnings: [`No file was found for ${counted(unmet.length, "selector")}: ${listSome(unmet)}.`],
  };
}

/** Returns nothing, and has done nothing, if there is no result to collect. */
async function* collectUnchecked(
  { pipeline: sent, options }: RunRequest,
  obstacle: string,
  services: Services,
  call: Call,
): AsyncGenerator<RunEvent, { location: string } | undefined> {
  const pipeline = required(sent, "The pipeline");
  const { part, problems } = await compilePart("storage", pipeline, services, call);
  if (!part) return undefined;
  const storage = part.component;
  const { attempts } = await readHistory(services.storage, { store: { place: { $case: "storage", storage } } }, call);
  if (attempts.every(({ failure }) => failure !== undefined)) return undefined;
  const found = [...new Map(attempts.map(({ element }) => [elementId(element), element])).values()];
  const elementKeys = found[0].entities.map(({ key }) => key);
  const written = soundParts(parsePipeline(pipeline.text).value).elements ?? [];
  const selectors = options?.selectors.length ? options.selectors : written.map((values) => ({ values }));
  const { elements, warnings: ofSelectors } = selectFound(found, selectors, elementKeys);
  yield* problems.map(problemEvent);
  yield warningEvent(
    `The data is out of reach, so gaps and staleness could not be checked, and the files that are there are merged as they are. ${obstacle}`,
  );
  yield* ofSelectors.map(warningEvent);

  // eslint-disable-next-line @typescript-eslint/require-await -- the contract takes a stream, and all of it is at hand
  async function* requests(): AsyncGenerator<CollectRequest> {
    yield CollectRequest.create({ storage, elementCount: elements.length, reportOtherFiles: selectors.length === 0 });
    for (const element of elements) yield CollectRequest.create({ elements: [element] });
  }
  const { location, gaps, warnings } = await services.storage.collect(requests(), call);
  yield { event: { $case: "plan", plan: RunPlan.create({ elementKeys, elements: elements.length }) } };
  const reasons = new Map([
    ...attempts.map(({ element, failure }) => [elementId(element), failure] as const),
    ...gaps.map(({ element, reason }) => [element && elementId(element), reason] as const),
  ]);
  for (const element of elements) {
    const reason = reasons.get(elementId(element));
    const state = reason === undefined ? ElementState.STORED : ElementState.PENDING;
    yield outcomeEvent(Outcome.create({ element, state, reason }));
  }
  yield* [...warnings, ...(await checkStoreReleases(services.storage, location, call))].map(warningEvent);
  return { location };
}

/** Collects against the study if that can be opened. Until that is known, the pipeline's problems are held back. */
export async function* collectResults(request: RunRequest, services: Services, call: Call): Events {
  const progress = { isOpen: false };
  const held: RunEvent[] = [];
  function use(study: Study): Events {
    progress.isOpen = true;
    return collect(study, call);
  }
  const events = withStudy(request, services, call, use, false);
  try {
    for (;;) {
      const next = await events.next();
      if (!next.done) held.push(next.value);
      if (progress.isOpen) yield* held.splice(0);
      if (next.done) return next.value;
    }
  } catch (error) {
    call.signal.throwIfAborted();
    const obstacle = progress.isOpen ? undefined : await findObstacle(request, services, call);
    const summary = obstacle === undefined ? undefined : yield* collectUnchecked(request, obstacle, services, call);
    if (summary) return { ...summary, unchecked: true };
    yield* held;
    throw error;
  } finally {
    await events.return({});
  }
}
