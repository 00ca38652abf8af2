/** Makes one element of the runs that agree in all keys but those that are joined over. */
import { problem } from "@fornix/components";
import {
  type Call,
  compareElements,
  type DataFile,
  type DataItem,
  type Element,
  elementId,
  type Join,
  type ListElementsResponse,
  quotedName,
  type ResolveElementResponse,
  type Selector,
} from "@fornix/contracts";
import { badInput, required, suggest } from "@fornix/errors";
import type { SoundParts } from "@fornix/pipeline";
import type { JoinRule, Report } from "./plan.js";

/** The data grabber's two answers about a study's elements. */
export interface ElementSource {
  /** Lists at least the elements that start with one of the `prefixes`, and all if there is none. */
  readonly list: (prefixes: readonly Selector[]) => AsyncIterable<ListElementsResponse>;
  readonly resolve: (element: Element, items: DataItem[], call: Call) => Promise<ResolveElementResponse>;
}

export function checkJoin(written: SoundParts["join"], keys: readonly string[], report: Report): JoinRule | undefined {
  if (!written) return undefined;
  for (const key of written.over.filter((each) => !keys.includes(each))) {
    report(["join"], problem([], `The elements have no key "${key}" to join over. ${suggest(key, keys)}`));
  }
  const over = keys.filter((key) => written.over.includes(key));
  if (over.length === keys.length)
    report(["join"], problem([], `It would leave the elements no key. Keep one of ${keys.join(", ")}.`));
  return { over, minTime: written.min_time ?? 0, runKeys: keys };
}

/** As it is recorded. */
export const describeJoin = ({ over, minTime }: JoinRule): { over: string[]; min_time: number | null } => ({
  over: [...over],
  min_time: minTime || null,
});

/** The keys of a pipeline's elements, given those of its data grabber. */
export const keysAfter = (join: JoinRule | undefined, keys: readonly string[]): string[] =>
  keys.filter((key) => !join?.over.includes(key));

/** Text in order, with its numbers by value: 2 before 10. The same in every locale. */
function compareValues(a: string, b: string): number {
  const width = Math.max(a.length, b.length);
  const [x, y] = [a, b].map((value) => value.replace(/\d+/g, (digits) => digits.padStart(width, "0")));
  return x === y ? Number(a > b) - Number(a < b) : x < y ? -1 : 1;
}

function compareRuns(a: Element, b: Element): number {
  return a.entities.reduce((order, { value }, i) => order || compareValues(value, b.entities[i].value), 0);
}

/** The joined elements of a study whose elements are runs. Each of their files says whose it is. */
export function joinElements(runs: ElementSource, { over, runKeys }: JoinRule): ElementSource {
  const joined = ({ entities }: Element): Element => ({ entities: entities.filter(({ key }) => !over.includes(key)) });
  /** The values after the first key that is joined over are not a prefix of any run. */
  const usable = runKeys.findIndex((key) => over.includes(key));
  const known = new Map<string, Element[]>();
  let listedAll: Promise<unknown> | undefined;

  async function listJoined(prefixes: readonly Selector[]): Promise<ListElementsResponse> {
    const groups = new Map<string, Element[]>();
    const [leftOut, warnings] = [new Map<string, ListElementsResponse["leftOut"][number]>(), [] as string[]];
    const asked = usable > 0 ? prefixes.map(({ values }) => ({ values: values.slice(0, usable) })) : [];
    for await (const listed of runs.list(asked)) {
      for (const run of listed.elements) {
        const id = elementId(joined(run));
        if (!groups.get(id)?.push(run)) groups.set(id, [run]);
      }
      for (const outcome of listed.leftOut) {
        const element = joined(required(outcome.element, "The element"));
        leftOut.set(elementId(element), { ...outcome, element });
      }
      warnings.push(...listed.warnings);
    }
    for (const [id, group] of groups) known.set(id, group.sort(compareRuns));
    return {
      elements: [...groups.values()].map(([first]) => joined(first)).sort(compareElements),
      // An element that has other runs goes on without this one, of which the data grabber has warned.
      leftOut: [...leftOut].flatMap(([id, outcome]) => (groups.has(id) ? [] : [outcome])),
      warnings,
    };
  }

  /** A gateway that takes over a part of another's run has listed nothing yet. */
  async function findRuns(element: Element): Promise<Element[]> {
    if (!known.has(elementId(element))) {
      await (listedAll ??= listJoined([]).catch((error: unknown) => {
        listedAll = undefined;
        throw error;
      }));
    }
    const found = known.get(elementId(element));
    if (!found) throw badInput(`The data grabber finds no run of ${quotedName(element)}.`);
    return found;
  }

  return {
    async *list(prefixes) {
      yield await listJoined(prefixes);
    },
    async resolve(element, items, call) {
      const all: ResolveElementResponse = { files: [], absent: [] };
      for (const run of await findRuns(element)) {
        const { files, absent } = await runs.resolve(run, items, call);
        all.files.push(...files.map((file) => ({ ...file, run })));
        all.absent.push(...absent);
      }
      return all;
    },
  };
}

/** The files of a joined element, as the markers service takes them. */
export function joinRequest(files: readonly DataFile[], { minTime }: JoinRule): Join {
  const runs = new Map<string, Join["runs"][number]>();
  for (const { run, ...file } of files) {
    const element = required(run, "The file's run");
    if (!runs.get(elementId(element))?.files.push(file)) runs.set(elementId(element), { element, files: [file] });
  }
  return { runs: [...runs.values()], minTime };
}
