/** An estimate for each trial. Whatever the method, it is a weighted sum of the volumes, so all take one pass. */
import { countSeries, planSeriesSums, type SeriesBatch } from "@fornix/kernels";
import {
  buildNuisanceColumns,
  buildResponseColumns,
  buildTaskColumns,
  type Column,
  listTrialTypes,
  type Model,
  projectionFactor,
} from "./design.js";
import { basisVectors, factorizeColumns, solveWeights } from "./least-squares.js";
import { convolveEvents, differentiate, peakResponse, type TaskEvent } from "./response.js";
import { type Fitted, percentFactor } from "./scaling.js";

export interface TrialDesign {
  /** For `lss`: the design that each trial's model takes its own trial out of. */
  readonly columns: readonly Column[];
  /** For `lss`: the least of any trial's model. */
  readonly degreesOfFreedom: number;
  /** For each of the model's events; undefined where it cannot be estimated. */
  readonly weights: readonly (Float64Array | undefined)[];
}

/** Where the volumes see less than this share of a response's height, its estimate would be noise, blown up. */
const MIN_SEEN = 0.05;

function isSeen(response: Float64Array, trial: TaskEvent, { hrf, clock }: Model): boolean {
  const least = MIN_SEEN * peakResponse(trial, hrf, clock.repetitionTime);
  return response.some((value) => Math.abs(value) > least);
}

/** Least squares, all: one model with a regressor for each trial. */
export function designTrialsTogether(model: Model): TrialDesign {
  const trials = model.events.map((trial, i) => buildResponseColumns(`${trial.type}_${i}`, [trial], model));
  const columns = [...trials.flat(), ...buildNuisanceColumns(model)];
  const factorization = factorizeColumns(columns.map(({ values }) => values));
  const weights = trials.map(([own], i) =>
    isSeen(own.values, model.events[i], model)
      ? solveWeights(
          factorization,
          columns.map((column) => Number(column === own)),
        )
      : undefined,
  );
  return { columns, weights, degreesOfFreedom: model.clock.times.length - basisVectors(factorization).length };
}

/**
 * Least squares, separate: a model for each trial, with the other trials as one regressor for each type. That spans the
 * same as all trials by type plus the one trial, so the part that all models share is factorised once.
 */
export function designTrialsSeparately(model: Model): TrialDesign {
  const { events, hrf, clock, derivative } = model;
  function respond(some: readonly TaskEvent[]): Float64Array[] {
    const response = convolveEvents(some, hrf, clock);
    return derivative ? [response, differentiate(response, some, hrf, clock)] : [response];
  }
  const types = listTrialTypes(events);
  const nuisance = buildNuisanceColumns(model);
  const byType = types.flatMap((name) => respond(events.filter(({ type }) => type === name)));
  const shared = factorizeColumns([...byType, ...nuisance.map(({ values }) => values)]);
  let rank = 0;
  const weights = events.map((trial) => {
    const own = respond([trial]);
    const factorization = factorizeColumns(own, shared);
    rank = Math.max(rank, basisVectors(factorization).length);
    // The estimate counts whatever is a multiple of the trial's response: in its own columns and in its type's.
    const multiples = own.map((values) => projectionFactor(values, own[0]));
    const contrast = new Float64Array(factorization.columns.length);
    contrast.set(multiples, types.indexOf(trial.type) * own.length);
    contrast.set(multiples, shared.columns.length);
    return isSeen(own[0], trial, model) ? solveWeights(factorization, contrast) : undefined;
  });
  return { columns: [...buildTaskColumns(model), ...nuisance], weights, degreesOfFreedom: clock.times.length - rank };
}

export function planBetaSeries(
  weights: TrialDesign["weights"],
  volumes: number,
  scale: boolean,
): (batch: SeriesBatch) => Fitted<"betas"> {
  const sumSeries = planSeriesSums(
    weights.map((each) => each ?? new Float64Array(volumes).fill(NaN)),
    volumes,
  );
  return (batch) => {
    const count = countSeries(batch);
    const betas = new Float64Array(weights.length * count).fill(NaN);
    const unscalable: number[] = [];
    sumSeries(batch, (sums, index) => {
      if (!Number.isFinite(sums.squares)) return;
      const factor = scale ? percentFactor(sums, volumes) : 1;
      if (Number.isNaN(factor)) return void unscalable.push(index);
      for (let trial = 0; trial < weights.length; trial++) betas[trial * count + index] = factor * sums.products[trial];
    });
    return { values: { betas }, unscalable };
  };
}
