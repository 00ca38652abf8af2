/** Reads the answer of Compute, which has a group for each branch: its results and then a trace, or a failure. */
import type { BranchFailure, ComputeResponse, ResultPart, Trace } from "@fornix/contracts";
import { required } from "@fornix/errors";
import type { PlannedMarker } from "./plan.js";

/** How a group ended. It has either a trace or a failure. */
export interface Group {
  readonly markers: readonly PlannedMarker[];
  readonly trace?: Trace;
  readonly failure?: BranchFailure;
}

export interface BufferedGroup extends Group {
  readonly results: readonly ResultPart[];
}

/** The results as they come, and then how the group ended. */
export type StreamedGroup = AsyncGenerator<ResultPart, Group>;

/** The most that is buffered of one answer. So little can be stored while the next element has the memory. */
const MAX_BUFFERED_BYTES = 2 * 2 ** 20;

const byteLength = ({ part }: ResultPart): number =>
  part?.$case === "values" ? part.values.length : part?.$case === "frame" ? part.frame.values.length : 0;

/** What is on no branch is under the empty name. */
export function markersByBranch(markers: readonly PlannedMarker[]): Map<string, PlannedMarker[]> {
  const branches = new Map<string, PlannedMarker[]>();
  for (const planned of markers) {
    const { branch = "" } = planned.marker;
    branches.set(branch, [...(branches.get(branch) ?? []), planned]);
  }
  return branches;
}

/** Gives the groups that fit in the buffer. Each of the others goes to `passOn`, which must read it to its end. */
export async function receiveGroups(
  answer: AsyncIterable<ComputeResponse>,
  markers: readonly PlannedMarker[],
  passOn: (group: StreamedGroup) => Promise<void>,
): Promise<BufferedGroup[]> {
  const awaited = markersByBranch(markers);
  const responses = answer[Symbol.asyncIterator]();

  function takeMarkers(branch = ""): PlannedMarker[] {
    const own = required(awaited.get(branch), `A marker for the answer's branch "${branch}"`);
    awaited.delete(branch);
    return own;
  }

  /** Gives what was `buffered` of it first, and lets go of that. */
  async function* readGroup(buffered: ResultPart[] = []): StreamedGroup {
    yield* buffered.splice(0);
    for (;;) {
      const next = await responses.next();
      const { part } = required(next.done ? undefined : next.value, "The end of the markers' answer");
      if (part?.$case === "result") yield part.result;
      if (part?.$case === "trace") return { markers: takeMarkers(part.trace.branch), trace: part.trace };
      if (part?.$case === "failure") return { markers: takeMarkers(part.failure.branch), failure: part.failure };
    }
  }

  const groups: BufferedGroup[] = [];
  let freeBytes = MAX_BUFFERED_BYTES;
  async function receiveGroup(): Promise<void> {
    const [group, results] = [readGroup(), [] as ResultPart[]];
    for (let bytes = 0; bytes <= freeBytes;) {
      const next = await group.next();
      if (next.done) {
        freeBytes -= bytes;
        return void groups.push({ ...next.value, results: next.value.trace ? results : [] });
      }
      results.push(next.value);
      bytes += byteLength(next.value);
    }
    await passOn(readGroup(results));
  }

  try {
    while (awaited.size > 0) await receiveGroup();
    // The call may still fail, and would count as cancelled if it were left here.
    while (!(await responses.next()).done);
    return groups;
  } finally {
    await responses.return?.();
  }
}
