/** Builds the record of each of an element's groups: its outcome, its features, and the inputs that it depends on. */
import {
  type Call,
  type DataFile,
  dataPaths,
  type Element,
  type ElementRecord,
  ElementState,
  itemName,
  Outcome,
} from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { type Input, PROVENANCE_VERSION, type RecordedInputs } from "@fornix/provenance";
import { observeStage } from "@fornix/rpc/telemetry";
import { secondsSince } from "./events.js";
import type { Group } from "./groups.js";
import { identify, locate, sharedFiles } from "./inputs.js";
import { failureOutcome } from "./outcomes.js";
import { featuresOf } from "./plan.js";
import type { Study } from "./study.js";

export interface StageTimer {
  run<T>(stage: string, work: (call: Call) => Promise<T>): Promise<T>;
  /** By stage. One that has not ended counts until now. */
  seconds(): Record<string, number>;
}

export function createStageTimer(call: Call): StageTimer {
  const stages = new Map<string, { started: number; seconds?: number }>();
  return {
    run(name, work) {
      const started = performance.now();
      stages.set(name, { started });
      return observeStage(name, call, work).finally(() =>
        stages.set(name, { started, seconds: secondsSince(started) }),
      );
    },
    seconds: () =>
      Object.fromEntries([...stages].map(([name, { started, seconds }]) => [name, seconds ?? secondsSince(started)])),
  };
}

/** An element whose files are ready to be read. */
export interface OpenElement {
  readonly element: Element;
  readonly files: DataFile[];
  /** By path, the git-annex keys of the files that were fetched. */
  readonly keys: ReadonlyMap<string, string>;
  readonly timer: StageTimer;
  readonly study: Study;
  readonly call: Call;
}

export type GroupRecord = Partial<ElementRecord> & { readonly outcome: Outcome };

const needs = ({ markers }: Group, item: string): boolean => markers.some(({ items }) => items.includes(item));

/** Identifies the files of these groups, once for all of them. A failure depends on none. */
export async function digestInputs(groups: readonly Group[], open: OpenElement): Promise<Input[]> {
  const { element, keys, timer, study, call } = open;
  const recorded = groups.filter(({ failure }) => !failure || failure.excluded);
  if (recorded.length === 0) return [];
  const files = open.files.filter(({ item }) => item && recorded.some((group) => needs(group, itemName(item))));
  const digests = recorded.flatMap(({ trace }) => trace?.inputs ?? []);
  const inputs = await timer.run("digesting", (own) => identify(files, { digests, keys }, study.services, own));
  // If a file has changed, its digest might be of other content than the results were made from.
  const markers = recorded.flatMap((group) => group.markers);
  const { files: now } = await locate(element, markers, study, call);
  const changed = files.find(
    ({ path, version }) => !now.some((each) => each.path === path && each.version === version),
  );
  if (changed) throw badInput(`${changed.path} changed while it was being used. Run again once it is complete.`);
  return inputs;
}

export function buildRecord(
  group: Group,
  inputs: readonly Input[],
  { element, files, timer }: OpenElement,
): GroupRecord {
  const { trace, failure } = group;
  const features = featuresOf(group.markers);
  const stages = timer.seconds();
  const seconds = Math.round(1000 * Object.values(stages).reduce((sum, each) => sum + each)) / 1000;
  // A trace may also list a file that only another branch needs.
  const elementPaths = new Set(files.flatMap((file) => [...dataPaths(file), ...file.sidecars]));
  const basis: RecordedInputs = {
    version: PROVENANCE_VERSION,
    inputs: inputs.filter(({ item }) => needs(group, item)),
    shared: trace ? sharedFiles(trace, inputs).filter(({ path }) => !elementPaths.has(path)) : [],
    seconds: stages,
  };
  if (!failure) {
    const { warnings, notices } = trace ?? {};
    const outcome = Outcome.create({ element, state: ElementState.STORED, warnings, notices, seconds });
    return { outcome, features, trace, basis };
  }
  const outcome = { ...failureOutcome(element, features, failure), seconds };
  // `withdrawn` is for a storage service that knows no exclusions.
  return failure.excluded ? { outcome, basis, withdrawn: features.map(({ id }) => id) } : { outcome };
}
