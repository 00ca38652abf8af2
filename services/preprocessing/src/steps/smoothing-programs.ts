/** Smoothing by FSL's and AFNI's programs. Both need the whole image, whichever voxels are wanted. */
import { allVoxels, type Frame, type Mask, maskWhere, type Selection, voxelCount } from "@fornix/images";
import { createImage, openProgramSession, openOutput, writeImage, writeMask } from "@fornix/programs";
import { FWHM_PER_SIGMA } from "@fornix/numerics/signal";
import type { Image } from "@fornix/images/sources";
import type { StepContext } from "../step.js";

export function bySusan(image: Image, fwhm: number, brightnessThreshold: number, context: StepContext): Image {
  const { header } = image;
  async function* read(voxels: Selection): AsyncGenerator<Frame> {
    const session = openProgramSession(context);
    try {
      await writeImage(session, "in.nii", header, image.read(allVoxels(voxelCount(header.grid))));
      // In three dimensions, with the median for single voxels, and no second image.
      await session.run("susan", ["in.nii", brightnessThreshold, fwhm / FWHM_PER_SIGMA, 3, 1, 0, "out.nii.gz"]);
      yield* (await openOutput(session, "out.nii.gz", header)).frames(voxels, context.bufferLimits.frameValues);
    } finally {
      session.close();
    }
  }
  return { ...image, read };
}

/** Sums each voxel's values and their sizes, to tell raw intensities from series around 0. */
function survey(count: number): { add(frame: Frame): void; centred(): boolean; used(): Mask } {
  const [sums, sizes] = [new Float64Array(count), new Float64Array(count)];
  const total = (values: Float64Array): number => values.reduce((sum, value) => sum + Math.abs(value), 0);
  return {
    add({ firstVoxel, voxels, values }) {
      for (let i = 0; i < values.length; i++) {
        if (!Number.isFinite(values[i])) continue;
        sums[firstVoxel + (i % voxels)] += values[i];
        sizes[firstVoxel + (i % voxels)] += Math.abs(values[i]);
      }
    },
    // The ratio is 1 for raw intensities, and near 0 once the means are removed.
    centred: () => total(sums) < total(sizes) / 2,
    used: () => maskWhere(sizes, (size) => size > 0),
  };
}

export function byBlurToFwhm(image: Image, fwhm: number, context: StepContext): Image {
  const { header } = image;
  const count = voxelCount(header.grid);
  async function* read(voxels: Selection): AsyncGenerator<Frame> {
    const session = openProgramSession(context);
    try {
      const [writer, surveyed] = [createImage(session, "in.nii", header), survey(count)];
      for await (const frame of image.read(allVoxels(count))) for (const taker of [writer, surveyed]) taker.add(frame);
      // -automask finds the brain by its brightness, which series without their means have lost. The step that
      // removed the means has set all outside its mask to 0.
      const mask = surveyed.centred() ? surveyed.used() : undefined;
      if (mask) writeMask(session, "mask.nii", header.grid, mask);
      const masking = mask ? ["-mask", "mask.nii"] : ["-automask"];
      await session.run("3dBlurToFWHM", ["-input", "in.nii", "-prefix", "out.nii", ...masking, "-FWHM", fwhm]);
      context.report({ mask: mask ? "voxels with data" : "automask" });
      yield* (await openOutput(session, "out.nii", header)).frames(voxels, context.bufferLimits.frameValues);
    } finally {
      session.close();
    }
  }
  return { ...image, read };
}
