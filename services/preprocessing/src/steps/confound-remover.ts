import { differsFromJunifer, orNull } from "@fornix/components";
import type { Caution } from "@fornix/contracts";
import type { Header } from "@fornix/images";
import {
  chooseConfounds,
  readConfounds,
  readTask,
  type Regressor,
  strategy,
  usesDisplacement,
  summariseMotion,
} from "@fornix/images/regressors";
import { buildTaskColumns } from "@fornix/numerics/models";
import { planMotionFilter } from "@fornix/numerics/signal";
import { itemNeed, maskNeeds } from "@fornix/regions";
import * as z from "zod";
import {
  cautionsOfCleaning,
  cleaned,
  cleaningParameters,
  effectsOfCleaning,
  orderedBand,
  reviewCleaning,
  suppliedByCleaning,
} from "../cleaning.js";
import { recordMotion } from "../confounds/motion.js";
import { defineStep, type StepContext } from "../step.js";
import { requireMinTime, useRepetitionTime } from "../timing.js";
import { describeConfoundRemoval } from "./cleaning-wording.js";

const threshold = orNull(z.number().nonnegative());

const breaths = z.number().positive();

const motionFilter = z.discriminatedUnion(
  "type",
  [
    z.strictObject({
      type: z.literal("notch"),
      band: z
        .array(breaths)
        .length(2)
        .refine(([low, high]) => !(low >= high), "The second must be above the first, as in [12, 18]."),
    }),
    z.strictObject({ type: z.literal("lowpass"), cutoff: breaths }),
  ],
  { error: "Write `{type: notch, band: [12, 18]}` or `{type: lowpass, cutoff: 6}`, in breaths a minute." },
);

const schema = z
  .strictObject({
    ...cleaningParameters.shape,
    strategy,
    n_compcor: z.int().min(1).default(5).describe("How many CompCor components to use, per mask when separated."),
    spike: threshold.describe("Each volume whose framewise displacement is above this, in mm, gets its own regressor."),
    spike_regressors: orNull(z.enum(["each", "single"])).describe(
      "With `single`, all those volumes share one regressor, as in junifer. Null is `each`.",
    ),
    scrub: orNull(z.int().min(0)).describe("With scrubbing, the shortest run of good volumes that is kept. Null is 0."),
    fd_threshold: threshold.describe("With scrubbing, the highest framewise displacement kept, in mm. Null is 0.5."),
    std_dvars_threshold: orNull(
      z.union([z.number().nonnegative(), z.literal(false, "Write a number, or `false` for no limit.")]),
    ).describe("With scrubbing, the highest standardised DVARS kept. Null is 1.5, and false is no limit."),
    motion_filter: orNull(motionFilter).describe(
      "A notch or low-pass that takes breathing out of the motion parameters.",
    ),
    head_radius: orNull(z.number().positive()).describe(
      "In mm. If set, framewise displacement is computed, not read. Null is 50.",
    ),
    start_time: orNull(z.number()).describe(
      "With `events`, when the file's first volume was taken, in seconds. Null is the sidecar's StartTime, or else 0.",
    ),
    min_time: threshold.describe("A run with fewer seconds left than this is excluded."),
  })
  .check(orderedBand);

function cautions(parameters: z.output<typeof schema>): Caution[] {
  const found = cautionsOfCleaning(parameters);
  const differs = (parameter: string, what: string): void =>
    void found.push({ parameter, message: differsFromJunifer(what, "preprocessing") });
  if (parameters.spike !== null && parameters.spike_regressors === null)
    differs(
      "spike",
      "`spike` gives each such volume its own regressor; `spike_regressors: single` gives junifer's one for all.",
    );
  if (parameters.strategy.scrubbing && (parameters.low_pass || parameters.high_pass))
    differs("strategy", "Before the filter, every scrubbed volume is interpolated; junifer misses some.");
  return found;
}

