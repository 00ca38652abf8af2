import { describeSettings, describeTool, differsFromJunifer, usingOr } from "@fornix/components";
import { requireVolume } from "@fornix/images";
import { listingNonFinite, smoothed } from "@fornix/images/sources";
import * as z from "zod";
import { defineStep } from "../step.js";
import { byBlurToFwhm, bySusan } from "./smoothing-programs.js";

const width = z.number().nonnegative().max(200).nullable();

const SUSAN_DIFFERS = differsFromJunifer(
  "SUSAN smooths by `fwhm`, where junifer smooths 2.355 times as widely.",
  "ants-fsl-and-afni",
);

const ON_A_SURFACE =
  "Smooth it along the surface beforehand, with `wb_command -cifti-smoothing` or `-metric-smoothing`, or " +
  "`mri_surf2surf --fwhm`, and leave this step out.";

export const smoothing = defineStep({
  kind: "Smoothing",
  summary: "Smooths each volume: with a Gaussian kernel, by FSL's SUSAN, or by AFNI's 3dBlurToFWHM.",
  dataTypes: ["BOLD", "T1w", "T2w"],
  parameters: z
    .strictObject({
      using: usingOr("fsl", "afni"),
      smoothing_params: z.strictObject({
        fwhm: z
          .union([width, z.array(width).length(3), z.literal("fast")])
          .describe("The full width at half maximum in mm; with `builtin` also one width per voxel axis, or `fast`."),
        brightness_threshold: z
          .number()
          .optional()
          .describe("With `fsl`: the contrast beyond which an edge is kept. Negative means a tenth of the range."),
      }),
    })
    .superRefine(({ using, smoothing_params: { fwhm, brightness_threshold } }, context) => {
      const refuse = (key: string, message: string): void =>
        context.addIssue({ code: "custom", path: ["smoothing_params", key], message });
      if (using !== "builtin" && !(typeof fwhm === "number" && fwhm > 0)) {
        refuse("fwhm", `With \`using: ${using}\` it must be one number above 0.`);
      }
      if ((using === "fsl") !== (brightness_threshold !== undefined)) {
        refuse("brightness_threshold", using === "fsl" ? "`using: fsl` requires it." : "Only `using: fsl` takes it.");
      }
    }),
  wording: (p) => `The images were spatially smoothed${describeTool(p)}${describeSettings(p.smoothing_params)}.`,
  cautions: ({ using }) => (using === "fsl" ? [{ parameter: "using", message: SUSAN_DIFFERS }] : []),
  programs: ({ using }) => (using === "builtin" ? [] : [using === "fsl" ? "susan" : "3dBlurToFWHM"]),
  apply(given, { using, smoothing_params }, context) {
    requireVolume(given.header, "Smoothing", ON_A_SURFACE);
    const image = listingNonFinite(given);
    const { fwhm, brightness_threshold } = smoothing_params;
    if (using === "fsl") return bySusan(image, Number(fwhm), Number(brightness_threshold), context);
    if (using === "afni") return byBlurToFwhm(image, Number(fwhm), context);
    return smoothed(image, fwhm, context.bufferLimits);
  },
});
