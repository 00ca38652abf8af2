/** What GLMs and beta series share: their parameters, a run's model, and its record. */
import {
  asText,
  type Citing,
  orNull,
  paper,
  inWords,
  phrases,
  type RecordedParameters,
  repetitionTime,
} from "@fornix/components";
import type { Caution } from "@fornix/contracts";
import { badInput, counted } from "@fornix/errors";
import { type Header, resolveRepetitionTime } from "@fornix/images";
import {
  chooseConfounds,
  describeRegressors,
  modelStrategy,
  readConfounds,
  readTask,
  tableArray,
  type Task,
  summariseMotion,
} from "@fornix/images/regressors";
import type { Column, Hrf, Model } from "@fornix/numerics/models";
import * as z from "zod";
import type { Engine } from "../marker.js";

const COMPCOR_COMPONENTS = 5;

export const modelParameters = z.strictObject({
  hrf: z
    .enum(["spm", "glover", "spm + derivative", "glover + derivative"])
    .default("spm")
    .describe("The haemodynamic response, with or without its derivative in time."),
  high_pass: z.number().nonnegative().default(0.01).describe("In Hz. Slower drifts get cosine regressors; 0 for none."),
  confounds: modelStrategy.describe("A confound remover's `strategy`, without scrubbing. Null is none."),
  n_compcor: orNull(z.int().min(1)).describe(
    `How many CompCor components to use, per mask when separated. Null is ${COMPCOR_COMPONENTS}.`,
  ),
  spike: orNull(z.number().nonnegative()).describe(
    "Each volume whose framewise displacement is above this, in mm, gets its own regressor.",
  ),
  scale: z.boolean().default(true).describe("Whether each series is taken in per cent of its mean."),
  start_time: orNull(z.number()).describe(
    "When the file's first volume was taken, in seconds on the events' clock. Null is the sidecar's StartTime, or else 0.",
  ),
  tr: repetitionTime,
});

export type ModelParameters = z.output<typeof modelParameters>;

export type RunModel = Task & Model;

const usesConfounds = ({ confounds, spike }: ModelParameters): boolean => confounds !== null || spike !== null;

export const listModelInputs = (parameters: ModelParameters, dataType: string): string[] => [
  `${dataType}.events`,
  ...(usesConfounds(parameters) ? [`${dataType}.confounds`] : []),
];

export function listModelCautions({ scale }: ModelParameters): Caution[] {
  const biased =
    "That step filters, detrends or regresses the data but not the design, which would bias the model. " +
    "Use the model's own `high_pass` and `confounds` instead, and take the step out or put it on a branch that the model is not on.";
  const meanless =
    "That step's `standardize` takes out the mean that the model's `scale` divides by. Set one of them to false.";
  return [
    ...["filter", "regress", "detrend"].map((after) => ({ parameter: "kind", after, message: biased, refuses: true })),
    ...(scale ? [{ parameter: "scale", after: "standardize", message: meanless, refuses: true }] : []),
  ];
}

export async function readModel(header: Header, parameters: ModelParameters, engine: Engine): Promise<RunModel> {
  const timing = {
    repetitionTime: resolveRepetitionTime(header, parameters.tr, "tr"),
    startTime: parameters.start_time,
  };
  const highPass = parameters.high_pass;
  if (2 * highPass * timing.repetitionTime >= 1) {
    throw badInput(
      `A \`high_pass\` of ${highPass} Hz leaves nothing at a repetition time of ${timing.repetitionTime} s. ` +
        "It is in Hz: for a period of 128 s, write 0.0078.",
    );
  }
  const [hrf, derivative] = parameters.hrf.split(" + ");
  const task = await readTask(header, timing, engine);
  const confounds = await readModelConfounds(header, parameters, engine);
  return { ...task, hrf: hrf as Hrf, derivative: Boolean(derivative), highPass, confounds };
}

async function readModelConfounds(
  header: Header,
  parameters: ModelParameters,
  engine: Engine,
): Promise<readonly Column[]> {
  if (!usesConfounds(parameters)) return [];
  const choices = {
    strategy: parameters.confounds ?? {},
    n_compcor: parameters.n_compcor ?? COMPCOR_COMPONENTS,
    spike: parameters.spike,
  };
  const { dataType, recorder } = engine;
  const confounds = await readConfounds(header, engine);
  const { regressors } = await chooseConfounds(confounds, choices, recorder);
  // A task is seldom denoised by a step, which would tell the report of its motion, censored volumes included.
  if (!recorder.trace().summaries.some((each) => each.dataType === dataType && each.motion)) {
    const motion = summariseMotion(confounds, regressors, header);
    recorder.note({ summaries: [{ dataType, motion, picture: undefined, regions: [] }] });
  }
  return regressors;
}

/** Announces the memory of a design with so many columns: itself, its basis, weights, the kernel's copy and its record. */
export const reserveDesign = (columns: number, { volumes }: Header, { reserve }: Engine): void =>
  reserve(6 * columns * volumes * Float64Array.BYTES_PER_ELEMENT, "its design");

/** Notes the design in the trace. Refuses one that would fit any data exactly. */
export function recordDesign(columns: readonly Column[], degreesOfFreedom: number, engine: Engine): void {
  if (degreesOfFreedom <= 0) {
    throw badInput(
      `No degrees of freedom are left: ${counted(columns[0].values.length, "volume")} for ${counted(columns.length, "regressor")}. ` +
        "Choose fewer `confounds`, a higher `spike` or a lower `high_pass`, or leave this run out.",
    );
  }
  const { markerName: marker, dataType, recorder } = engine;
  const design = tableArray(
    "design",
    columns.map(({ values }) => values),
  );
  recorder.note({
    models: [{ marker, dataType, regressors: columns.map(({ name }) => name), design, degreesOfFreedom }],
  });
}

// prettier-ignore
const SPM = paper("Friston et al.", 1998, "Event-related fMRI: characterizing differential responses",
  "NeuroImage 7(1), 30–40", "10.1006/nimg.1997.0306");
// prettier-ignore
const GLOVER = paper("Glover", 1999, "Deconvolution of impulse response in event-related BOLD fMRI",
  "NeuroImage 9(4), 416–429", "10.1006/nimg.1998.0419");

/** Phrases for the methods paragraph. */
export function describeModel(p: RecordedParameters, citing: Citing): string[] {
  const hrf = asText(p.hrf);
  const response = hrf.startsWith("glover")
    ? `Glover's haemodynamic response${citing.cite(GLOVER)}`
    : `SPM's haemodynamic response${citing.cite(SPM)}`;
  const strategy = { strategy: p.confounds ?? {}, n_compcor: p.n_compcor ?? COMPCOR_COMPONENTS, spike: p.spike };
  const others = phrases(
    ...describeRegressors(strategy, citing),
    p.high_pass && `cosine drifts up to ${asText(p.high_pass)} Hz`,
    "a constant",
  );
  return phrases(
    `Events were convolved with ${response}${hrf.endsWith("derivative") ? " and its derivative" : ""}.`,
    `The design also held ${inWords(others)}.`,
    p.scale && "Each series was scaled to per cent of its mean.",
  );
}
