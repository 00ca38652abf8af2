import { describeMasks, IMAGE_TYPES } from "@fornix/components";
import { allVoxels, voxelCount } from "@fornix/images";
import { maskNeeds, masks } from "@fornix/regions";
import * as z from "zod";
import { type BuiltIn, builtInMarker } from "../built-in-parts.js";
import type { ImageValues, JoinContext } from "../marker.js";
import { JOINED_VOXELS, joinVoxelSeries, readVoxelSeries } from "../voxels/series.js";
import { addImages, imageFromValues, type SparseImage } from "../voxels/sparse-image.js";

const CENSORED =
  "The preprocessed image lacks the censored volumes, so the rest are not evenly spaced in time. The element's " +
  "provenance lists those that were kept. To keep every volume, use `spike` in place of `scrubbing`.";
const NO_REPETITION_TIME = "The runs differ in repetition time, so their joined preprocessed image has none.";

function warnOfCensoring({ header: { keptVolumes } }: SparseImage, { recorder }: JoinContext): void {
  if (keptVolumes.some((volume, t) => volume !== keptVolumes[0] + t))
    recorder.note({ notices: [{ topic: "gaps: the preprocessed image", message: CENSORED }] });
}

/** A 3D image is one map. A voxel that is left out of a map would be NaN, so its zeros are written out. */
function asMap(image: SparseImage, { reserve }: JoinContext): ImageValues {
  const count = voxelCount(image.header.grid);
  reserve(12 * count, "the preprocessed image");
  const values = new Float32Array(count);
  for (const frame of image.frames())
    frame.values.forEach((value, v) => (values[image.voxels[frame.firstVoxel + v]] = value));
  return { image: imageFromValues(image.header, allVoxels(count), values) };
}

export const preprocessedImage = (isSeries: (dataType: string) => boolean): BuiltIn =>
  builtInMarker({
    kind: "PreprocessedImage",
    summary: "The image after the pipeline's steps, as markers see it.",
    dataTypes: IMAGE_TYPES,
    parameters: z.strictObject({ masks }),
    outputs: { image: "image" },
    needs: (parameters, dataType) => maskNeeds(parameters.masks, dataType),
    async compute({ engine, dataType }, parameters) {
      const image = await readVoxelSeries(parameters.masks, engine);
      warnOfCensoring(image, engine);
      return { image: isSeries(dataType) ? { image, rowAxis: "time" } : asMap(image, engine) };
    },
    ownJoin: {
      sentence: (dataType) => (isSeries(dataType) ? JOINED_VOXELS : "The runs' images were averaged."),
      computeRun: ({ engine }, parameters) => readVoxelSeries(parameters.masks, engine),
      combine(runs, context) {
        const images = runs.map(({ value }) => value as SparseImage);
        if (!isSeries(context.dataType))
          return {
            image: asMap(
              addImages(
                images,
                images.map(() => 1 / images.length),
              ),
              context,
            ),
          };
        const image = joinVoxelSeries(images);
        for (const run of images) warnOfCensoring(run, context);
        if (new Set(images.map(({ header }) => header.repetitionTime)).size > 1)
          context.recorder.warn(NO_REPETITION_TIME);
        return { image: { image, rowAxis: "time" } };
      },
    },
    wording: () => ({ what: "The preprocessed image", quantity: "Value (units of the image)", mapsPerVolume: 1 }),
    describeRegions: (parameters) => ` for each voxel${describeMasks(parameters)}`,
  });
