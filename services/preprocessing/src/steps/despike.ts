import { asText, usingOr } from "@fornix/components";
import { allVoxels, type Frame, requireVolume, type Selection, voxelCount } from "@fornix/images";
import { footprintInOrder, type Image, readInOrder } from "@fornix/images/sources";
import { planDespiking } from "@fornix/numerics/signal";
import { openOutput, openProgramSession, writeImage } from "@fornix/programs";
import * as z from "zod";
import { defineStep, type StepContext } from "../step.js";

type Cuts = readonly [number, number];

const DEFAULT_CUTS: Cuts = [2.5, 4];

const schema = z
  .strictObject({
    using: usingOr("afni"),
    cuts: z
      .array(z.number().positive())
      .length(2)
      .nullable()
      .prefault([...DEFAULT_CUTS])
      .transform((cuts): Cuts => (cuts ? [cuts[0], cuts[1]] : DEFAULT_CUTS))
      .describe("In units of a voxel's spread: where a spike begins, and the size that none exceeds afterwards."),
  })
  .superRefine(({ using, cuts: [low, high] }, context) => {
    const refuse = (message: string): void => context.addIssue({ code: "custom", path: ["cuts"], message });
    if (high <= low) refuse("The second must be above the first, as in [2.5, 4].");
    else if (using === "afni" && (low < 1 || high < low + 0.5))
      refuse("3dDespike needs the first to be at least 1, and the second at least 0.5 above it.");
  });

function byKernel(image: Image, cuts: Cuts, { bufferLimits }: StepContext): Image {
  return {
    ...image,
    footprint: (voxels) => footprintInOrder(image, voxels, "series", bufferLimits),
    async *read(voxels) {
      const despiked = planDespiking(image.header.volumes, cuts);
      for await (const frame of readInOrder(image, voxels, "series", bufferLimits))
        yield { ...frame, ...despiked(frame) };
    },
  };
}

/** The program needs the whole image, whichever voxels are wanted. */
function byAfni(image: Image, cuts: Cuts, context: StepContext): Image {
  const { header } = image;
  requireVolume(header, "Despike with `using: afni`");
  const cutting = cuts.every((cut, i) => cut === DEFAULT_CUTS[i]) ? [] : ["-cut", ...cuts];
  async function* read(voxels: Selection): AsyncGenerator<Frame> {
    const session = openProgramSession(context);
    try {
      const notFinite = await writeImage(session, "in.nii", header, image.read(allVoxels(voxelCount(header.grid))));
      await session.run("3dDespike", ["-nomask", "-NEW", ...cutting, "-prefix", "out.nii", "in.nii"]);
      const output = await openOutput(session, "out.nii", header);
      for await (const frame of output.frames(voxels, context.bufferLimits.frameValues)) {
        // The program was given 0 for such values, which must not come back as data.
        for (let v = 0; v < frame.voxels; v++) {
          if (!notFinite[voxels[frame.firstVoxel + v]]) continue;
          for (let i = v; i < frame.values.length; i += frame.voxels) frame.values[i] = NaN;
        }
        yield frame;
      }
    } finally {
      session.close();
    }
  }
  return { ...image, read };
}

export const despike = defineStep({
  kind: "Despike",
  summary: "Shrinks the values that lie far from a smooth curve through each voxel's series.",
  dataTypes: ["BOLD"],
  parameters: schema,
  wording({ using, cuts }) {
    const how =
      using === "afni"
        ? "with AFNI's 3dDespike (-nomask -NEW)"
        : "by the rule of AFNI's 3dDespike, with the curve fitted by least squares to a running median of 9 volumes";
    return `Each series was despiked ${how}, at cuts of ${[cuts].flat().map(asText).join(" and ")} times its spread.`;
  },
  programs: ({ using }) => (using === "afni" ? ["3dDespike"] : []),
  apply(image, { using, cuts }, context) {
    const result = (using === "afni" ? byAfni : byKernel)(image, cuts, context);
    return { ...result, header: { ...image.header, integers: undefined } };
  },
});
