/**
 * Signal cleaning: interpolate scrubbed volumes (only for a filter), detrend, filter, drop scrubbed volumes, regress
 * out confounds, standardise. Confounds go through the same steps first, or regression would put back what the
 * filter removed.
 */
import { badInput, badRequest, counted } from "@fornix/errors";
import { blockCleaner, type Block, type Conditioning, type Regression } from "@fornix/kernels";
import { trendBasis } from "./basis.js";
import { planRegressors } from "./confounds.js";
import { planFilter, type Filter, type FilterRequest } from "./filter.js";
import { splineSums } from "./spline.js";

export interface CleaningRequest {
  readonly volumes: number;
  /** With scrubbing, the volumes to keep, ascending. Values in the others are never read. */
  readonly kept?: readonly number[];
  /** Each of length `volumes`. */
  readonly confounds: readonly Float64Array[];
  readonly detrend: boolean;
  /** Without it a voxel keeps its mean over the kept volumes, unless it is detrended and not filtered: then 0. */
  readonly standardize: boolean;
  readonly filter?: FilterRequest;
}

export interface Cleaning {
  readonly kept: readonly number[];
  /** How many independent regressors the confounds amount to. */
  readonly rank: number;
  /** Kept volumes less the rank, the mean and the trend. At 0 or below, the result means nothing. */
  readonly degreesOfFreedom: number;
  /** With a filter, the estimate 2 × bandwidth × kept volumes × repetition time, less the rank. */
  readonly passBandDegreesOfFreedom: number | undefined;
  /** Each confound as regressed: processed and standardised, over the kept volumes. Zeros if nothing is left of it. */
  readonly design: readonly Float64Array[];
  /** Whether a voxel ends with the mean that it came with, rather than 0. */
  readonly keepsMean: boolean;
  readonly warnings: readonly string[];
  /** The kept volumes, cleaned, as a new block. A voxel that is not finite in one of them is NaN in all. */
  apply(block: Block): Block;
}

function checkSizes({ volumes, confounds }: CleaningRequest, kept: readonly number[]): void {
  const misplaced = kept.findIndex((t, i) => !Number.isInteger(t) || t <= (i === 0 ? -1 : kept[i - 1]) || t >= volumes);
  if (misplaced >= 0) {
    throw badRequest(
      `Kept volumes must ascend from 0 to ${volumes - 1}; entry ${misplaced + 1} is ${kept[misplaced]}.`,
    );
  }
  confounds.forEach(({ length }, index) => {
    if (length === volumes) return;
    throw badInput(
      `Confound ${index + 1} has ${counted(length, "value")} but the image has ${counted(volumes, "volume")}. ` +
        `Check that both come from the same run.`,
    );
  });
}

function planConditioning(request: CleaningRequest, kept: readonly number[], filter?: Filter): Conditioning {
  // A filter needs the true spacing in time. Without one, the kept volumes are treated as evenly spaced.
  const rows = kept.map((volume, i) => (filter ? volume - kept[0] : i));
  const length = (rows.at(-1) ?? -1) + 1;
  if (filter && length <= filter.padding) {
    const needs = `This filter needs at least ${filter.padding + 1} volumes`;
    throw badInput(
      length === request.volumes
        ? `${needs}, but the series has ${length}. Use a longer run, or no filter.`
        : `${needs} from the first kept one to the last, but scrubbing leaves a span of ${length} ` +
            `(${kept.length} of ${request.volumes} kept). Relax the scrubbing thresholds, or use no filter.`,
    );
  }
  return {
    kept,
    rows,
    interpolation: splineSums(rows),
    trends: request.detrend ? trendBasis(length) : [],
    sections: filter?.sections ?? [],
    padding: filter?.padding ?? 0,
  };
}

function outputOf({ standardize, detrend }: CleaningRequest, filter?: Filter): Regression["output"] {
  if (standardize) return "standardized";
  return detrend && !filter ? "centred" : "with-input-mean";
}

/** Does all the work that voxels share. A voxel's result does not depend on the block it comes in. */
export function planCleaning(request: CleaningRequest): Cleaning {
  const { volumes } = request;
  const kept = request.kept?.slice() ?? Array.from({ length: volumes }, (_, volume) => volume);
  checkSizes(request, kept);
  const filter = request.filter && planFilter(request.filter);
  const conditioning = planConditioning(request, kept, filter);
  const { basis, design } = planRegressors(request.confounds, conditioning);
  const output = outputOf(request, filter);
  const clean = blockCleaner(conditioning, { basis, output });
  const rank = basis.length - 1;
  return {
    kept,
    rank,
    degreesOfFreedom: kept.length - rank - 1 - (request.detrend ? 1 : 0),
    passBandDegreesOfFreedom: filter && filter.passedFraction * kept.length - rank,
    design,
    keepsMean: output === "with-input-mean",
    warnings: filter?.warnings ?? [],
    apply(block) {
      if (block.volumes !== volumes || block.values.length !== volumes * block.voxels) {
        throw badInput(
          `Cleaning was planned for ${counted(volumes, "volume")}, but got ${counted(block.values.length, "value")} ` +
            `as ${counted(block.volumes, "volume")} of ${counted(block.voxels, "voxel")}.`,
        );
      }
      return clean(block);
    },
  };
}
