/** Guesses a pattern from the names of the images in a folder that is not BIDS. */
import { basename, join } from "node:path";
import { lacksContent } from "@fornix/datalad";
import { badRequest, counted, listSome } from "@fornix/errors";
import { fileSource } from "@fornix/io/files";
import { fileNamesOf, openImageFiles, openSurfacePair } from "@fornix/images";
import { isSurfaceSpace } from "../bids/kinds.js";
import { groupBy } from "../elements.js";
import { describeContents, exists, type Folders, isFolder } from "../folders.js";
import { discover } from "../pattern.js";
import type { Draft } from "./finding.js";
import { isLeft, nameRight, withHemi } from "./hemispheres.js";

const IMAGE = /\.(nii|hdr)(\.gz)?$/i;
const SURFACE_VALUES = /(\.(func|shape)\.gii(\.gz)?|\.mg[hz]|\.thickness)$/i;
const MAX_DEPTH = 6;
const MAX_NAMES = 200_000;
/** How many equally common patterns have a header read, to find a series among them. */
const MAX_RIVALS = 30;
const SUBJECT = "\0";

/** Relative paths, the shallowest first. */
async function imagesIn(root: string, folders: Folders, isImage: (name: string) => boolean): Promise<string[]> {
  const images: string[] = [];
  let [level, seen] = [[""], 0];
  for (let depth = 0; depth < MAX_DEPTH; depth++) {
    const deeper: string[] = [];
    for (const folder of level) {
      if (seen > MAX_NAMES) return images;
      for (const name of await folders.names(join(root, folder)).catch(() => [])) {
        seen++;
        if (!name.startsWith(".")) (isImage(name) ? images : deeper).push(join(folder, name));
      }
    }
    level = deeper.filter((path) => isFolder(join(root, path)));
  }
  return images;
}

/** A left hemisphere's file stands for its pair. */
const isLeftSurface = (name: string): boolean => SURFACE_VALUES.test(name) && isLeft(name);

