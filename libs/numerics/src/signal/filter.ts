/** Turns cut-offs in Hz into a filter. */
import { badInput, badRequest } from "@fornix/errors";
import type { FilterSection } from "@fornix/kernels";
import { bandPassSections, highPassSections, lowPassSections } from "./butterworth.js";

export interface FilterRequest {
  /** In seconds. */
  readonly repetitionTime: number;
  /** In Hz. At or above the Nyquist frequency it removes nothing. */
  readonly lowPass?: number;
  /** In Hz. 0 means none. */
  readonly highPass?: number;
  /** Of the Butterworth filter. Default: 5. */
  readonly order?: number;
}

const DEFAULT_ORDER = 5;

export interface Filter {
  readonly sections: readonly FilterSection[];
  /** Samples added at each end of a series, which must be longer than this. */
  readonly padding: number;
  /** The share of the spectrum that passes, from 0 to 1. */
  readonly passedFraction: number;
  readonly warnings: readonly string[];
}

const rounded = (value: number): number => Number(value.toPrecision(6));

function checkRequest({ repetitionTime, lowPass, highPass = 0 }: FilterRequest): void {
  if (!(Number.isFinite(repetitionTime) && repetitionTime > 0)) {
    throw badInput(`Filtering needs a repetition time above 0 s, not ${repetitionTime}. Set t_r.`);
  }
  if (!(highPass >= 0)) throw badRequest(`high_pass must be 0 Hz or more, not ${highPass}.`);
  if (lowPass === undefined) return;
  if (!(lowPass > 0)) throw badRequest(`low_pass must be above 0 Hz, not ${lowPass}. Leave it out for no low-pass.`);
  if (highPass >= lowPass) {
    throw badRequest(
      `high_pass (${highPass} Hz) must be below low_pass (${lowPass} Hz): the band between them is what is kept.`,
    );
  }
}

function sectionsBetween(lowEdge: number, highEdge: number, order: number): FilterSection[] {
  if (lowEdge > 0) return highEdge < 1 ? bandPassSections(lowEdge, highEdge, order) : highPassSections(lowEdge, order);
  return highEdge < 1 ? lowPassSections(highEdge, order) : [];
}

/** Undefined if the request sets no cut-off. */
export function planFilter(request: FilterRequest): Filter | undefined {
  const { repetitionTime, lowPass, highPass = 0, order = DEFAULT_ORDER } = request;
  if (lowPass === undefined && highPass === 0) return undefined;
  checkRequest(request);

  const nyquist = 0.5 / repetitionTime;
  const limit = `the Nyquist frequency (${rounded(nyquist)} Hz at a repetition time of ${rounded(repetitionTime)} s)`;
  const [lowEdge, highEdge] = [highPass / nyquist, Math.min((lowPass ?? nyquist) / nyquist, 1)];
  if (lowEdge >= 1) {
    throw badInput(
      `high_pass (${highPass} Hz) is not below ${limit}, so no signal would remain. Lower it, or check t_r.`,
    );
  }
  // The padding follows the cut-offs asked for, so the result does not jump as low_pass reaches the Nyquist frequency.
  const coefficients = (lowPass !== undefined && highPass > 0 ? 2 * order : order) + 1;
  const idleLowPass = lowPass !== undefined && highEdge === 1;
  return {
    sections: sectionsBetween(lowEdge, highEdge, order),
    padding: 3 * coefficients,
    passedFraction: highEdge - lowEdge,
    warnings: idleLowPass ? [`low_pass (${lowPass} Hz) is not below ${limit}, so it removes nothing.`] : [],
  };
}
