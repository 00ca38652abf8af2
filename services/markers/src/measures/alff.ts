import { asText, paper, repetitionTime, usingOr } from "@fornix/components";
import { badInput, counted } from "@fornix/errors";
import { resolveRepetitionTime } from "@fornix/images";
import { planAmplitudes } from "@fornix/kernels";
import * as z from "zod";
import { builtInMeasure } from "../built-in-parts.js";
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
  async compute(input, { using, highpass, lowpass, tr }) {
    const { engine, placed: regions } = input;
    const { volumes } = regions.header;
    const seconds = resolveRepetitionTime(regions.header, tr, "tr");
    const band = { highPass: highpass, lowPass: lowpass };
    const plan = planAmplitudes(volumes, seconds, band);
    if (plan.bins === 0) {
      throw badInput(
        `${counted(volumes, "volume")} of ${seconds} s have no frequency between ${highpass} and ${lowpass} Hz. Widen the band.`,
      );
    }
    await warnOfGaps("The spectrum for ALFF and fALFF", input);
    const [{ alff, falff }] =
      using === "afni"
        ? [await afniAmplitudes(regions, engine, seconds, band)]
        : await engine.read(perVoxel(regions.voxels, ["alff", "falff"], (block) => plan.apply(block)));
    // An amplitude is finite exactly where the data is.
    return { alff: regions.summarise(alff, alff), falff: regions.summarise(falff, alff) };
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
