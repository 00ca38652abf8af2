import { asMapping, asText, inWords } from "@fornix/components";
import { badInput, listSome } from "@fornix/errors";
import {
  basisVectors,
  buildNuisanceColumns,
  buildTaskColumns,
  type Column,
  factorizeColumns,
  planGlm,
  solveWeights,
} from "@fornix/numerics/models";
import * as z from "zod";
import { builtInMeasure, type BuiltInMeasureInput, type VoxelInput } from "../built-in-parts.js";
import type { JoinedRun } from "../marker.js";
import { warnOfGaps } from "../measures/gaps.js";
import type { SparseImage } from "../voxels/sparse-image.js";
import { type Contrast, contrastsParameter, resolveContrasts } from "./contrasts.js";
import { type Fit, fitRegions, fitVoxels, sizedFit } from "./fitting.js";
import { combineRegions, combineVoxels, type RegionalEstimates, type RunEstimates } from "./fixed-effects.js";
import {
  describeModel,
  listModelCautions,
  listModelInputs,
  modelParameters,
  readModel,
  recordDesign,
  reserveDesign,
} from "./model.js";

const schema = modelParameters.extend({
  contrasts: contrastsParameter,
  noise_model: z
    .enum(["ar1", "ols"])
    .default("ar1")
    .describe("Whether the noise is autocorrelated, or taken to be white."),
});

type Parameters = z.output<typeof schema>;

type RunPlan = Omit<RunEstimates<never>, "effect" | "variance"> & { readonly fit: Fit<"effect" | "variance"> };

/** For an estimate of memory, when the trial types are not known. */
const USUAL_CONTRASTS = 4;

async function planRun(input: BuiltInMeasureInput | VoxelInput, parameters: Parameters): Promise<RunPlan> {
  const { engine } = input;
  const { header } = input.placed;
  if (engine.estimating) {
    const count = parameters.contrasts?.length ?? USUAL_CONTRASTS;
    return { eventsFile: "", contrasts: [], degreesOfFreedom: 0, fit: sizedFit({ effect: count, variance: count }) };
  }
  const model = await readModel(header, parameters, engine);
  const task = buildTaskColumns(model);
  const columns = [...task, ...buildNuisanceColumns(model)];
  reserveDesign(columns.length, header, engine);
  const contrasts = resolveContrasts(parameters.contrasts, model, task, columns.length);
  const factorization = factorizeColumns(columns.map(({ values }) => values));
  const basis = basisVectors(factorization);
  const degreesOfFreedom = header.volumes - basis.length;
  recordDesign(columns, degreesOfFreedom, engine);
  const weights = contrasts.map(
    (contrast) => solveWeights(factorization, contrast.weights) ?? refuseContrast(contrast, columns, model.file),
  );
  if (parameters.noise_model === "ar1") await warnOfGaps("The model's autocorrelation", input);
  return {
    eventsFile: model.file,
    contrasts: contrasts.map(({ name }) => name),
    degreesOfFreedom,
    fit: {
      counts: { effect: contrasts.length, variance: contrasts.length },
      apply: planGlm({ basis, weights, noiseModel: parameters.noise_model, scale: parameters.scale }),
    },
  };
}

function refuseContrast({ name, weights }: Contrast, columns: readonly Column[], file: string): never {
  const used = columns.filter((_, j) => weights[j] !== 0);
  const silent = used.filter(({ values }) => values.every((value) => value === 0));
  const quoted = (some: readonly Column[]): string => listSome(some.map((column) => `"${column.name}"`));
  const reason =
    silent.length > 0
      ? `no kept volume holds a response to ${quoted(silent)}. Check those events' onsets and modulation`
      : `the response to ${quoted(used)} cannot be told from the rest of the design, as when two trial types always occur together. Check the events and \`confounds\``;
  throw badInput(
    `The contrast "${name}" cannot be estimated from ${file}: ${reason}, name other \`contrasts\`, or leave this run out.`,
  );
}

async function estimateRegions(input: BuiltInMeasureInput, parameters: Parameters): Promise<RegionalEstimates> {
  const { fit, ...run } = await planRun(input, parameters);
  return { ...run, ...(await fitRegions(fit, input)), regions: input.regions.names };
}

async function estimateVoxels(input: VoxelInput, parameters: Parameters): Promise<RunEstimates<SparseImage>> {
  const { fit, ...run } = await planRun(input, parameters);
  return { ...run, ...(await fitVoxels(fit, input)) };
}

const FIXED_EFFECTS =
  "The model was fitted to each run, and the runs were combined as fixed effects with equal weights.";

export const glm = builtInMeasure({
  kind: "GLM",
  summary: "Contrasts of a task's first-level model, fitted to",
  parameters: schema,
  outputs: { effect: "scalar_table", variance: "scalar_table", t: "scalar_table", z: "scalar_table" },
  extraInputs: listModelInputs,
  cautions: listModelCautions,
  leavesOutMissing: true,
  compute: async (input, parameters) => combineRegions([{ value: await estimateRegions(input, parameters) }]),
  ownJoin: {
    sentence: FIXED_EFFECTS,
    computeRun: estimateRegions,
    combine: (runs: readonly JoinedRun<RegionalEstimates>[]) => combineRegions(runs),
  },
  voxels: {
    compute: async (input, parameters) => combineVoxels([{ value: await estimateVoxels(input, parameters) }]),
    ownJoin: {
      sentence: FIXED_EFFECTS,
      computeRun: estimateVoxels,
      combine: (runs: readonly JoinedRun<RunEstimates<SparseImage>>[]) => combineVoxels(runs),
    },
  },
  wording(parameters, citing) {
    const named = [parameters.contrasts ?? []].flat().flatMap((each) => Object.entries(asMapping(each)));
    const contrasts = inWords(named.map(([name, sum]) => `${name} = ${asText(sum)}`));
    const details = [
      ...describeModel(parameters, citing),
      `The model was fitted ${parameters.noise_model === "ols" ? "by ordinary least squares" : "with AR(1) noise"}.`,
      named.length === 0
        ? "Each trial type was a contrast."
        : `${named.length === 1 ? "The contrast was" : "The contrasts were"} ${contrasts}.`,
    ];
    return { what: "A general linear model of the task", details };
  },
});
