import { paper } from "@fornix/components";
import type { Annotation } from "@fornix/contracts";
import { badInput, listSome } from "@fornix/errors";
import { designTrialsSeparately, designTrialsTogether, planBetaSeries } from "@fornix/numerics/models";
import * as z from "zod";
import { builtInMeasure, type BuiltInMeasureInput, type VoxelInput } from "../built-in-parts.js";
import { type Fit, fitRegions, fitVoxels, sizedFit } from "./fitting.js";
import {
  describeModel,
  listModelCautions,
  listModelInputs,
  modelParameters,
  readModel,
  recordDesign,
  reserveDesign,
} from "./model.js";

// prettier-ignore
const TOGETHER = paper("Rissman et al.", 2004, "Measuring functional connectivity during distinct stages of a cognitive task",
  "NeuroImage 23(2), 752–763", "10.1016/j.neuroimage.2004.06.035");
// prettier-ignore
const SEPARATE = paper("Mumford et al.", 2012,
  "Deconvolving BOLD activation in event-related designs for multivoxel pattern classification analyses",
  "NeuroImage 59(3), 2636–2643", "10.1016/j.neuroimage.2011.08.076");

const schema = modelParameters.extend({
  method: z
    .enum(["lss", "lsa"])
    .default("lss")
    .describe("A model for each trial, with the others as one regressor for each type; or one model for all."),
});

/** For an estimate of memory, when the trials are not known. */
const USUAL_VOLUMES_PER_TRIAL = 3;

async function planRun(
  input: BuiltInMeasureInput | VoxelInput,
  parameters: z.output<typeof schema>,
): Promise<{ fit: Fit<"betas">; annotations: Annotation[] }> {
  const { engine } = input;
  const { header } = input.placed;
  if (engine.estimating)
    return { fit: sizedFit({ betas: Math.ceil(header.volumes / USUAL_VOLUMES_PER_TRIAL) }), annotations: [] };
  const model = await readModel(header, parameters, engine);
  const trials = model.events.filter(({ onset }) => onset < model.scanEnd);
  reserveDesign(trials.length + model.confounds.length, header, engine);
  const together = parameters.method === "lsa";
  const { columns, degreesOfFreedom, weights } = (together ? designTrialsTogether : designTrialsSeparately)({
    ...model,
    events: trials,
  });
  if (together && degreesOfFreedom <= 0) {
    throw badInput(
      `The ${trials.length} trials of ${model.file} and the other regressors leave no degrees of freedom in ${header.volumes} volumes. ` +
        "Use `method: lss`, or fewer `confounds`.",
    );
  }
  recordDesign(columns, degreesOfFreedom, engine);
  const lost = trials.filter((_, trial) => !weights[trial]);
  const why =
    "The kept volumes miss the response, or it cannot be told from that to other trials or from the confounds.";
  if (lost.length === trials.length)
    throw badInput(`No trial of ${model.file} can be estimated. ${why} Check the events, or leave this run out.`);
  if (lost.length > 0) {
    const places = listSome(lost.map(({ type, onset, line }) => `"${type}" at ${onset} s (line ${line})`));
    input.warn(`These trials of ${model.file} cannot be estimated, and are NaN: ${places}. ${why}`);
  }
  return {
    fit: { counts: { betas: trials.length }, apply: planBetaSeries(weights, header.volumes, parameters.scale) },
    annotations: [
      { name: "trial_type", values: trials.map(({ type }) => type), numeric: false },
      { name: "onset", values: trials.map(({ onset }) => String(onset)), numeric: true },
    ],
  };
}

export const betaSeries = builtInMeasure({
  kind: "BetaSeries",
  summary: "The response to each trial of a task, in",
  parameters: schema,
  outputs: { betas: "timeseries" },
  extraInputs: listModelInputs,
  cautions: listModelCautions,
  leavesOutMissing: true,
  join: "append",
  async compute(input, parameters) {
    const { fit, annotations } = await planRun(input, parameters);
    return { betas: { columns: input.regions.names, values: (await fitRegions(fit, input)).betas, annotations } };
  },
  voxels: {
    async compute(input, parameters) {
      const { fit, annotations } = await planRun(input, parameters);
      return { betas: { rowAxis: "trial", image: (await fitVoxels(fit, input)).betas, annotations } };
    },
  },
  wording(parameters, citing) {
    const method =
      parameters.method === "lsa"
        ? `one least-squares model for all trials${citing.cite(TOGETHER)}`
        : `a least-squares model for each trial${citing.cite(SEPARATE)}`;
    return {
      what: "A beta series",
      details: [`The responses came from ${method}.`, ...describeModel(parameters, citing)],
      quantity: parameters.scale ? "Response (% of the mean)" : "Response (units of the image)",
      // The events are not read before a run. This takes a trial every five volumes.
      mapsPerVolume: 0.2,
    };
  },
});
