import { badRequest, required } from "@fornix/errors";
import { encodeNumbers } from "./bytes.js";
import type { Element, Frame } from "./generated/fornix/v1/data.js";
import {
  type Annotation,
  type Axes,
  type Coverage,
  type ResultHeader,
  ResultKind,
  type ResultPart,
} from "./generated/fornix/v1/result.js";
import type { ReadFeatureResponse } from "./generated/fornix/v1/storage.js";

/** One element's values of one feature. The last axis runs fastest. */
export interface Result {
  readonly feature: string;
  readonly axes: Axes;
  readonly shape: readonly number[];
  readonly coverage: readonly Coverage[];
  readonly annotations?: readonly Annotation[];
  readonly values: Float64Array;
}

const PIECE_VALUES = 2 ** 17;

export const sizeOf = (shape: readonly number[]): number => shape.reduce((size, length) => size * length, 1);

/** The shape that `count` values have on these axes. Refuses a count that does not fit them. */
export function shapeOn(axes: Axes, count: number): number[] {
  const { kind, rows, columns } = axes;
  const timed = kind === ResultKind.TIMESERIES || kind === ResultKind.TIMESERIES_2D;
  const named =
    kind === ResultKind.VECTOR || kind === ResultKind.TIMESERIES ? [columns.length] : [rows.length, columns.length];
  const shape = timed ? [Math.floor(count / sizeOf(named)), ...named] : named;
  if (count === 0 || sizeOf(shape) !== count) {
    throw badRequest(`${count} values do not fit names for ${named.join(" x ")}.`);
  }
  return shape;
}

export function buildResultHeader({
  feature,
  axes,
  shape,
  coverage,
  annotations = [],
}: Omit<Result, "values">): ResultHeader {
  return { feature, axes, shape: [...shape], coverage: [...coverage], annotations: [...annotations], files: [] };
}

/** A result as messages small enough for any transport. */
export function* resultParts(result: Result): Generator<ResultPart> {
  const { values } = result;
  yield { part: { $case: "header", header: buildResultHeader(result) } };
  for (let start = 0; start < values.length; start += PIECE_VALUES) {
    // A view would take its whole buffer along to another thread.
    yield { part: { $case: "values", values: encodeNumbers(values.slice(start, start + PIECE_VALUES)) } };
  }
}

/** An image result as messages. Each frame is passed on as it comes. */
export async function* imageParts(
  header: ResultHeader,
  frames: AsyncIterable<Frame> | Iterable<Frame>,
): AsyncGenerator<ResultPart> {
  yield { part: { $case: "header", header } };
  for await (const frame of frames) yield { part: { $case: "frame", frame } };
}

/** Takes an image result's header, and gives the function that takes its frames. */
export type ImageReceiver = (header: ResultHeader) => (frame: Frame) => void;

const refuseImage: ImageReceiver = ({ feature }) => {
  throw badRequest(`${feature} is an image, but only tables can be read here.`);
};

export interface ResultAssembler {
  /** Takes the next part, and returns the table that it completes, if any. */
  add(part: ResultPart): Result | undefined;
  /** Refuses a stream that ended inside a result. */
  end(): void;
}

/** Puts tables together. An image may not fit in memory, so its frames are counted and handed to `receiveImage`. */
export function assembleResults(receiveImage = refuseImage): ResultAssembler {
  let table: Result | undefined;
  let image: { feature: string; bytes: number; receive: (frame: Frame) => void } | undefined;
  let filled = 0;

  function end(): void {
    const open = table ?? image;
    if (open) throw badRequest(`The values of ${open.feature} broke off after ${filled} bytes.`);
  }

  function begin(header: ResultHeader): void {
    end();
    const { axes, feature, shape } = header;
    const size = sizeOf(shape);
    filled = 0;
    if (axes?.kind === ResultKind.IMAGE) {
      const receive = receiveImage(header);
      if (size > 0) image = { feature, bytes: size * Float32Array.BYTES_PER_ELEMENT, receive };
    } else if (axes && shapeOn(axes, size).join() === shape.join()) {
      table = { ...header, axes, values: new Float64Array(size) };
    } else throw badRequest(`The shape of ${feature} (${shape.join(" x ")}) does not fit its names.`);
  }

  return {
    end,
    add({ part }) {
      if (part?.$case === "header") return void begin(part.header);
      if (part?.$case === "frame" && image && filled + part.frame.values.length <= image.bytes) {
        filled += part.frame.values.length;
        image.receive(part.frame);
        if (filled === image.bytes) image = undefined;
        return undefined;
      }
      if (part?.$case !== "values" || !table || filled + part.values.length > table.values.byteLength) {
        throw badRequest("Received values that no result header announced.");
      }
      encodeNumbers(table.values).set(part.values, filled);
      filled += part.values.length;
      if (filled < table.values.byteLength) return undefined;
      const result = table;
      table = undefined;
      return result;
    },
  };
}

/** Each annotation's values by its name, as JSON and the library give them. */
export const annotationLists = (annotations: readonly Annotation[]): Record<string, string[] | number[]> =>
  Object.fromEntries(annotations.map(({ name, values, numeric }) => [name, numeric ? values.map(Number) : values]));

/** The tables that ReadFeature streams, each with its element. */
export async function* assembleTables(
  responses: AsyncIterable<ReadFeatureResponse>,
): AsyncGenerator<{ element: Element; result: Result }> {
  const assembler = assembleResults();
  let element: Element | undefined;
  for await (const { part } of responses) {
    if (part?.$case === "element") element = part.element;
    const result = part?.$case === "result" && assembler.add(part.result);
    if (result) yield { element: required(element, "The element"), result };
  }
  assembler.end();
}
