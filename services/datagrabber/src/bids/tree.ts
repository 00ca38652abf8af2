/** The folders of a BIDS dataset. An element's files are found from its subject's folders alone. */
import { basename, dirname, join } from "node:path";
import { exists, type Folders, isFolder, startingWith } from "../folders.js";
import { ASEG_STATS } from "../freesurfer-stats.js";
import type { Pair } from "../hemispheres.js";
import { FREESURFER_FILES } from "../items.js";
import { type BidsName, entitiesIn, isGifti, parseName } from "./names.js";

export interface BidsFile extends BidsName {
  readonly path: string;
  /** For a GIFTI pair, which counts as one file with no `hemi`: those of its files that are there. */
  readonly hemispheres?: Partial<Pair<BidsFile>>;
}

export interface BidsTree {
  readonly datadir: string;
  readonly folders: Folders;
}

/** A listing that is remembered is parsed once, however many elements ask. */
const parsed = new WeakMap<readonly string[], readonly BidsFile[]>();

export async function filesIn(folder: string, folders: Folders): Promise<readonly BidsFile[]> {
  const names = await folders.names(folder);
  const files =
    parsed.get(names) ??
    names.flatMap((name) => {
      const parts = parseName(name);
      return parts ? [{ ...parts, path: join(folder, name) }] : [];
    });
  parsed.set(names, files);
  return files;
}

async function labelsIn(folder: string, prefix: string, folders: Folders): Promise<string[]> {
  return startingWith(prefix, await folders.names(folder)).map((name) => name.slice(prefix.length));
}

/** Not the reports beside them, such as `sub-01.html`. A link that leads nowhere counts, so that it is missed. */
export async function listSubjects({ datadir, folders }: BidsTree): Promise<string[]> {
  const labels = await labelsIn(datadir, "sub-", folders);
  return labels.filter((label) => !label.includes(".") || isFolder(join(datadir, `sub-${label}`)));
}

export interface SubjectFiles {
  readonly files: BidsFile[];
  /** Those that name another subject or session than their folder does, as in a renamed copy. */
  readonly misplaced: BidsFile[];
}

/** The files in a subject's `func` or `anat` folders: its own, and those of one session or of all. */
export async function subjectFiles(
  { datadir, folders }: BidsTree,
  subject: string,
  modality: string,
  session?: string,
): Promise<SubjectFiles> {
  const home = join(datadir, `sub-${subject}`);
  const sessions = (await labelsIn(home, "ses-", folders)).filter((each) => (session ?? each) === each);
  const found: SubjectFiles = { files: [], misplaced: [] };
  for (const label of [undefined, ...sessions]) {
    for (const file of await filesIn(join(home, label === undefined ? "" : `ses-${label}`, modality), folders)) {
      const named = file.entities.get("session");
      if (file.entities.get("subject") !== subject || (label && named && label !== named)) found.misplaced.push(file);
      else
        found.files.push(label && !named ? { ...file, entities: new Map(file.entities).set("session", label) } : file);
    }
  }
  return { ...found, files: joinHemispheres(found.files) };
}

function joinHemispheres(files: readonly BidsFile[]): BidsFile[] {
  const joined = new Map<string, BidsFile>();
  for (const file of files) {
    const hemisphere = isGifti(file) ? file.entities.get("hemisphere") : undefined;
    if (hemisphere !== "L" && hemisphere !== "R") {
      joined.set(file.path, file);
      continue;
    }
    const key = nameHemisphere(file.path, "L");
    const entities = new Map([...file.entities].filter(([entity]) => entity !== "hemisphere"));
    const hemispheres = { ...joined.get(key)?.hemispheres, [hemisphere === "L" ? "left" : "right"]: file };
    joined.set(key, { ...file, path: hemispheres.left?.path ?? file.path, entities, hemispheres });
  }
  return [...joined.values()];
}

/** The path of one hemisphere's file, from that of either. */
export const nameHemisphere = (path: string, hemisphere: "L" | "R"): string =>
  join(dirname(path), basename(path).replace(/_hemi-[LR]/, `_hemi-${hemisphere}`));

/** The JSON files that apply to a file by BIDS's principle of inheritance: the nearest, then the most specific, first. */
export async function inheritedSidecars(file: BidsFile, { datadir, folders }: BidsTree): Promise<string[]> {
  const sidecars: string[] = [];
  for (let folder = dirname(file.path); ; folder = dirname(folder)) {
    const applying = (await filesIn(folder, folders)).filter(
      ({ suffix, extension, entities }) =>
        suffix === file.suffix &&
        (extension === ".json" || (isGifti(file) && extension === ".func.json")) &&
        [...entities].every(([entity, value]) => file.entities.get(entity) === value),
    );
    sidecars.push(...applying.sort((a, b) => b.entities.size - a.entities.size).map(({ path }) => path));
    if (folder.length <= datadir.length) return sidecars;
  }
}

/** Whether a sidecar wins over a later one of `inheritedSidecars`: it is nearer, or has all the other's entities. */
export function overrides(sidecar: string, later: string): boolean {
  const [own, other] = [sidecar, later].map((path) => entitiesIn(basename(path)));
  return dirname(sidecar) !== dirname(later) || [...other.keys()].every((entity) => own.has(entity));
}

/** Where fMRIPrep leaves FreeSurfer's subjects, now and before its release 21; or the folder itself. */
export function findFreeSurferFolder(datadir: string): string {
  return ["sourcedata/freesurfer", "../freesurfer"].map((path) => join(datadir, path)).find(isFolder) ?? datadir;
}

/** The folders that FreeSurfer has made for one subject or for all, such as `sub-01` or `sub-01_ses-pre`. */
export async function reconstructions(folder: string, folders: Folders, subject?: string): Promise<BidsFile[]> {
  const names = await folders.names(folder);
  const own = `sub-${subject}`;
  const candidates = subject === undefined ? startingWith("sub-", names) : [own, ...startingWith(`${own}_`, names)];
  return candidates
    .filter((name) => /^sub-[^_]+(_ses-[^_]+)?$/.test(name))
    .filter((name) =>
      [FREESURFER_FILES.aseg, ASEG_STATS].some((path) => exists(join(folders.guard(join(folder, name)), path))),
    )
    .map((name) => ({ path: join(folder, name), entities: entitiesIn(name), suffix: "", extension: "" }));
}
