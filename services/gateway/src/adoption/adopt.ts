/**
 * `--adopt`: stores junifer's values again under the pipeline's features, once they are shown to agree. They are written
 * like any result, so they are backed up, locked, resumed and collected like any.
 */
import {
  assembleTables,
  type Call,
  type Element,
  elementId,
  elementName,
  ElementState,
  Outcome,
  outliving,
  quotedName,
  type Result,
  resultParts,
  type RunEvent,
  shapeOn,
} from "@fornix/contracts";
import { counted, listSome, required } from "@fornix/errors";
import { type Adoption, PROVENANCE_VERSION, type RecordedInputs, storagePolicy } from "@fornix/provenance";
import type { RunContext } from "../element.js";
import { warningEvent } from "../events.js";
import { identify } from "../inputs.js";
import { inParallel } from "../parallel.js";
import type { Study } from "../study.js";
import { writeRecord } from "../write.js";
import { TOLERANCE } from "./agreement.js";
import { findSources, type Source } from "./sources.js";
import { locateIfPresent, type Verified, verifySources } from "./verify.js";

/** Each element's file tells of its backup. */
const MAX_STORAGE_WARNINGS = 3;

/** Each element's record names so many of the compared ones, lest the records grow with the cohort. */
const MAX_NAMED = 10;

interface Converted {
  readonly verified: Verified;
  readonly result: Result;
}

function recordAdoption({ theirs, ours, compared, largestDifference }: Verified, element: Element): Adoption {
  const named: string[] = [];
  for (const each of compared.values()) if (named.push(elementName(each)) === MAX_NAMED) break;
  return {
    feature: ours.name,
    junifer_id: theirs.id,
    junifer_definition: theirs.metadata ?? {},
    recomputed: compared.has(elementId(element)),
    compared_elements: named,
    compared_count: compared.size,
    tolerance: TOLERANCE,
    largest_difference: largestDifference,
  };
}

/** The inputs are those of today, so that a later change makes the results stale. Absent ones do when they appear. */
async function writeAdopted(
  element: Element,
  converted: readonly Converted[],
  study: Study,
  call: Call,
): Promise<string[]> {
  const verified = converted.map((each) => each.verified);
  const inputs = new Map<string, RecordedInputs["inputs"][number]>();
  for (const marker of new Map(verified.map(({ marker }) => [marker.items.join(), marker])).values()) {
    const located = await locateIfPresent(element, [marker], study, call);
    for (const input of located ? await identify(located.files, {}, study.services, call) : [])
      inputs.set(input.item, input);
  }
  const basis: RecordedInputs = {
    version: PROVENANCE_VERSION,
    inputs: [...inputs.values()],
    shared: [...new Map(verified.flatMap(({ templates }) => templates).map((file) => [file.path, file])).values()],
    seconds: {},
    adopted: verified.map((each) => recordAdoption(each, element)),
  };
  const outcome = Outcome.create({ element, state: ElementState.STORED });
  const record = { outcome, features: verified.map(({ ours }) => ours), basis, adopted: true };
  return writeRecord(
    record,
    converted.flatMap(({ result }) => [...resultParts(result)]),
    study,
    call,
  );
}

/** One file's results are streamed, a feature at a time. Those of an element's own file make one record. */
async function adoptFile(
  sources: readonly (readonly [Source, Verified])[],
  study: Study,
  call: Call,
): Promise<string[]> {
  const warnings: string[] = [];
  let waiting: { element: Element; converted: Map<string, Converted> } | undefined;
  async function flush(): Promise<void> {
    if (waiting) warnings.push(...(await writeAdopted(waiting.element, [...waiting.converted.values()], study, call)));
    waiting = undefined;
  }
  for (const [{ path, feature, axes: theirs, elements }, verified] of sources) {
    const wanted = new Set(elements.map(elementId));
    const convert = required(verified.conversions.get(theirs), "The conversion");
    for await (const { element, result } of assembleTables(
      study.services.storage.readFeature({ path, feature: feature.id }, call),
    )) {
      if (!wanted.has(elementId(element))) continue;
      if (waiting && elementId(waiting.element) !== elementId(element)) await flush();
      const [values, { axes }] = [convert(result.values), verified];
      waiting ??= { element, converted: new Map() };
      const shape = shapeOn(axes, values.length);
      waiting.converted.set(feature.name, { verified, result: { ...result, axes, shape, values } });
    }
  }
  await flush();
  return warnings;
}

function describeAdopted({ ours, sources, compared, largestDifference }: Verified): string {
  const count = sources.reduce((sum, { elements }) => sum + elements.length, 0);
  return (
    `Adopted junifer's ${ours.name} for ${counted(count, "element")}. Computed again, ${listSome([...compared.values()].map(quotedName))} ` +
    `differed by at most ${Number(largestDifference.toPrecision(2))}${count > compared.size ? "; the others were not compared" : ""}.`
  );
}

export async function* adopt(
  context: Omit<RunContext, "checkStaleness">,
  jobs: number,
  call: Call,
): AsyncGenerator<RunEvent> {
  const { study } = context;
  const { plan, services } = study;
  const { uri, singleOutput } = storagePolicy(plan.recorded.storage);
  const sources = await findSources(study, call);
  if (sources.length === 0) {
    yield warningEvent(`There is nothing to adopt: ${uri} has no results of junifer's under this pipeline's names.`);
    return;
  }
  const verified = await verifySources(sources, context, jobs, call);
  const files = new Map<string, [Source, Verified][]>();
  for (const each of verified)
    for (const source of each.sources) files.set(source.path, [...(files.get(source.path) ?? []), [source, each]]);
  const warnings: string[] = [];
  try {
    // The collected file comes last, since its results go into the elements' files.
    for (const isStore of [false, true]) {
      const some = [...files].filter(([path]) => (path === uri) === isStore);
      for await (const progress of inParallel(some, jobs, call, ([, own], each) => adoptFile(own, study, each)))
        if ("ended" in progress) for (const warning of progress.ended) warnings.push(warning);
    }
  } finally {
    warnings.push(...(await services.storage.commit({ storage: plan.storage }, outliving(call))).warnings);
  }
  yield* verified.map(describeAdopted).map(warningEvent);
  yield* warnings.slice(0, MAX_STORAGE_WARNINGS).map(warningEvent);
  if (warnings.length > MAX_STORAGE_WARNINGS)
    yield warningEvent(`Storage gave ${counted(warnings.length - MAX_STORAGE_WARNINGS, "more such warning")}.`);
  if (!singleOutput)
    yield warningEvent(`The adopted results are in the elements' files. \`fornix collect\` brings them into ${uri}.`);
}
