/** The options that all maskers take, and their check. */
import { MAX_REPETITION_SECONDS } from "@fornix/images";
import * as z from "zod";
import type { MaskerSource } from "./sources.js";

export interface MaskerOptions {
  /**
   * Only its non-zero voxels count. A path, an image, a built-in mask's name, or `compute_background_mask`,
   * `compute_epi_mask` or `compute_brain_mask`, which `fit` makes for its image.
   */
  readonly mask?: MaskerSource;
  /** The data's space, such as MNI152NLin2009cAsym. A built-in atlas from another space is warped to it. */
  readonly space?: string;
  /** The width of a Gaussian in mm, for all axes or for each. */
  readonly smoothingFwhm?: number | readonly [number, number, number];
  /** Removes the mean and a straight line. */
  readonly detrend?: boolean;
  /** In Hz. */
  readonly lowPass?: number;
  /** In Hz. */
  readonly highPass?: number;
  /** In seconds. A filter needs it. */
  readonly repetitionTime?: number;
  /** Gives each signal a mean of 0 and a standard deviation of 1, dividing by N. */
  readonly standardize?: boolean;
  /** Default: `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
}

const imageSource = z.custom<MaskerSource>((value) => typeof value === "string" || typeof value === "object");
const width = z.number().nonnegative().max(200);

export const maskerOptions = z
  .strictObject({
    mask: imageSource.optional(),
    space: z.string().default(""),
    smoothingFwhm: z.union([width, z.array(width).length(3)]).optional(),
    detrend: z.boolean().default(false),
    lowPass: z.number().positive().optional(),
    highPass: z.number().nonnegative().optional(),
    repetitionTime: z.number().positive().max(MAX_REPETITION_SECONDS).optional(),
    standardize: z.boolean().default(false),
    onWarning: z
      .custom<(message: string) => void>((value) => typeof value === "function")
      .default(() => (message: string) => process.emitWarning(message, "FornixWarning")),
  })
  .refine(({ lowPass, highPass }) => (highPass ?? 0) < (lowPass ?? Infinity), {
    error: "`highPass` must be below `lowPass`: the band between them is kept.",
  })
  // Many headers hold 1 whatever the scanner did, and a masker reads no sidecar.
  .refine(({ lowPass, highPass, repetitionTime }) => repetitionTime ?? !(lowPass || highPass), {
    error: "A filter needs `repetitionTime`, in seconds.",
  });

export type Settings = z.output<typeof maskerOptions>;
