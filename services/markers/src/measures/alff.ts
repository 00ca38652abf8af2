import { asText, paper, repetitionTime, usingOr } from "@fornix/components";
import { badInput, counted } from "@fornix/errors";
import { type Header, resolveRepetitionTime } from "@fornix/images";
import { type Block, planAmplitudes } from "@fornix/kernels";
import * as z from "zod";
import { type BuiltInInput, builtInMeasure } from "../built-in-parts.js";
import { perVoxel } from "../regions/voxel-sinks.js";
import { afniAmplitudes } from "./afni.js";
import { warnOfGaps } from "./gaps.js";

// prettier-ignore
const ALFF = paper("Zang et al.", 2007,
  "Altered baseline brain activity in children with ADHD revealed by resting-state functional MRI",
  "Brain and Development 29(2), 83–91", "10.1016/j.braindev.2006.07.002");
// prettier-ignore
const FALFF = paper("Zou et al.", 2008,
  "An improved approach to detection of amplitude of low-frequency fluctuation (ALFF) for resting-state fMRI: fractional ALFF",
  "Journal of Neuroscience Methods 172(1), 137–141");

interface SpectrumPlan {
  readonly seconds: number;
  readonly band: { highPass: number; lowPass: number };
  readonly measure: (block: Block) => Record<"alff" | "falff", Float64Array>;
}

/** Refuses a band that holds no frequency of this run. */
async function planSpectrum(
  input: BuiltInInput,
  header: Header,
  { highpass, lowpass, tr }: { highpass: number; lowpass: number; tr: number | null },
): Promise<SpectrumPlan> {
  const seconds = resolveRepetitionTime(header, tr, "tr");
  const band = { highPass: highpass, lowPass: lowpass };
  const plan = planAmplitudes(header.volumes, seconds, band);
  if (plan.bins === 0) {
    throw badInput(
      `${counted(header.volumes, "volume")} of ${seconds} s have no frequency between ${highpass} and ${lowpass} Hz. Widen the band.`,
    );
  }
  await warnOfGaps("The spectrum for ALFF and fALFF", input);
  return { seconds, band, measure: (block) => plan.apply(block) };
}

export const alff = builtInMeasure({
  kind: "ALFF",
  summary: "The amplitude of low-frequency fluctuations, absolute and fractional, of the voxels of",
  parameters: z
    .strictObject({
      using: usingOr("afni"),
      highpass: z.number().positive().default(0.01).describe("The band's lower edge in Hz, itself excluded."),
      lowpass: z.number().positive().default(0.1).describe("The band's upper edge in Hz, itself excluded."),
      tr: repetitionTime,
    })
    .refine(({ highpass, lowpass }) => highpass < lowpass, {
      path: ["highpass"],
      error: "`highpass` must be below `lowpass`.",
    }),
  join: "average",
  outputs: { alff: "vector", falff: "vector" },
  async compute(input, parameters) {
    const { engine, placed: regions } = input;
    const { seconds, band, measure } = await planSpectrum(input, regions.header, parameters);
    const [{ alff, falff }] =
      parameters.using === "afni"
        ? [await afniAmplitudes(regions, engine, seconds, band)]
        : await engine.read(perVoxel(regions.voxels, ["alff", "falff"], measure));
    // An amplitude is finite exactly where the data is.
    return { alff: regions.summarise(alff, alff), falff: regions.summarise(falff, alff) };
  },
  voxels: {
    zscore: true,
    async compute(input, parameters) {
      const { engine, placed } = input;
      const { seconds, band, measure } = await planSpectrum(input, placed.header, parameters);
      if (parameters.using === "afni") {
        const { alff, falff } = await afniAmplitudes(placed, engine, seconds, band);
        return { alff: { image: placed.toMap(alff) }, falff: { image: placed.toMap(falff) } };
      }
      const [{ alff, falff }] = await engine.read(placed.maps({ alff: 1, falff: 1 }, measure));
      return { alff: { image: alff }, falff: { image: falff } };
    },
  },
  cautions: () => [
    {
      parameter: "kind",
      after: "standardize",
      message:
        "ALFF is computed after `standardize`, which gives every voxel the same variance, so it no longer measures " +
        "amplitude. Set `standardize: false` on this step.",
    },
    {
      parameter: "kind",
      after: "filter",
      message:
        "fALFF is computed after a filter, which removes part of the spectrum that it divides by. " +
        "For fALFF, use a branch or pipeline without `high_pass` and `low_pass`.",
    },
  ],
  programs: ({ using }) => (using === "afni" ? ["3dRSFC", "3dAFNItoNIFTI"] : []),
  wording: ({ highpass, lowpass }, { cite }) => ({
    what: `The amplitude of low-frequency fluctuations at ${asText(highpass)}–${asText(lowpass)} Hz${cite(ALFF)}, absolute and fractional${cite(FALFF)},`,
  }),
});
