/** How BIDS derivatives name each data type. */
import type { WarpEntry } from "@fornix/contracts";
import { NATIVE } from "../items.js";
import { ABSENT, type BidsName, isGifti } from "./names.js";
import type { BidsFile } from "./tree.js";

/** The first of these that a pipeline uses gives the elements. */
export const BIDS_TYPES = [
  "BOLD",
  "T1w",
  "T2w",
  "VBM_GM",
  "VBM_WM",
  "VBM_CSF",
  "Morphometry",
  "FreeSurfer",
  "Warp",
] as const;
export type BidsType = (typeof BIDS_TYPES)[number];

/** That of CIFTI files. */
export const SURFACE_SPACE = "fsLR";
/** fMRIPrep's name for a subject's own mesh. */
export const NATIVE_SURFACE = "fsnative";
/** For the dense series of releases before 20, whose names do not tell their mesh. */
const UNNAMED_SURFACE = "cifti";

export const isSurfaceSpace = (space: string): boolean => /^(fsLR|fsaverage\d?|fsnative|cifti)$/.test(space);

export const isNifti = ({ extension }: BidsName): boolean => extension === ".nii" || extension === ".nii.gz";

export interface Kind {
  readonly modality: "func" | "anat";
  /** The end of its name, for messages. */
  readonly ending: string;
  /** `descs` are the versions asked for in place of the usual one. */
  readonly fits: (name: BidsFile, descs?: readonly string[]) => boolean;
  readonly nested: readonly string[];
}

const hasDesc = ({ entities }: BidsName, descs: readonly string[]): boolean =>
  descs.includes(entities.get("desc") ?? ABSENT);

const preprocessed = (suffix: string): Kind => ({
  modality: "anat",
  ending: `desc-preproc_${suffix}.nii[.gz]`,
  fits: (name, descs = ["preproc"]) => name.suffix === suffix && isNifti(name) && hasDesc(name, descs),
  nested: ["mask"],
});

const tissue = (label: string): Kind => ({
  modality: "anat",
  ending: `label-${label}_probseg.nii[.gz]`,
  fits: (name) => name.suffix === "probseg" && isNifti(name) && name.entities.get("label") === label,
  nested: [],
});

const isDenseSeries = ({ extension }: BidsName): boolean => extension === ".dtseries.nii";
const isPair = (name: BidsFile): boolean => name.hemispheres !== undefined;
const USUAL_DESCS = [ABSENT, "preproc"];

/** Such a file is taken only where no volume and no CIFTI file in fsLR would serve. */
export const isFallback = (name: BidsName): boolean =>
  isGifti(name) || (isDenseSeries(name) && name.entities.get("space") !== SURFACE_SPACE);

export function preferPrimary<T extends BidsName>(files: readonly T[]): T[] {
  return files.every(isFallback) ? [...files] : files.filter((file) => !isFallback(file));
}

export const DEFAULT_MEASURE = "thickness";

const morphometry = (measure: string): Kind => ({
  modality: "anat",
  ending: `${measure}.shape.gii or .dscalar.nii`,
  fits: (name, descs = USUAL_DESCS) =>
    name.suffix === measure && (isPair(name) || name.extension === ".dscalar.nii") && hasDesc(name, descs),
  nested: [],
});

const IMAGE_KINDS: Readonly<Partial<Record<BidsType, Kind>>> = {
  BOLD: {
    modality: "func",
    ending: "desc-preproc_bold.nii[.gz]",
    fits: (name, descs) =>
      (name.suffix === "bold" && (isDenseSeries(name) || (isPair(name) && hasDesc(name, descs ?? USUAL_DESCS)))) ||
      preprocessed("bold").fits(name, descs),
    nested: ["confounds", "mask", "reference", "events"],
  },
  T1w: preprocessed("T1w"),
  T2w: preprocessed("T2w"),
  VBM_GM: tissue("GM"),
  VBM_WM: tissue("WM"),
  VBM_CSF: tissue("CSF"),
};

/** Undefined for a type that is no image. */
export const findKind = (type: BidsType, { measure }: { readonly measure: string | null }): Kind | undefined =>
  type === "Morphometry" ? morphometry(measure ?? DEFAULT_MEASURE) : IMAGE_KINDS[type];

/** BIDS calls the subject's own anatomical space T1w. fMRIPrep's command line writes `NAME+2` as `NAME:cohort-2`. */
export const spaceNamed = (written: string): string =>
  written === "T1w" || written === "anat" ? NATIVE : written.replace(/[:_]cohort-/, "+");

/** Each cohort of a template is a space of its own, since their brains differ in size and shape. */
function withCohort(space: string, { entities }: BidsName): string {
  const cohort = entities.get("cohort");
  return cohort === undefined || space === NATIVE || space.includes("+") ? space : `${space}+${cohort}`;
}

/** A run with no `space` is aligned to no anatomical image, so it is not native: fMRIPrep calls its space "func". */
export function spaceOf(name: BidsName, { modality }: Pick<Kind, "modality">): string {
  const unnamed = isDenseSeries(name) ? UNNAMED_SURFACE : modality === "func" ? "func" : "anat";
  const onOwnMesh = isGifti(name) || name.extension === ".dscalar.nii";
  return withCohort(spaceNamed(name.entities.get("space") ?? (onOwnMesh ? NATIVE_SURFACE : unnamed)), name);
}

/** A template's name alone stands for all its cohorts, among which `filters` may choose. */
export const isInSpace = (name: BidsName, kind: Pick<Kind, "modality">, space: string): boolean =>
  spaceOf(name, kind) === space || name.entities.get("space") === space;

/** Undefined unless the file is a transform between the subject and a template. */
export function warpOf(name: BidsName): WarpEntry | undefined {
  const { suffix, extension, entities } = name;
  const [from, to] = [entities.get("from"), entities.get("to")];
  if (suffix !== "xfm" || extension !== ".h5" || entities.get("mode") === "points" || !from || !to) return undefined;
  const [src, dst] = [from, to].map((space) => withCohort(spaceNamed(space), name));
  return (src === NATIVE) !== (dst === NATIVE) ? { src, dst, warper: "ants" } : undefined;
}
