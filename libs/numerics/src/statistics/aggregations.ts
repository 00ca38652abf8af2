/**
 * Summaries of n values: the voxels of a region in one volume, or a region over time. Each gives NaN if there are no
 * values or if one is NaN. Unlike the rest of this library, those that need ranks REORDER their argument: they run
 * for every region in every volume, and a copy would cost as much as the work.
 */
import { badInput, badRequest, counted } from "@fornix/errors";
import { selectRank } from "./selection.js";

export function mean(values: Float64Array): number {
  return sumBetween(values, 0, values.length) / values.length;
}

/** The population standard deviation (divisor n). Exactly 0 for equal values. */
export function standardDeviation(values: Float64Array): number {
  // Measured from the first value, equal values have a mean without rounding error.
  const origin = values[0];
  let offset = 0;
  for (let i = 0; i < values.length; i++) offset += values[i] - origin;
  offset /= values.length;
  let squares = 0;
  for (let i = 0; i < values.length; i++) {
    const deviation = values[i] - origin - offset;
    squares += deviation * deviation;
  }
  return Math.sqrt(squares / values.length);
}

/** The middle value, or the mean of the two middle ones. Reorders `values`. */
export function median(values: Float64Array): number {
  if (!canBeRanked(values)) return NaN;
  const middle = values.length >>> 1;
  const upper = selectRank(values, middle);
  if (values.length % 2 === 1) return upper;
  let lower = values[0];
  for (let i = 1; i < middle; i++) if (values[i] > lower) lower = values[i];
  return (lower + upper) / 2;
}

/** The smallest of the most frequent values. Sorts `values`. */
export function mode(values: Float64Array): number {
  if (!canBeRanked(values)) return NaN;
  values.sort();
  let best = values[0];
  let bestCount = 1;
  for (let i = 1; i < values.length; i++) {
    if (values[i] === values[i - bestCount]) {
      best = values[i];
      bestCount++;
    }
  }
  return best;
}

/** The mean without the ⌊proportion·n⌋ smallest and as many largest values. Reorders `values`. */
export function trimmedMean(values: Float64Array, proportion: number): number {
  if (!(proportion >= 0 && proportion <= 0.5)) {
    throw badRequest(`proportiontocut must be between 0 and 0.5, not ${proportion}.`);
  }
  if (!canBeRanked(values)) return NaN;
  const cut = Math.floor(proportion * values.length);
  const end = values.length - cut;
  if (cut >= end) {
    throw badInput(
      `proportiontocut ${proportion} leaves none of ${counted(values.length, "value")}. Keep it below 0.5.`,
    );
  }
  selectRank(values, cut);
  selectRank(values, end - 1, cut);
  return sumBetween(values, cut, end) / (end - cut);
}

/** The mean after the ⌊limits[0]·n⌋ smallest and ⌊limits[1]·n⌋ largest values are clamped. Reorders `values`. */
export function winsorizedMean(values: Float64Array, limits: readonly [number, number]): number {
  if (!limits.every((limit) => limit >= 0 && limit <= 1)) {
    throw badRequest(`Both limits must be between 0 and 1, not [${limits.join(", ")}].`);
  }
  if (!canBeRanked(values)) return NaN;
  const count = values.length;
  const below = Math.floor(limits[0] * count);
  const end = count - Math.floor(limits[1] * count);
  if (below >= end) {
    throw badInput(
      `The limits [${limits.join(", ")}] leave none of ${counted(count, "value")}. Keep their sum below 1.`,
    );
  }
  const lowest = selectRank(values, below);
  const highest = selectRank(values, end - 1, below);
  let sum = sumBetween(values, below, end);
  if (below > 0) sum += below * lowest;
  if (end < count) sum += (count - end) * highest;
  return sum / count;
}

function sumBetween(values: Float64Array, start: number, end: number): number {
  let sum = 0;
  for (let i = start; i < end; i++) sum += values[i];
  return sum;
}

function canBeRanked(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (values[i] !== values[i]) return false;
  return values.length > 0;
}
