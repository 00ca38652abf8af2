/** Decides what is regressed out. */
import { badInput, counted } from "@fornix/errors";
import { conditionSeries, type Conditioning } from "@fornix/kernels";
import { centred, rootMeanSquare, spanOf } from "./basis.js";

export interface Regressors {
  /** Orthonormal: the constant, then one vector per independent confound. */
  readonly basis: readonly Float64Array[];
  /** Each confound, conditioned and standardised. All zero if nothing is left of it. */
  readonly design: readonly Float64Array[];
}

/**
 * What is left of a confound is rounding error at this share of its largest raw value: a few hundred float64 steps.
 * Judging against its standardised self instead would blow that error up into a random regressor.
 */
const RESIDUE = 1e-13;

/** The filter's own rounding, as a share of the variation that enters it. */
const FILTER_RESIDUE = 1e-14;

const divided = (series: Float64Array, divisor: number): Float64Array => series.map((value) => value / divisor);
const deviation = (series: Float64Array): number => rootMeanSquare(centred(series));

/** Scaled by a power of two, which is exact, so that its largest kept value is about 1. */
function onUnitScale(confound: Float64Array, index: number, kept: readonly number[]): Float64Array {
  const unusable = kept.filter((volume) => !Number.isFinite(confound[volume]));
  if (unusable.length > 0) {
    throw badInput(
      `Confound ${index + 1} is not a finite number in ${counted(unusable.length, "kept volume")}, ` +
        `first in volume ${unusable[0]} (counting from 0). Fill in those values, or leave the confound out.`,
    );
  }
  const peak = kept.reduce((largest, volume) => Math.max(largest, Math.abs(confound[volume])), 0);
  return divided(confound, peak === 0 ? 1 : 2 ** Math.floor(Math.log2(peak)));
}

function standardized(series: Float64Array): Float64Array {
  const size = deviation(series);
  return size > RESIDUE ? divided(centred(series), size) : new Float64Array(series.length);
}

export function planRegressors(confounds: readonly Float64Array[], conditioning: Conditioning): Regressors {
  const { kept, sections } = conditioning;
  const scaled = confounds.map((confound, index) => onUnitScale(confound, index, kept));
  // Exact dependence is found before filtering, whose own rounding can hide it at short repetition times.
  const unfiltered = conditionSeries({ ...conditioning, sections: [] }, scaled);
  const { basis, chosen } = spanOf(unfiltered, kept.length, RESIDUE);
  if (sections.length === 0) return { basis, design: unfiltered.map(standardized) };

  const filtered = conditionSeries(conditioning, scaled);
  // A narrow band leaves real confounds nearly collinear, so between them only the filter's rounding is discounted.
  const independent = chosen
    .filter((index) => deviation(filtered[index]) > RESIDUE)
    .map((index) => divided(filtered[index], deviation(unfiltered[index])));
  return { basis: spanOf(independent, kept.length, FILTER_RESIDUE).basis, design: filtered.map(standardized) };
}
