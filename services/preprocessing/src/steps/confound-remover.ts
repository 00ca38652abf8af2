import { differsFromJunifer, orNull } from "@fornix/components";
import type { Caution } from "@fornix/contracts";
import { itemNeed, maskNeeds } from "@fornix/regions";
import * as z from "zod";
import {
  cautionsOfCleaning,
  cleaned,
  cleaningParameters,
  effectsOfCleaning,
  orderedBand,
  suppliedByCleaning,
} from "../cleaning.js";
import { buildDesign } from "../confounds/design.js";
import { summariseMotion } from "../confounds/motion.js";
import { strategy } from "../confounds/strategy.js";
import { readConfounds } from "../confounds/table.js";
import { defineStep } from "../step.js";
import { describeConfoundRemoval } from "./cleaning-wording.js";

const threshold = orNull(z.number().nonnegative());

const schema = z
  .strictObject({
    ...cleaningParameters.shape,
    strategy,
    n_compcor: z.int().min(1).default(5).describe("How many CompCor components to use, per mask when separated."),
    spike: threshold.describe("Each volume whose framewise displacement is above this, in mm, gets its own regressor."),
    scrub: orNull(z.int().min(0)).describe("With scrubbing, the shortest run of good volumes that is kept. Null is 0."),
    fd_threshold: threshold.describe("With scrubbing, the highest framewise displacement kept, in mm. Null is 0.5."),
    std_dvars_threshold: threshold.describe("With scrubbing, the highest standardised DVARS kept. Null is 1.5."),
  })
  .check(orderedBand);

function cautions(parameters: z.output<typeof schema>): Caution[] {
  const found = cautionsOfCleaning(parameters);
  const differs = (parameter: string, what: string): void =>
    void found.push({ parameter, message: differsFromJunifer(what, "preprocessing") });
  if (parameters.spike !== null)
    differs("spike", "`spike` gives each such volume its own regressor, where junifer has one for all.");
  if (parameters.strategy.scrubbing && (parameters.low_pass || parameters.high_pass))
    differs("strategy", "Before the filter, every scrubbed volume is interpolated; junifer misses some.");
  return found;
}

export const confoundRemover = defineStep({
  kind: "fMRIPrepConfoundRemover",
  summary: "Regresses confounds out of each voxel's series, with scrubbing, detrending, filtering and standardising.",
  dataTypes: ["BOLD"],
  parameters: schema,
  revision: 2,
  cautions,
  wording: describeConfoundRemoval,
  effects: (parameters) => effectsOfCleaning(parameters),
  needs: ({ masks }, dataType) => [itemNeed("kind", dataType, "confounds"), ...maskNeeds(masks, dataType)],
  supplies: (parameters) => suppliedByCleaning(parameters),
  review: ({ strategy, scrub, fd_threshold, std_dvars_threshold }) =>
    Object.entries({ scrub, fd_threshold, std_dvars_threshold })
      .filter(([, value]) => value !== null && !strategy.scrubbing)
      .map(([parameter]) => ({ parameter, warning: "It has no effect without `scrubbing: true` in `strategy`." })),
  async apply(image, parameters, context) {
    const confounds = await readConfounds(image.header, context);
    const design = await buildDesign(confounds, parameters, context.recorder);
    const motion = summariseMotion(confounds, design, image.header);
    context.recorder.note({ summaries: [{ dataType: context.dataType, motion, picture: undefined, regions: [] }] });
    return cleaned(image, parameters, design, context);
  },
});
