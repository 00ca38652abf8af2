/** Sliding windows over a run. They are laid on the file's volumes, so they stay in place whatever was dropped. */
import { orNull } from "@fornix/components";
import { badInput, counted } from "@fornix/errors";
import type { Header } from "@fornix/images";
import * as z from "zod";

export const windowSchema = orNull(
  z.strictObject({
    length: z.number().positive().describe("The length of a sliding window in seconds. There is a matrix for each."),
    step: z.number().positive().describe("The seconds from the start of one window to that of the next."),
  }),
);

/** Its kept volumes, as positions in the series from `start` up to `end`. */
export interface Window {
  readonly start: number;
  readonly end: number;
}

/** A correlation needs three volumes. */
const MIN_VOLUMES = 3;

/** In volumes. A repetition time in single precision would make 2 s at 0.8 s fall just short of 2.5. */
const ROUNDING = 1e-4;

/** Each whole window of the file. One that has lost more than half its volumes is undefined. */
export function layWindows(
  { length, step }: { readonly length: number; readonly step: number },
  { acquiredVolumes, keptVolumes, file }: Header,
  repetitionTime: number,
): (Window | undefined)[] {
  const [size, stride] = [length, step].map((seconds) => Math.max(1, Math.round(seconds / repetitionTime + ROUNDING)));
  if (size < MIN_VOLUMES) {
    throw badInput(
      `A window of ${length} s has ${counted(size, "volume")} of ${file}, but needs ${MIN_VOLUMES}. Raise \`window.length\`.`,
    );
  }
  const keptBefore = (volume: number): number => keptVolumes.filter((kept) => kept < volume).length;
  return Array.from({ length: Math.max(0, Math.floor((acquiredVolumes - size) / stride) + 1) }, (_, index) => {
    const [start, end] = [keptBefore(index * stride), keptBefore(index * stride + size)];
    return end - start >= Math.max(size / 2, MIN_VOLUMES) ? { start, end } : undefined;
  });
}
