/** The columns of a first-level model, in nilearn's order: task, confounds, drifts, constant. */
import { dot } from "../statistics/vectors.js";
import { type Clock, convolveEvents, differentiate, type Hrf, type TaskEvent } from "./response.js";

export interface Column {
  readonly name: string;
  /** One for each kept volume. */
  readonly values: Float64Array;
}

/** All that decides a run's design. */
export interface Model {
  readonly events: readonly TaskEvent[];
  readonly clock: Clock;
  readonly hrf: Hrf;
  readonly derivative: boolean;
  /** In Hz. */
  readonly highPass: number;
  readonly confounds: readonly Column[];
}

/** Sorted by code unit, so that no locale changes the order. */
export const listTrialTypes = (events: readonly TaskEvent[]): string[] =>
  [...new Set(events.map(({ type }) => type))].sort();

/** The multiple of `onto` that is closest to `values`. */
export const projectionFactor = (values: Float64Array, onto: Float64Array): number =>
  dot(values, onto) / (dot(onto, onto) || 1);

/** The response to some events and, if the model has one, its derivative less the projection on it. */
export function buildResponseColumns(
  name: string,
  events: readonly TaskEvent[],
  model: Pick<Model, "clock" | "hrf" | "derivative">,
): Column[] {
  const values = convolveEvents(events, model.hrf, model.clock);
  if (!model.derivative) return [{ name, values }];
  const slope = differentiate(values, events, model.hrf, model.clock);
  const factor = projectionFactor(slope, values);
  return [
    { name, values },
    { name: `${name}_derivative`, values: slope.map((value, t) => value - factor * values[t]) },
  ];
}

export function buildTaskColumns(model: Pick<Model, "events" | "clock" | "hrf" | "derivative">): Column[] {
  return listTrialTypes(model.events).flatMap((name) =>
    buildResponseColumns(
      name,
      model.events.filter(({ type }) => type === name),
      model,
    ),
  );
}

/** A product this close below a whole number is that number. A header has its repetition time only in float32. */
const ROUNDING = 1e-6;

export function buildNuisanceColumns({ confounds, clock, highPass }: Model): Column[] {
  const { length } = clock.times;
  const count = Math.min(length - 1, Math.floor(2 * length * clock.repetitionTime * highPass * (1 + ROUNDING)));
  const drifts = Array.from({ length: count }, (_, k) => ({
    name: `drift_${k + 1}`,
    values: clock.times.map((_, n) => Math.cos((Math.PI * (k + 1) * (n + 0.5)) / length)),
  }));
  return [...confounds, ...drifts, { name: "constant", values: new Float64Array(length).fill(1) }];
}
