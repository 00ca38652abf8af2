import { badInput } from "@fornix/errors";
import type { Grid, Point } from "./grid.js";

/** All that is known of an element's image without reading its voxels. */
export interface Header {
  readonly file: string;
  readonly grid: Grid;
  readonly space: string;
  readonly volumes: number;
  /** In seconds, as recorded. Use `resolveRepetitionTime` to compute with it. */
  readonly repetitionTime?: number;
  /** The repetition time is exactly 1 and comes from a header with no time unit, so it may never have been set. */
  readonly placeholderTime?: boolean;
  /** The sidecar's StartTime, or NaN if that is unusable. Use `resolveStartTime` to compute with it. */
  readonly startTime?: number;
  /** The file holds unscaled integers, and they have not been denoised. */
  readonly integers?: boolean;
  /** It came from a file for each hemisphere. */
  readonly hemispheres?: boolean;
  readonly acquiredVolumes: number;
  /** For each volume, its number in the file. */
  readonly keptVolumes: readonly number[];
  readonly degreesOfFreedom?: number;
  /** The voxel sizes as the file states them. */
  readonly pixdim?: Point;
  /** The template that native data relates to. */
  readonly prewarpSpace?: string;
  /** "ants" or "fsl", after a SpaceWarper that used that program. */
  readonly warpedBy?: string;
}

/** Longer than this, a repetition time is most likely in milliseconds. */
export const MAX_REPETITION_SECONDS = 30;

/** The repetition time in seconds: the parameter's if it is set, else the recorded one if it is plausible. */
export function resolveRepetitionTime(header: Header, given: number | null, parameter: string): number {
  const seconds = given ?? header.repetitionTime;
  if (seconds !== undefined && seconds > 0 && seconds <= MAX_REPETITION_SECONDS) return seconds;
  const found = seconds === undefined ? "no repetition time (0)" : `an implausible repetition time of ${seconds} s`;
  throw badInput(`${header.file} has ${found}. Give it in seconds as \`${parameter}\`, or mend the file.`);
}

/** When the file's first volume was taken, in seconds: the parameter's if it is set, else the recorded one, else 0. */
export function resolveStartTime(header: Header, given: number | null, parameter: string): number {
  const seconds = given ?? header.startTime ?? 0;
  if (Number.isFinite(seconds)) return seconds;
  throw badInput(
    `The sidecars of ${header.file} do not give one number of seconds as StartTime. ` +
      `Mend them, or give it as \`${parameter}\`.`,
  );
}

/** To be called where the recorded repetition time is used or stored. It names no file, so a cohort's are told as one. */
export function warnOfPlaceholderTime({ placeholderTime }: Header, warn: (message: string) => void): void {
  if (!placeholderTime) return;
  warn(
    "The repetition time of 1 s comes from a header with no time unit, so it may never have been set. " +
      "Give the true one as RepetitionTime in a JSON sidecar, or as `t_r` of the first step that needs it.",
  );
}
