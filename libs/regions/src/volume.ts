import { badInput } from "@fornix/errors";
import type { Grid, StoredImage } from "@fornix/images";

export interface Volume<Values = Float64Array> {
  readonly grid: Grid;
  readonly values: Values;
}

export type RegionImage = Pick<StoredImage, "grid" | "volumes" | "labels" | "mapNames" | "warnings" | "wholeVolumes">;

/** The voxels of an image that must be 3D. */
export async function onlyVolume(image: RegionImage, file: string): Promise<Volume> {
  if (image.volumes > 1) {
    throw badInput(`${file} has ${image.volumes} volumes, but must be 3D. A 4D atlas belongs under \`register.maps\`.`);
  }
  let values: Float64Array = new Float64Array();
  // The loop runs to the file's end, where damage shows.
  for await (values of image.wholeVolumes());
  return { grid: image.grid, values };
}
