/** Finds the files that belong to one element. */
import { dirname, join } from "node:path";
import { type DataItem, itemName } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import type { Values } from "../elements.js";
import { exists, sidecarsBeside } from "../folders.js";
import { isStatsItem, locateStats } from "../freesurfer-stats.js";
import type { Located, Search } from "../grabber.js";
import { onlyPair } from "../hemispheres.js";
import { FREESURFER_FILES, NATIVE, onlyFile, type Sought, warpItem } from "../items.js";
import { freeSurferFolder, itemsOf, needsVolume, spaceAskedFor } from "./choose.js";
import { locateEvents } from "./events.js";
import {
  type BidsType,
  findKind,
  isInSpace,
  isNifti,
  isSurfaceSpace,
  type Kind,
  preferPrimary,
  warpOf,
} from "./kinds.js";
import { agrees, alike, COMPANIONS, findCompanions, isShared, nearestSession, prefer } from "./matching.js";
import { ABSENT, isElementKey, spellEntities } from "./names.js";
import { allows, type BidsParameters, bindsAnatomy, descsIn, filtersOf, meets, typesOf } from "./parameters.js";
import {
  type BidsFile,
  type BidsTree,
  inheritedSidecars,
  nameHemisphere,
  reconstructions,
  subjectFiles,
} from "./tree.js";

interface Pairing extends Search {
  readonly parameters: BidsParameters;
  readonly element: Values;
  readonly type: BidsType;
}

function single(item: DataItem, sought: string, files: readonly BidsFile[]): BidsFile {
  onlyFile(item, { sought, paths: files.map(({ path }) => path) }, "Choose with `filters`, or move the others away.");
  return files[0];
}

/** The files that give the elements have exactly its keys. The others are matched on subject and session. */
async function ofElement(files: readonly BidsFile[], pairing: Pairing): Promise<BidsFile[]> {
  const { parameters, element, type } = pairing;
  const leads = type === typesOf(parameters)[0];
  const filters = filtersOf(parameters, type);
  const binding = filters.filter((filter) => leads || bindsAnatomy(filter, [element]));
  const allowed = files.filter(({ entities }) => binding.every((filter) => allows(entities, filter)));
  const found = leads
    ? allowed.filter(({ entities }) => alike(entities, element, isElementKey))
    : nearestSession(await ofSameScan(allowed, pairing), element);
  const choosing = filters.filter(({ entity }) => entity !== "session");
  return prefer(
    found,
    choosing.map((filter) => (file) => meets(file.entities, filter)),
  );
}

/** Where the elements are anatomical scans and a subject has several, none may take what was made from another. */
async function ofSameScan(files: readonly BidsFile[], pairing: Pairing): Promise<readonly BidsFile[]> {
  const { parameters, element } = pairing;
  const [leading] = typesOf(parameters);
  const kind = findKind(leading, parameters);
  if (kind?.modality !== "anat") return files;
  const own = files.filter((file) => agrees(file, element));
  const descs = descsIn(filtersOf(parameters, leading));
  const scans = (await filesNear("anat", pairing)).filter((file) => kind.fits(file, descs));
  return own.length > 0 || scans.some(({ entities }) => !alike(entities, element, isElementKey)) ? own : files;
}

/** A run's files lie in its own session, and anatomy may lie in any. */
async function filesNear(modality: string, { parameters, element, folders }: Pairing): Promise<BidsFile[]> {
  const tree = { datadir: parameters.datadir, folders };
  const session = modality === "anat" ? undefined : element.get("session");
  return (await subjectFiles(tree, element.get("subject") ?? "", modality, session)).files;
}

/** For a message: the subject's folder, and the start of a file name. */
function placeOf(modality: string, { parameters, element }: Pairing): string {
  const subject = `sub-${element.get("subject")}`;
  const session = modality === "anat" ? "*" : (element.get("session") ?? ABSENT);
  return join(parameters.datadir, subject, `${session === ABSENT ? "" : `[ses-${session}/]`}${modality}`, subject);
}

function requirePaths(item: DataItem, { path, hemispheres }: BidsFile): Pick<Located, "path" | "rightPath"> {
  if (!hemispheres) return { path };
  const sought = (file: BidsFile | undefined, letter: "L" | "R"): Sought => ({
    sought: nameHemisphere(path, letter),
    paths: file ? [file.path] : [],
  });
  const { left, right } = onlyPair(
    item,
    [{ left: sought(hemispheres.left, "L"), right: sought(hemispheres.right, "R") }],
    "",
  );
  return { path: left, rightPath: right };
}

