import type { SeriesSums } from "@fornix/kernels";

/**
 * The factor that gives a series in per cent of its mean. It is NaN unless the mean is above the standard deviation:
 * any other is no baseline, and dividing by it would blow the effects up or flip their sign.
 */
export const percentFactor = ({ mean, squares }: SeriesSums, volumes: number): number =>
  mean > Math.sqrt(squares / volumes) ? 100 / mean : NaN;

/** What a fit found: one estimate after another, each with a value for every series. */
export interface Fitted<Name extends string> {
  readonly values: Readonly<Record<Name, Float64Array>>;
  /** The series that are finite but cannot be scaled, and so have NaN. */
  readonly unscalable: readonly number[];
}