/** The patterns that a path would fit if one of its folders, or a numbered part of its name, were the subject. */
function patternsFor(path: string): string[] {
  const segments = path.split("/");
  const name = segments[segments.length - 1];
  const byFolder = segments.slice(0, -1).flatMap((folder, i) => {
    const [before, after] = [segments.slice(0, i), segments.slice(i + 1)];
    return [after.map((each) => each.replaceAll(folder, SUBJECT)), after].map((rest) => [...before, SUBJECT, ...rest]);
  });
  const byName = Array.from(name.matchAll(/[^_.]*\d[^_.]*/g), ({ index, 0: part }) => [
    ...segments.slice(0, -1),
    name.slice(0, index) + SUBJECT + name.slice(index + part.length),
  ]);
  const spell = (parts: string[]): string => parts.join("/").replace(/[[{*]/g, "[$&]").replaceAll(SUBJECT, "{subject}");
  return [...new Set([...byFolder, ...byName].map(spell))];
}

async function isSeries(path: string): Promise<boolean> {
  if (lacksContent(path)) throw badRequest(`${path} has not been fetched. Use PatternDataladDataGrabber for it.`);
  try {
    if (isLeftSurface(basename(path)))
      return (await openSurfacePair(fileSource(path), fileSource(nameRight(path)))).volumes > 1;
    const files = fileNamesOf(path).map((names) => fileSource(names.find(exists) ?? names[0]));
    const { volumes, mapNames } = await openImageFiles(files);
    return volumes > 1 && !mapNames;
  } catch {
    return false;
  }
}

/** The space that a path's `space-` and `cohort-` name. */
function spaceEntity(path: string): string | undefined {
  const [, name, cohort = /cohort-([a-zA-Z0-9]+)/.exec(basename(path))?.[1]] =
    /space-([a-zA-Z0-9]+)(?:\+([a-zA-Z0-9]+))?/.exec(path) ?? [];
  return name && cohort ? `${name}+${cohort}` : name;
}

/** As FreeSurfer and the HCP Pipelines write it into a name. */
const nameSurface = (name: string): string | undefined => /fsaverage\d?|fs_?LR/.exec(name)?.[0].replace("_", "");

const spaceIn = (path: string): string | undefined =>
  /\.d(tseries|scalar)\./i.test(path)
    ? "fsLR"
    : (spaceEntity(path) ?? (isLeftSurface(basename(path)) ? nameSurface(basename(path)) : undefined));

/** The images that are in a space by their names, or may be since their names tell none. */
function imagesInSpace(datadir: string, all: readonly string[], asked: string): string[] {
  const isAsked = (path: string): boolean => [spaceIn(path), spaceIn(path)?.split("+")[0]].includes(asked);
  const images = all.filter((path) => !spaceIn(path) || isAsked(path));
  // Where most names tell their space, the others are the subjects' own scans, and in no template.
  if (!images.some(isAsked) && images.length <= all.filter(spaceEntity).length) {
    const named = [...new Set(all.flatMap((path) => spaceIn(path) ?? []))].sort();
    throw badRequest(`By their names, the images in ${datadir} are not in ${asked}, but in ${named.join(", ")}.`);
  }
  return images;
}

const isRaw = (path: string): boolean => /^sub-[^/]+\/(ses-[^/]+\/)?(func|anat)\/sub-[^/]*_(bold|T1w)\./.test(path);
const isGreyMatter = (pattern: string): boolean => /(?<![a-z])(gm|grey|gray)(?![a-z])|w[cp]1/i.test(pattern);

export async function draftPatterns(datadir: string, asked: string | undefined, folders: Folders): Promise<Draft> {
  const volumes = await imagesIn(datadir, folders, (name) => IMAGE.test(name));
  const surfaces =
    volumes.length === 0 || (asked && isSurfaceSpace(asked)) ? await imagesIn(datadir, folders, isLeftSurface) : [];
  const all = [...(surfaces.length > 0 ? volumes.filter((path) => spaceIn(path)) : volumes), ...surfaces];
  if (all.length === 0)
    throw badRequest(
      `There is no NIfTI, CIFTI or GIFTI image in ${datadir}. ${await describeContents(datadir, folders)}`,
    );
  const images = asked ? imagesInSpace(datadir, all, asked) : all;
  if (!asked && images.some(isRaw) && !images.some(spaceIn)) {
    throw badRequest(
      `${datadir} looks like raw BIDS data. fornix starts from preprocessed images: run fMRIPrep or the like, and ` +
        "name the folder of its output. If these images are in a template's space already, name it with --space.",
    );
  }
  const fitting = images.flatMap((path) => patternsFor(path).map((pattern) => ({ pattern, path })));
  const groups = [...groupBy(fitting, ({ pattern }) => pattern).values()].sort((a, b) => b.length - a.length);
  if (groups.length === 0)
    throw badRequest(`No folder or number tells the subjects apart in ${listSome(images)}. Give each its own folder.`);
  const rivals = groups
    .filter(({ length }) => length === groups[0].length)
    .map(([first]) => first)
    .sort((a, b) => Number(/mask/i.test(a.pattern)) - Number(/mask/i.test(b.pattern)))
    .slice(0, MAX_RIVALS);
  const series = await Promise.all(rivals.map(({ path }) => isSeries(join(datadir, path))));
  const { pattern: found, path } =
    rivals.find((_, i) => series[i]) ?? rivals.find((each) => isGreyMatter(each.pattern)) ?? rivals[0];
  const isPair = surfaces.includes(path);
  const pattern = isPair ? withHemi(found) : found;
  const still = isPair || /\.dscalar\./i.test(path) ? "Morphometry" : isGreyMatter(pattern) ? "VBM_GM" : "T1w";
  const dataType = series.includes(true) ? "BOLD" : still;

  const count = (await discover({ root: datadir, folders }, found)).length;
  const summary = `${counted(count, "image")} named like "${pattern}", taken to be ${dataType}.`;
  const space = spaceIn(path) ?? asked;
  if (!space) {
    throw badRequest(
      `${datadir} is not BIDS. It has ${summary} Their names do not tell their space, and a wrong guess would give ` +
        "wrong numbers. Name it, as in --space " +
        (isPair ? "fsaverage5 or --space fsLR." : "MNI152NLin6Asym (FSL's template) or --space MNI152NLin2009cAsym."),
    );
  }
  const unused = all.length - count;
  return {
    datagrabber: {
      kind: "PatternDataGrabber",
      datadir,
      types: [dataType],
      replacements: ["subject"],
      patterns: { [dataType]: { pattern, space } },
    },
    remarks: {
      replacements: "The placeholders. Add such as `task` or `session` here and in the pattern to take in more files.",
      patterns: "Guessed from the files' names. A `mask` and `confounds` can be given beside `pattern`.",
    },
    summary,
    warnings: unused > 0 ? [`The pattern is a guess, and leaves out ${counted(unused, "other image")}.`] : [],
    dataType,
    space,
    regionSpace: space,
    masks: false,
  };
}
