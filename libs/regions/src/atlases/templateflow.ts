/** TemplateFlow's templates: from the user's folder if it has them, else downloaded. */
import { existsSync, readdirSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { type Download, isAtHand, MissingFile, obtain, summarizeMissing } from "@fornix/io/downloads";
import { badInput, listSome, suggest } from "@fornix/errors";
import { fileSource, readWhole } from "@fornix/io/files";
import { openNifti, voxelSizes } from "@fornix/images";
import { parseJson } from "@fornix/io/tables";
import * as z from "zod";
import { coarsestWithin } from "./resolution.js";
import { PUBLISHED, PUBLISHED_TRANSFORMS } from "./templateflow-index.js";

export const TEMPLATES = [...PUBLISHED.keys()];

const home = (): string => resolve(process.env.TEMPLATEFLOW_HOME || join(homedir(), ".cache", "templateflow"));

interface Template {
  readonly name: string;
  readonly cohort?: string;
  /** Of its images, within TemplateFlow. */
  readonly folder: string;
  /** How their names start. */
  readonly prefix: string;
}

/** A cohort is written as in fMRIPrep: `MNIPediatricAsym+2` or `MNIPediatricAsym:cohort-2`. */
function parseTemplateName(space: string): Template | undefined {
  const [, name, cohort] = /^([\w.-]+?)(?:(?:\+|[:_]cohort-)(\w+))?$/.exec(space) ?? [];
  if (!name || !(TEMPLATES.includes(name) || existsSync(join(home(), `tpl-${name}`)))) return undefined;
  return cohort
    ? { name, cohort, folder: `tpl-${name}/cohort-${cohort}`, prefix: `tpl-${name}_cohort-${cohort}` }
    : { name, folder: `tpl-${name}`, prefix: `tpl-${name}` };
}

/** As transforms' names spell it. */
const spaceOf = ({ name, cohort }: Template): string => (cohort ? `${name}+${cohort}` : name);

export const isTemplateSpace = (space: string): boolean => parseTemplateName(space) !== undefined;

const published = (path: string): Download => ({
  path: `templateflow/${path}`,
  existing: [join(home(), path)],
  routes: [`https://templateflow.s3.amazonaws.com/${path.replaceAll("+", "%2B")}`],
});

export function templateFlowTransform(src: string, dst: string): Download | undefined {
  const [from, to] = [parseTemplateName(src), parseTemplateName(dst)];
  if (!to || !/^[\w.+:-]+$/.test(src)) return undefined;
  const source = from ? spaceOf(from) : src;
  const path = `${to.folder}/${to.prefix}_from-${source}_mode-image_xfm.h5`;
  const known =
    PUBLISHED_TRANSFORMS.includes(`${source} ${spaceOf(to)}`) ||
    namesIn(to.folder).some((name) => path.endsWith(`/${name}`));
  return known ? published(path) : undefined;
}

/** The coarsest image whose voxels are no larger than `voxelSize`, else the finest. `suffix` is such as "T1w". */
export async function templateFile(
  space: string,
  suffix: string,
  voxelSize: number,
  signal?: AbortSignal,
): Promise<string> {
  const versions = await templateFiles(space, suffix, signal);
  return obtain((coarsestWithin(versions, voxelSize) ?? versions[0]).file, signal);
}

/**
 * Throws unless the image can be had at some resolution, or with `finest` at that one. Which one the data needs is not
 * known yet, so those at hand are tried first, and then the smallest files.
 */
export async function requireTemplate(
  space: string,
  suffix: string,
  finest: boolean,
  signal?: AbortSignal,
): Promise<void> {
  const versions = (await templateFiles(space, suffix, signal)).toSorted((a, b) => b.voxelSize - a.voxelSize);
  const files = versions.slice(finest ? -1 : 0).map(({ file }) => file);
  const missing: MissingFile[] = [];
  for (const file of new Set([...files.filter(isAtHand), ...files])) {
    try {
      return void (await obtain(file, signal));
    } catch (error) {
      if (!(error instanceof MissingFile)) throw error;
      missing.push(error);
    }
  }
  throw summarizeMissing(missing, { name: space, subject: `The ${suffix} image of ${space}`, shown: 1 });
}

/** One hemisphere's mesh, which is asked for by its density. */
const MESH_SUFFIX = /^hemi-[LR]_den-\w+_(sphere|inflated|midthickness|pial)$/;

interface Version {
  readonly voxelSize: number;
  readonly file: Download;
}

/** The resolutions of one image, at least one. `res` is an index and not a size, so it never decides. */
export async function templateFiles(space: string, suffix: string, signal?: AbortSignal): Promise<Version[]> {
  // It becomes part of a path and of an address.
  if (!/^[\w+-]+$/.test(suffix)) throw badInput(`"${suffix}" is not the suffix of a template, such as T1w.`);
  const template = parseTemplateName(space);
  if (template && MESH_SUFFIX.test(suffix))
    return [{ voxelSize: 0, file: published(`${template.folder}/${template.prefix}_${suffix}.surf.gii`) }];
  const inFolder = template ? await versionsInFolder(template, suffix, signal) : [];
  const versions = template && inFolder.length === 0 ? publishedVersions(template, suffix) : inFolder;
  if (versions.length === 0) throw badInput(describeLack(space, suffix));
  return versions;
}

/** Why there is no such image and what to do, going by names alone. `alternative` is a sentence of the caller's. */
export function whyNoTemplate(space: string, suffix: string, alternative?: string): string | undefined {
  const template = parseTemplateName(space);
  if (template && MESH_SUFFIX.test(suffix)) return undefined;
  const exists = template && namesInFolder(template, suffix).length + publishedVersions(template, suffix).length > 0;
  return exists ? undefined : describeLack(space, suffix, alternative);
}

/** The spaces for which TemplateFlow has this image. */
export const templatesWith = (suffix: string): string[] =>
  [...PUBLISHED].flatMap(([name, { cohorts, images }]) =>
    Object.hasOwn(images, suffix) ? (cohorts?.map((cohort) => `${name}+${cohort}`) ?? name) : [],
  );

function describeLack(space: string, suffix: string, alternative?: string): string {
  const template = parseTemplateName(space);
  const { name, folder, prefix } = template ?? { name: space, folder: `tpl-${space}`, prefix: `tpl-${space}` };
  const own = `${prefix}_res-01_${suffix}.nii.gz`;
  const place = join(home(), folder);
  const instead = alternative ? ` ${alternative}` : "";
  if (!template) {
    return (
      `The space ${space} has no template. ${suggest(space, TEMPLATES)}${instead} For a template of your own, put ` +
      `${own} in ${place}, or set TEMPLATEFLOW_HOME.`
    );
  }
  const listed = PUBLISHED.get(name);
  if (!listed) return `${place} lacks ${own} (or another resolution). Put it there.${instead}`;
  if (Object.hasOwn(listed.images, suffix)) {
    const { cohorts } = listed;
    return cohorts
      ? `TemplateFlow has ${name} only by cohort. Write the space as one of ${name}+${cohorts[0]} to ${name}+${cohorts.at(-1)}.`
      : `TemplateFlow's ${name} has no cohorts. Write the space as ${name}.`;
  }
  const others = TEMPLATES.filter((each) => Object.hasOwn(PUBLISHED.get(each)?.images ?? {}, suffix));
  return (
    `TemplateFlow has no ${suffix} image of ${space}. ${alternative ?? `It has one of ${listSome(others, 8) || "no template"}.`} ` +
    `Or save one of your own as ${join(place, own)}.`
  );
}

const spelled = ({ name }: Template, suffix: string): string =>
  new Map(Object.entries(PUBLISHED.get(name)?.spellings ?? {})).get(suffix) ?? suffix;

function publishedVersions(template: Template, suffix: string): Version[] {
  if (!templatesWith(suffix).includes(spaceOf(template))) return [];
  const { name, folder, prefix } = template;
  return Object.entries(PUBLISHED.get(name)?.images[suffix] ?? {}).map(([index, voxelSize]) => ({
    voxelSize,
    file: published(`${folder}/${prefix}${index && `_res-${index}`}_${spelled(template, suffix)}.nii.gz`),
  }));
}

/** The first kind of name that the user's folder has: the usual one, the template's own spelling, or with `den`. */
function namesInFolder(template: Template, suffix: string): string[] {
  const names = namesIn(template.folder);
  const matching = (ending: string, entities: RegExp): string[] =>
    names.filter((file) => file.replace(entities, "") === `${template.prefix}_${ending}.nii.gz`);
  const kinds = [
    matching(suffix, /_res-[^_]+/),
    matching(spelled(template, suffix), /_res-[^_]+/),
    matching(suffix, /_(res|den)-[^_]+/g),
  ];
  return kinds.find((files) => files.length > 0) ?? [];
}

/** Those that the user's folder lists. A placeholder counts if the folder's description gives its voxel size. */
async function versionsInFolder(template: Template, suffix: string, signal?: AbortSignal): Promise<Version[]> {
  const description = `tpl-${template.name}/template_description.json`;
  const sizes = hasContent(description) ? await sizesIn(published(description), signal) : undefined;
  const versions: Version[] = [];
  for (const file of namesInFolder(template, suffix)) {
    const path = `${template.folder}/${file}`;
    const voxelSize = sizes?.get(indexOf(file)) ?? (hasContent(path) ? await sizeInHeader(path) : undefined);
    if (voxelSize !== undefined) versions.push({ voxelSize, file: published(path) });
  }
  return versions;
}

const indexOf = (file: string): string => /_res-([^_]+)/.exec(file)?.[1] ?? "";

const DESCRIPTION = z.object({
  res: z.record(z.string().regex(/^\w+$/), z.object({ zooms: z.array(z.number().positive()).min(1) })).optional(),
});

/** The smallest voxel edge by `res` index. */
async function sizesIn(description: Download, signal?: AbortSignal): Promise<Map<string, number>> {
  const file = await obtain(description, signal);
  const parsed = DESCRIPTION.safeParse(parseJson(readWhole(fileSource(file)), file));
  if (!parsed.success) throw badInput(`${file} should give each entry of "res" its "zooms" in mm. Mend or remove it.`);
  return new Map(
    Object.entries(parsed.data.res ?? {}).map(([index, { zooms }]) => [index, Math.min(...zooms.slice(0, 3))]),
  );
}

async function sizeInHeader(path: string): Promise<number> {
  return Math.min(...voxelSizes((await openNifti([fileSource(join(home(), path))])).grid));
}

/** TemplateFlow leaves empty files or dangling links in place of those that it has not fetched. */
const hasContent = (path: string): boolean => existsSync(join(home(), path)) && statSync(join(home(), path)).size > 0;

function namesIn(folder: string): string[] {
  try {
    return readdirSync(join(home(), folder)).sort();
  } catch {
    return [];
  }
}
