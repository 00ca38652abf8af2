/** The files of a stack, from the name that the user gave. */
import { badRequest } from "@fornix/errors";
import type { OutputImage } from "@fornix/images/write";

const ENDING = /(?:\.(?:dscalar|dtseries))?\.nii(?:\.gz)?$|(?:\.(?:func|shape))?\.gii$/i;

export const isImageName = (path: string): boolean => ENDING.test(path);

/** The endings that such data can be written with. The first is the usual one. */
export function stackEndings({ header: { grid, hemispheres }, maps }: OutputImage): string[] {
  if (!grid.grayordinates) return [".nii.gz", ".nii"];
  if (hemispheres) return [".func.gii", ".shape.gii", ".gii"];
  return maps === "series" ? [".dscalar.nii", ".dtseries.nii"] : [".dscalar.nii"];
}

export interface StackNames {
  /** In lower case. */
  readonly ending: string;
  /** One file, or one for each hemisphere. */
  readonly images: string[];
  readonly masks: string[];
  readonly table: string;
}

/** `all.nii.gz` has `all_mask.nii.gz` and `all.tsv`; `all.func.gii` stands for `all_hemi-L.func.gii` and so on. */
export function nameStack(path: string): StackNames {
  const written = ENDING.exec(path)?.[0];
  if (!written)
    throw badRequest(`Cannot tell a format from the name ${path}. End it in .nii.gz, .dscalar.nii or .gii.`);
  const ending = written.toLowerCase();
  const isPair = ending.endsWith(".gii");
  const stem = path.slice(0, -written.length).replace(/_hemi-(L|R|\{hemi\})$/, (hemi) => (isPair ? "" : hemi));
  const stems = isPair ? [`${stem}_hemi-L`, `${stem}_hemi-R`] : [stem];
  return {
    ending,
    images: stems.map((each) => each + written),
    masks: stems.map((each) => `${each}_mask${ending === ".dtseries.nii" ? ".dscalar.nii" : written}`),
    table: `${stem}.tsv`,
  };
}
