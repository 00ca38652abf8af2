/** What the two cleaning steps share: their parameters, and laying a cleaning over an image. */
import { differsFromJunifer, orNull, repetitionTime } from "@fornix/components";
import type { Caution, StepReport } from "@fornix/contracts";
import { badInput, counted } from "@fornix/errors";
import type { Frame, Mask, Selection } from "@fornix/images";
import { type ChosenConfounds, tableArray } from "@fornix/images/regressors";
import { evaluateMasks, masks } from "@fornix/regions";
import { type Cleaning, planCleaning } from "@fornix/numerics/signal";
import { createMissingList, footprintInOrder, type Image, type MissingList, readInOrder } from "@fornix/images/sources";
import * as z from "zod";
import type { StepImage } from "./region-sums.js";
import type { StepContext } from "./step.js";
import { useRepetitionTime, withRepetitionTime } from "./timing.js";

export const orderedBand = z.refine<{ low_pass: number | null; high_pass: number | null }>(
  ({ low_pass, high_pass }) => (high_pass ?? 0) < (low_pass ?? Infinity),
  { path: ["high_pass"], error: "`high_pass` must be below `low_pass`: the band between them is kept." },
);

export const cleaningParameters = z
  .strictObject({
    detrend: z.boolean().default(true).describe("Remove the mean and a straight line from data and confounds."),
    standardize: z.boolean().default(true).describe("Give each voxel a mean of 0 and a standard deviation of 1."),
    low_pass: orNull(z.number().positive()).describe("Low-pass cut-off in Hz."),
    high_pass: orNull(z.number().nonnegative()).describe("High-pass cut-off in Hz."),
    filter_order: orNull(z.int().min(1).max(8)).describe("The order of the Butterworth filter, 1 to 8. Null is 5."),
    t_r: repetitionTime,
    masks,
  })
  .check(orderedBand);

type CleaningParameters = z.output<typeof cleaningParameters>;

export type StepRecord = Pick<StepReport, "facts" | "arrays">;

export interface Design extends ChosenConfounds {
  /** What to record of where it came from, beside the facts of the cleaning. */
  readonly record?: StepRecord;
}

export const suppliedByCleaning = (parameters: CleaningParameters): string[] => (parameters.masks ? ["mask"] : []);

export const effectsOfCleaning = ({
  detrend,
  standardize,
  low_pass,
  high_pass,
}: CleaningParameters): Record<string, string> => ({
  ...(detrend && { detrend: "detrend" }),
  ...(standardize && { standardize: "standardize" }),
  ...((low_pass || high_pass) && { filter: low_pass ? "low_pass" : "high_pass" }),
});

export function cautionsOfCleaning({ detrend, standardize, low_pass, high_pass }: CleaningParameters): Caution[] {
  if (!low_pass || high_pass || detrend || standardize) return [];
  const what = "A low-pass alone keeps each voxel's mean, which junifer doubles.";
  return [{ parameter: "low_pass", message: differsFromJunifer(what, "preprocessing") }];
}

export function reviewCleaning({
  filter_order,
  low_pass,
  high_pass,
}: CleaningParameters): { parameter: string; warning: string }[] {
  if (filter_order === null || low_pass || high_pass) return [];
  return [{ parameter: "filter_order", warning: "It has no effect without `low_pass` or `high_pass`." }];
}

export function cleaned(image: Image, parameters: CleaningParameters, design: Design, context: StepContext): StepImage {
  const { header } = image;
  const { detrend, standardize, low_pass, high_pass, filter_order, t_r } = parameters;
  const filter =
    low_pass || high_pass
      ? {
          repetitionTime: useRepetitionTime(header, t_r, context.recorder),
          lowPass: low_pass ?? undefined,
          highPass: high_pass ?? undefined,
          order: filter_order ?? undefined,
        }
      : undefined;
  const confounds = design.regressors.map(({ values }) => values);
  const plan = planCleaning({ volumes: header.volumes, kept: design.kept, confounds, detrend, standardize, filter });
  checkFreedom(plan, design, detrend, context);
  const keptVolumes = plan.kept.map((t) => header.keptVolumes[t]);
  const inPassBand = Math.max(1, Math.floor(plan.passBandDegreesOfFreedom ?? Infinity));
  const degreesOfFreedom = Math.min(plan.degreesOfFreedom, inPassBand, header.degreesOfFreedom ?? Infinity);
  context.report(
    {
      regressors: design.regressors.map(({ name }) => name),
      rank: plan.rank,
      kept_volumes: keptVolumes,
      degrees_of_freedom: plan.degreesOfFreedom,
      pass_band_degrees_of_freedom: plan.passBandDegreesOfFreedom ?? null,
      repetition_time: filter?.repetitionTime ?? null,
      ...design.record?.facts,
    },
    [...(confounds.length > 0 ? [tableArray("design", plan.design)] : []), ...(design.record?.arrays ?? [])],
  );

  const items = parameters.masks;
  let ownMask: Promise<Mask> | undefined;
  const mask = items ? () => (ownMask ??= evaluateMasks(items, image, context)) : image.mask;
  const missing = createMissingList(header, image.missing);
  return {
    header: {
      ...withRepetitionTime(header, t_r),
      volumes: plan.kept.length,
      keptVolumes,
      degreesOfFreedom,
      integers: undefined,
    },
    mask,
    missing: missing.among,
    ...(!standardize && {
      linear: { source: image, apply: (block) => plan.apply(block), inside: items ? mask : undefined },
    }),
    footprint: (voxels) => footprintInOrder(image, voxels, "series", context.bufferLimits),
    async *read(voxels) {
      const inside = items && (await mask());
      for await (const frame of readInOrder(image, voxels, "series", context.bufferLimits)) {
        const result = { ...frame, ...plan.apply(frame) };
        if (inside) dropOutside(result, voxels, inside, missing);
        yield result;
      }
    },
  };
}

function checkFreedom(plan: Cleaning, { regressors }: Design, detrend: boolean, { recorder }: StepContext): void {
  plan.warnings.forEach(recorder.warn);
  if (plan.degreesOfFreedom <= 0) {
    const sources = [...new Set(regressors.map(({ source }) => source))];
    const counts = sources.map((source) => `${source} ${regressors.filter((each) => each.source === source).length}`);
    const spent = [...counts, "mean 1", ...(detrend ? ["trend 1"] : [])].join(", ");
    throw badInput(
      `No degrees of freedom are left: ${counted(plan.kept.length, "volume")} for these regressors: ${spent}. ` +
        "Choose a smaller strategy or milder thresholds, or leave this run out.",
    );
  }
  if (plan.rank > 0 && (plan.passBandDegreesOfFreedom ?? Infinity) <= 0) {
    recorder.warn(
      `The ${plan.rank} regressors outnumber the degrees of freedom in the filter's pass band, so little signal is left. ` +
        "Consider a smaller strategy or a wider band.",
    );
  }
}

/** Sets the voxels outside a mask to 0, as junifer does, and lists them as missing. */
function dropOutside(frame: Frame, selection: Selection, inside: Mask, missing: MissingList): void {
  const { firstVoxel, voxels, values } = frame;
  for (let v = 0; v < voxels; v++) {
    if (inside[selection[firstVoxel + v]]) continue;
    missing.add(selection[firstVoxel + v]);
    for (let i = v; i < values.length; i += voxels) values[i] = 0;
  }
}
