import { badRequest } from "@fornix/errors";
import { encodeNumbers } from "./bytes.js";
import { type Axes, type Coverage, ResultKind, type ResultPart } from "./generated/fornix/v1/result.js";

/** One element's values of one feature. The last axis runs fastest. */
export interface Result {
  readonly feature: string;
  readonly axes: Axes;
  readonly shape: readonly number[];
  readonly coverage: readonly Coverage[];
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

/** A result as messages small enough for any transport. */
export function* resultParts({ feature, axes, shape, coverage, values }: Result): Generator<ResultPart> {
  yield { part: { $case: "header", header: { feature, axes, shape: [...shape], coverage: [...coverage] } } };
  for (let start = 0; start < values.length; start += PIECE_VALUES) {
    // A view would take its whole buffer along to another thread.
    yield { part: { $case: "values", values: encodeNumbers(values.slice(start, start + PIECE_VALUES)) } };
  }
}

export interface ResultAssembler {
  /** Takes the next part, and returns the result that it completes, if any. */
  add(part: ResultPart): Result | undefined;
  /** Refuses a stream that ended inside a result. */
  end(): void;
}

export function assembleResults(): ResultAssembler {
  let open: Result | undefined;
  let filled = 0;
  const end = (): void => {
    if (open) throw badRequest(`The values of ${open.feature} broke off after ${filled} bytes.`);
  };
  return {
    end,
    add({ part }) {
      if (part?.$case === "header") {
        end();
        const { axes, feature, shape } = part.header;
        if (!axes || shapeOn(axes, sizeOf(shape)).join() !== shape.join()) {
          throw badRequest(`The shape of ${feature} (${shape.join(" x ")}) does not fit its names.`);
        }
        open = { ...part.header, axes, values: new Float64Array(sizeOf(shape)) };
        filled = 0;
        return undefined;
      }
      if (part?.$case !== "values" || !open || filled + part.values.length > open.values.byteLength) {
        throw badRequest("Received values that no result header announced.");
      }
      encodeNumbers(open.values).set(part.values, filled);
      filled += part.values.length;
      if (filled < open.values.byteLength) return undefined;
      const result = open;
      open = undefined;
      return result;
    },
  };
}