/** Some releases of fMRIPrep write no sidecar for a GIFTI pair. Its times are then those of the run's volume. */
async function findSidecars(image: BidsFile, kind: Kind, near: readonly BidsFile[], tree: BidsTree): Promise<string[]> {
  const inherit = async (files: readonly BidsFile[]): Promise<string[]> => {
    const lists = await Promise.all(files.map((file) => inheritedSidecars(file, tree)));
    return [...new Set(lists.flat())].sort((a, b) => dirname(b).length - dirname(a).length);
  };
  if (!image.hemispheres) return inheritedSidecars(image, tree);
  const files = Object.values(image.hemispheres);
  const own = await inherit(files);
  if (own.some((path) => dirname(path) === dirname(image.path))) return own;
  const volume = near.find(
    (file) => isNifti(file) && kind.fits(file) && alike(file.entities, image.entities, isElementKey),
  );
  return volume ? inherit([volume, ...files]) : own;
}

async function locateImage(
  item: DataItem,
  kind: Kind,
  pairing: Pairing,
): Promise<Omit<Located, "columnNames"> | undefined> {
  const { parameters, type, folders } = pairing;
  const space = spaceAskedFor(parameters, type) ?? "";
  const near = await filesNear(kind.modality, pairing);
  const descs = descsIn(filtersOf(parameters, type));
  const candidates = near.filter((file) => kind.fits(file, descs) && isInSpace(file, kind, space));
  const ending = type === "BOLD" && isSurfaceSpace(space) ? "bold.dtseries.nii or .func.gii" : kind.ending;
  const sought = `${placeOf(kind.modality, pairing)}_*${ending} in the space ${space}`;
  const image = single({ ...item, name: "" }, sought, preferPrimary(await ofElement(candidates, pairing)));
  if (item.name === "") {
    const tree = { datadir: parameters.datadir, folders };
    const sidecars = type === "BOLD" ? await findSidecars(image, kind, near, tree) : [];
    return { item, ...requirePaths(item, image), sidecars };
  }
  if (item.name === "events") return { item, path: await locateEvents(item, image, parameters, pairing), sidecars: [] };
  if (needsVolume(item) && !isNifti(image)) return undefined;
  const companion = COMPANIONS[item.name];
  const shared = new Map([...image.entities].filter(([entity]) => isShared(companion, entity)));
  const { path } = single(
    item,
    join(dirname(image.path), `${spellEntities(shared)}_${companion.ending}`),
    findCompanions(image, kind, companion, near),
  );
  return { item, path, sidecars: item.name === "confounds" ? sidecarsBeside(path) : [] };
}

async function locateWarp(wanted: DataItem, pairing: Pairing): Promise<Located | undefined> {
  const [, src, dst] = /^from-([^_]+)_to-([^_]+)$/.exec(wanted.name) ?? [];
  if (!dst) return undefined;
  const files = (await filesNear("anat", pairing)).filter(
    (file) => warpOf(file)?.src === src && warpOf(file)?.dst === dst,
  );
  const sought = `${placeOf("anat", pairing)}_*${wanted.name.replace(`-${NATIVE}`, "-T1w")}_mode-image_xfm.h5`;
  const { path } = single(wanted, sought, await ofElement(files, pairing));
  return { item: warpItem({ src, dst, warper: "ants" }), path, sidecars: [], columnNames: {} };
}

/** The segmentation stands for the main file. */
async function locateReconstruction(item: DataItem, pairing: Pairing): Promise<string> {
  const [folder, subject] = [freeSurferFolder(pairing.parameters), pairing.element.get("subject") ?? ""];
  const within = Object.entries(FREESURFER_FILES).find(([name]) => name === item.name)?.[1] ?? FREESURFER_FILES.aseg;
  const found = await ofElement(await reconstructions(folder, pairing.folders, subject), pairing);
  const sought = join(folder, `sub-${subject}`, isStatsItem(item) ? "stats" : FREESURFER_FILES.aseg);
  const home = single(item, sought, found).path;
  if (isStatsItem(item)) return locateStats(item, home, pairing.folders).path;
  const path = join(home, within);
  if (exists(pairing.folders.guard(path))) return path;
  throw badInput(`Its ${itemName(item)} file is missing: there is no ${path}.`);
}

export async function locateInBids(
  parameters: BidsParameters,
  element: Values,
  wanted: DataItem,
  search: Search,
): Promise<Located | undefined> {
  const type = typesOf(parameters).find((each) => each === wanted.dataType);
  if (!type) return undefined;
  const pairing = { parameters, element, type, ...search };
  if (type === "Warp") return locateWarp(wanted, pairing);
  const kind = findKind(type, parameters);
  const space = (kind && spaceAskedFor(parameters, type)) ?? "";
  const item = itemsOf(type, space, parameters).find(({ name }) => name === wanted.name);
  if (!item) return undefined;
  if (kind) {
    const located = await locateImage(item, kind, pairing);
    return located && { ...located, columnNames: {} };
  }
  return { item, path: await locateReconstruction(item, pairing), sidecars: [], columnNames: {} };
}
