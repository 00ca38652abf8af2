import type { Attachment, Region } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { type ByteSource, digestOfValue, memorySource, sha256 } from "@fornix/io/files";
import { type NiftiImage, openImageFiles, openNifti, type StoredImage } from "@fornix/images";
import { onlyVolume, type RegionImage, type Volume } from "./volume.js";

const sourcesOf = (files: readonly Attachment[]): ByteSource[] =>
  files.map(({ name, content }) => memorySource(name, content));

export const openAttached = (files: readonly Attachment[]): Promise<NiftiImage> => openNifti(sourcesOf(files));

export interface RegionFiles {
  readonly files: readonly Attachment[];
  /** The files are the left and the right hemisphere of a surface. */
  readonly hemispheres?: boolean;
}

/** For messages. Only a pair has two names worth telling. */
export const describeFiles = ({ files, hemispheres }: RegionFiles): string =>
  hemispheres ? `${files[0].name} and ${files[1].name}` : files[0].name;

/** A volume, a CIFTI file or a pair of hemispheres. */
export async function openRegionImage(region: RegionFiles): Promise<RegionImage> {
  if (!region.hemispheres) return openImageFiles(sourcesOf(region.files));
  const { openPair } = await import("./surfaces/pair.js");
  return openPair(region.files);
}

/** The values of a parcellation: a 3D image, the first map of a CIFTI label file, or a pair's numbered parcels. */
export async function readParcellation(
  region: RegionFiles,
): Promise<Volume & Pick<StoredImage, "warnings" | "labels">> {
  const { files } = region;
  if (region.hemispheres) return (await import("./surfaces/pair.js")).readLabelPair(files);
  const image = await openRegionImage(region);
  const { grid, labels, warnings } = image;
  if (!grid.grayordinates) return { ...(await onlyVolume(image, files[0].name)), warnings };
  if (!labels)
    throw badInput(`${files[0].name} is a CIFTI file of values, not a parcellation. Give a .dlabel.nii file.`);
  const first = await image.wholeVolumes().next();
  const unused = image.volumes > 1 ? [`${files[0].name} has ${image.volumes} label maps; only the first is used.`] : [];
  return { grid, values: first.value as Float64Array, labels, warnings: unused };
}

/** The digest of all that decides a result. */
export function regionDigest({ space, files, labels }: Omit<Region, "digest">): string {
  return digestOfValue({
    space,
    files: files.map(({ content }) => sha256(content)),
    labels: labels.map(({ name, value, position }) => [name, value, ...position]),
  });
}
