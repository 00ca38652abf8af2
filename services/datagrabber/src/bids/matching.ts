/** Which files belong together, by their names alone. Where several are left, the caller refuses them all. */
import type { Values } from "../elements.js";
import { isNifti, type Kind, spaceOf } from "./kinds.js";
import { ABSENT, isElementKey } from "./names.js";
import type { BidsFile } from "./tree.js";

type EntityTest = (entity: string) => boolean;

const valueIn = (entities: Values, entity: string): string => entities.get(entity) ?? ABSENT;

/** Whether both have the same of some entities: none more, none fewer. */
export const alike = (a: Values, b: Values, counts: EntityTest): boolean =>
  [...a.keys(), ...b.keys()].every((entity) => !counts(entity) || valueIn(a, entity) === valueIn(b, entity));

/** Whether a file has the element's value for each key in its name. */
export const agrees = ({ entities }: BidsFile, element: Values): boolean =>
  [...element].every(([key, value]) => (entities.get(key) ?? value) === value);

/** Narrows the files by each preference in turn, passing over one that no file meets. */
export const prefer = (files: readonly BidsFile[], preferences: readonly ((file: BidsFile) => boolean)[]): BidsFile[] =>
  preferences.reduce((left, isPreferred) => (left.some(isPreferred) ? left.filter(isPreferred) : left), [...files]);

/** A subject's files of this session, else those at the subject's level, else those of all other sessions. */
export const nearestSession = (files: readonly BidsFile[], element: Values): BidsFile[] =>
  prefer(
    files,
    [valueIn(element, "session"), ABSENT].map((session) => (file) => valueIn(file.entities, "session") === session),
  );

/** They split one acquisition into several images of the same field of view. */
export const CONTRAST_ENTITIES = ["echo", "part", "flip", "inversion", "mtransfer"];
/** They split it in space, so that the pieces share their motion and no mask. */
const PIECE_ENTITIES = ["chunk", "hemisphere"];

export interface Companion {
  /** The end of its name, for messages. */
  readonly ending: string;
  readonly fits: (file: BidsFile) => boolean;
  /** Whether it is an image, and so must be in the same space and resolution. */
  readonly spatial: boolean;
}

export const COMPANIONS: Readonly<Record<string, Companion>> = {
  confounds: {
    ending: "desc-confounds_timeseries.tsv (or _regressors.tsv)",
    fits: ({ suffix, extension, entities }) =>
      ["timeseries", "regressors"].includes(suffix) && extension === ".tsv" && entities.get("desc") === "confounds",
    spatial: false,
  },
  mask: {
    ending: "desc-brain_mask.nii[.gz]",
    fits: (file) => file.suffix === "mask" && isNifti(file) && file.entities.get("desc") === "brain",
    spatial: true,
  },
  reference: {
    ending: "boldref.nii[.gz]",
    // In the run's own space, later releases of fMRIPrep name it `desc-coreg`.
    fits: (file) => file.suffix === "boldref" && isNifti(file) && (file.entities.get("desc") ?? "coreg") === "coreg",
    spatial: true,
  },
};

const splitting = ({ spatial }: Companion): string[] =>
  spatial ? CONTRAST_ENTITIES : [...CONTRAST_ENTITIES, ...PIECE_ENTITIES];

/** Whether a companion must have this entity just as its image does. */
export const isShared = (companion: Companion, entity: string): boolean =>
  (companion.spatial ? entity !== "desc" : isElementKey(entity)) && !splitting(companion).includes(entity);

/** The companions of an image's acquisition. Of several, the one that is named most like the image. */
export function findCompanions(
  image: BidsFile,
  kind: Kind,
  companion: Companion,
  near: readonly BidsFile[],
): BidsFile[] {
  // One space has several spellings, so it is compared apart.
  const shared: EntityTest = (entity) => isShared(companion, entity) && entity !== "space" && entity !== "cohort";
  const fitting = near.filter(
    (file) => companion.fits(file) && (!companion.spatial || spaceOf(file, kind) === spaceOf(image, kind)),
  );
  const matching = fitting.filter((file) => alike(file.entities, image.entities, shared));
  if (matching.length === 0 && kind.modality === "anat") {
    // The one mask of a session is named after the T1w scan, and serves the T2w too, but never a second T1w.
    const rivals = near.filter((file) => kind.fits(file));
    const counts: EntityTest = (entity) => shared(entity) && (entity === "session" || !isElementKey(entity));
    return fitting.filter(
      ({ entities }) =>
        alike(entities, image.entities, counts) &&
        !rivals.some((rival) => alike(entities, rival.entities, isElementKey)),
    );
  }
  const split = splitting(companion);
  const own = new Map([...image.entities].filter(([entity]) => split.includes(entity)));
  const hasSame = (entity: string) => (file: BidsFile) => file.entities.get(entity) === image.entities.get(entity);
  const isPlain = ({ entities }: BidsFile): boolean => !entities.has("desc");
  return prefer(matching, [(file) => agrees(file, own), ...[...split, "space"].map(hasSame), isPlain]);
}
