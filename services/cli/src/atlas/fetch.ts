import { existsSync } from "node:fs";
import {
  type Atlas,
  builtInAtlases,
  coarsestWithin,
  downloadsOf,
  findAtlas,
  isTemplateSpace,
  knownTransform,
  obtainTransform,
  substituteWarning,
  templateFiles,
  TEMPLATES,
  whyNoTemplate,
} from "@fornix/regions/atlases";
import { type Download, fetchToCache, MissingFile, summarizeMissing } from "@fornix/io/downloads";
import { asFornixError, badRequest, suggest } from "@fornix/errors";
import { TEMPLATE_IMAGES } from "@fornix/regions";
import { EXIT, print, printJson, say } from "../output.js";
import { neededBy, type Needed } from "./needed.js";

interface FetchFlags {
  readonly pipeline?: string;
  readonly all?: boolean;
  readonly voxelSize?: number;
  readonly json?: boolean;
}

interface Fetched {
  readonly name: string;
  readonly files: readonly string[];
  /** Why some could not be had. */
  readonly missing: readonly string[];
  readonly complete: boolean;
}

export async function fetchAtlases(names: readonly string[], flags: FetchFlags): Promise<void> {
  if (names.length === 0 && !flags.pipeline && !flags.all) throw badRequest("Give a name, a pipeline file or --all.");
  const needed: Needed[] = flags.all ? builtInAtlases().map((atlas) => ({ atlas })) : [];
  for (const name of names) needed.push(...(await resolveName(name)));
  if (flags.pipeline) needed.push(...(await neededBy(flags.pipeline)));
  const results: Fetched[] = [];
  for (const need of new Map(needed.map((each) => [JSON.stringify(each), each])).values()) {
    const result = await fetchOne(need, flags.voxelSize);
    results.push(result);
    for (const why of new Set(result.missing)) say(`error: ${why}`);
    if (!flags.json) for (const file of result.files) print(file);
  }
  if (results.length === 0) say("Nothing needs to be downloaded.");
  if (flags.json) printJson(results);
  if (results.some(({ complete }) => !complete)) process.exitCode = EXIT.failed;
}

async function resolveName(name: string): Promise<Needed[]> {
  const atlas = findAtlas(name);
  if (atlas) return [{ atlas }];
  if (isTemplateSpace(name)) {
    const suffixes = ["T1w", ...Object.values(TEMPLATE_IMAGES)].filter((suffix) => !whyNoTemplate(name, suffix));
    // If it has no image at all, the first says why.
    return [{ template: name, suffixes: suffixes.length > 0 ? suffixes : ["T1w"] }];
  }
  const [src, dst] = name.split("_to_");
  if (dst && knownTransform(src, dst)) return [{ src, dst, afresh: true }];
  if (/\.ya?ml$/i.test(name) || existsSync(name)) return neededBy(name);
  const known = [...builtInAtlases().map((each) => each.name), ...TEMPLATES];
  throw badRequest(`"${name}" is not a built-in atlas, template or transform, nor a file. ${suggest(name, known)}`);
}

async function fetchOne(need: Needed, voxelSize: number | undefined): Promise<Fetched> {
  const files: string[] = [];
  const errors: unknown[] = [];
  const note = (error: unknown): void => void errors.push(error);
  async function fetchAll(downloads: readonly Download[]): Promise<void> {
    for (const download of downloads) await fetchToCache(download).then((file) => files.push(file), note);
  }
  async function fetchTransform({ src, dst, afresh }: Extract<Needed, { src: string }>): Promise<void> {
    const { download, file } = await obtainTransform(src, dst, { afresh, get: fetchToCache });
    const warning = afresh && substituteWarning(src, dst, download.path);
    if (warning) say(`warning: ${warning}`);
    files.push(file);
  }
  function wanted(images: Atlas["images"]): Download[] {
    // An atlas without known digests is identified by all its images.
    const all = voxelSize === undefined || ("atlas" in need && images.some(({ file }) => !file.expected));
    const sizes = [voxelSize ?? 0, ...("finest" in need && need.finest ? [0] : [])];
    return images
      .filter((image) => all || sizes.some((mm) => image === coarsestWithin(images, mm)))
      .map(({ file }) => file);
  }

  if ("template" in need) {
    for (const suffix of need.suffixes) await templateFiles(need.template, suffix).then(wanted).then(fetchAll, note);
  } else if ("atlas" in need) {
    await fetchAll([...downloadsOf({ ...need.atlas, images: [] }), ...wanted(need.atlas.images)]);
  } else await fetchTransform(need).catch(note);

  const name = "template" in need ? need.template : "atlas" in need ? need.atlas.name : `${need.src}_to_${need.dst}`;
  const absent = errors.filter((error) => error instanceof MissingFile);
  const subject = `${files.length > 0 ? "Part of the" : "The"} ${"atlas" in need ? "atlas" : "template"} "${name}"`;
  const summary = absent.length > 0 ? [summarizeMissing(absent, { name, subject, shown: absent.length })] : [];
  const missing = [...summary, ...errors.filter((error) => !(error instanceof MissingFile))];
  return { name, files, missing: missing.map((error) => asFornixError(error).message), complete: missing.length === 0 };
}
