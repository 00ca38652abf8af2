/** How BIDS derivatives name each data type. */
import type { WarpEntry } from "@fornix/contracts";
import { NATIVE } from "../items.js";
import { ABSENT, type BidsName } from "./names.js";

/** The first of these that a pipeline uses gives the elements. */
export const BIDS_TYPES = ["BOLD", "T1w", "T2w", "VBM_GM", "VBM_WM", "VBM_CSF", "FreeSurfer", "Warp"] as const;
export type BidsType = (typeof BIDS_TYPES)[number];

export const SURFACE_SPACE = "fsLR";

export const isNifti = ({ extension }: BidsName): boolean => extension === ".nii" || extension === ".nii.gz";

export interface Kind {
  readonly modality: "func" | "anat";
  /** The end of its name, for messages. */
  readonly ending: string;
  /** `descs` are the versions asked for in place of the usual one. */
  readonly fits: (name: BidsName, descs?: readonly string[]) => boolean;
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

const isSurfaceSeries = ({ suffix, extension, entities }: BidsName): boolean =>
  suffix === "bold" && extension === ".dtseries.nii" && entities.get("space") === SURFACE_SPACE;

export const IMAGE_KINDS: Readonly<Partial<Record<BidsType, Kind>>> = {
  BOLD: {
    modality: "func",
    ending: "desc-preproc_bold.nii[.gz]",
    fits: (name, descs) => isSurfaceSeries(name) || preprocessed("bold").fits(name, descs),
    nested: ["confounds", "mask", "reference", "events"],
  },
  T1w: preprocessed("T1w"),
  T2w: preprocessed("T2w"),
  VBM_GM: tissue("GM"),
  VBM_WM: tissue("WM"),
  VBM_CSF: tissue("CSF"),
};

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
  return withCohort(spaceNamed(name.entities.get("space") ?? (modality === "func" ? "func" : "anat")), name);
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
