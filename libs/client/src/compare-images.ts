/** Compares one element's image in two stores. Only a frame of each is in memory. */
import {
  type Call,
  decodeNumbers,
  type Element,
  type Gateway,
  type ReadFeatureResponse,
  type ResultHeader,
} from "@fornix/contracts";
import { required } from "@fornix/errors";
import { createValueComparison, type Difference, layoutDifferences } from "@fornix/provenance";

export interface StoredResult {
  readonly path: string;
  /** Its id. */
  readonly feature: string;
  readonly element: Element;
}

type Messages = AsyncIterator<ReadFeatureResponse>;

async function readHeader(messages: Messages): Promise<ResultHeader> {
  for (;;) {
    const next = await messages.next();
    const { part } = required(next.done ? undefined : next.value, "The image's header");
    if (part?.$case === "result" && part.result.part?.$case === "header") return part.result.part.header;
  }
}

/** The values of the next frame. None at the end. */
async function readValues(messages: Messages): Promise<Float32Array> {
  for (let next; !(next = await messages.next()).done;) {
    const { part } = next.value;
    if (part?.$case === "result" && part.result.part?.$case === "frame")
      return decodeNumbers(Float32Array, part.result.part.frame.values);
  }
  return new Float32Array();
}

export async function compareImages(
  results: readonly [original: StoredResult, again: StoredResult],
  tolerance: number,
  gateway: Gateway,
  call: Call,
): Promise<Difference[]> {
  const streams = results.map((result) => gateway.readFeature(result, call)[Symbol.asyncIterator]());
  try {
    const differences = layoutDifferences(await readHeader(streams[0]), await readHeader(streams[1]));
    if (differences.length > 0) return differences;
    const comparison = createValueComparison(tolerance);
    // Both give whole maps in order, but perhaps not equally many at a time.
    const left: Float32Array[] = [new Float32Array(), new Float32Array()];
    for (;;) {
      for (const i of [0, 1]) if (left[i].length === 0) left[i] = await readValues(streams[i]);
      const count = Math.min(left[0].length, left[1].length);
      if (count === 0) return comparison.differences();
      comparison.add(left[0].subarray(0, count), left[1].subarray(0, count));
      for (const i of [0, 1]) left[i] = left[i].subarray(count);
    }
  } finally {
    for (const stream of streams) await stream.return?.();
  }
}
