import type { SeriesSums } from "@fornix/kernels";

/**
 * The factor that gives a series in per cent of its mean. It is NaN unless the mean is above the standard deviation:
 * any other is no baseline, and dividing by it would blow the effects up or flip their sign.
 */
export const percentFactor = ({ mean, squares }: SeriesSums, volumes: number): number =>
  mean > Math.sqrt(squares / volumes) ? 100 / mean : NaN;

/** What a fit found, for each estimate and then each series. */
export interface Fitted<Name extends string> {
  readonly values: Readonly<Record<Name, readonly Float64Array[]>>;
  /** The series that are finite but cannot be scaled, and so have NaN. */
  readonly unscalable: readonly number[];
}