function review(parameters: z.output<typeof schema>): ReturnType<typeof reviewCleaning> {
  const { strategy, scrub, fd_threshold, std_dvars_threshold, motion_filter } = parameters;
  const found = Object.entries({ scrub, fd_threshold, std_dvars_threshold })
    .filter(([, value]) => typeof value === "number" && !strategy.scrubbing)
    .map(([parameter]) => ({ parameter, warning: "It has no effect without `scrubbing: true` in `strategy`." }));
  if (parameters.spike_regressors !== null && parameters.spike === null)
    found.push({ parameter: "spike_regressors", warning: "It has no effect without `spike`." });
  if (parameters.start_time !== null && !strategy.events)
    found.push({ parameter: "start_time", warning: "It has no effect without `events: true` in `strategy`." });
  if (motion_filter && (motion_filter.type === "notch" ? motion_filter.band[1] : motion_filter.cutoff) < 1)
    found.push({ parameter: "motion_filter", warning: "It is in breaths a minute, but looks like Hz: 0.1 Hz is 6." });
  return [...reviewCleaning(parameters), ...found];
}

function effects(parameters: z.output<typeof schema>): Record<string, string> {
  const regresses = Object.keys(parameters.strategy).some((part) => part !== "scrubbing");
  return {
    ...effectsOfCleaning(parameters),
    ...((regresses || parameters.spike !== null) && { regress: regresses ? "strategy" : "spike" }),
  };
}

/** Only the removal of the task and nothing else does without a confound table. */
const usesTable = ({ strategy, spike, motion_filter, head_radius }: z.output<typeof schema>): boolean =>
  Object.keys(strategy).join() !== "events" || [spike, motion_filter, head_radius].some((value) => value !== null);

async function buildTaskRegressors(
  header: Header,
  { t_r, start_time }: z.output<typeof schema>,
  context: StepContext,
): Promise<Regressor[]> {
  const repetitionTime = useRepetitionTime(header, t_r, context.recorder);
  const task = await readTask(header, { repetitionTime, startTime: start_time }, context);
  return buildTaskColumns({ ...task, hrf: "spm", derivative: false }).map((column) => ({
    ...column,
    source: "events",
  }));
}

export const confoundRemover = defineStep({
  kind: "fMRIPrepConfoundRemover",
  summary: "Regresses confounds out of each voxel's series, with scrubbing, detrending, filtering and standardising.",
  dataTypes: ["BOLD"],
  parameters: schema,
  revision: 2,
  cautions,
  wording: describeConfoundRemoval,
  effects,
  needs: (parameters, dataType) => [
    ...(usesTable(parameters) ? [itemNeed("kind", dataType, "confounds")] : []),
    ...(parameters.strategy.events ? [itemNeed("strategy", dataType, "events")] : []),
    ...maskNeeds(parameters.masks, dataType),
  ],
  supplies: (parameters) => suppliedByCleaning(parameters),
  review,
  async apply(image, parameters, context) {
    const { header } = image;
    const { recorder } = context;
    const { motion_filter, head_radius, min_time, t_r } = parameters;
    function checkLength(volumes: number): void {
      if (min_time) requireMinTime(volumes, useRepetitionTime(header, t_r, recorder), min_time);
    }
    checkLength(header.volumes);
    const task = parameters.strategy.events ? await buildTaskRegressors(header, parameters, context) : [];
    if (!usesTable(parameters)) return cleaned(image, parameters, { regressors: task }, context);
    const filter = motion_filter
      ? planMotionFilter(motion_filter, useRepetitionTime(header, t_r, recorder))
      : undefined;
    filter?.warnings.forEach(recorder.warn);
    const options = { filter, headRadiusMm: head_radius ?? undefined };
    const confounds = await readConfounds(header, context, options);
    const design = await chooseConfounds(confounds, parameters, recorder, checkLength);
    const usesMotion = usesDisplacement(parameters) || filter !== undefined || head_radius !== null;
    const record = confounds.computesDisplacement && usesMotion ? recordMotion(confounds, options) : undefined;
    const motion = summariseMotion(confounds, design.regressors, header);
    recorder.note({ summaries: [{ dataType: context.dataType, motion, picture: undefined, regions: [] }] });
    return cleaned(image, parameters, { ...design, regressors: [...design.regressors, ...task], record }, context);
  },
});
