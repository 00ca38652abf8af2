/** Fetches what is needed into the cache. */
import { asFornixError } from "@fornix/errors";
import { type Download, fetchToCache, MissingFile, summarizeMissing } from "@fornix/io/downloads";
import {
  type Atlas,
  coarsestWithin,
  downloadsOf,
  fetchArguments,
  obtainTransform,
  substituteWarning,
  templateFiles,
} from "@fornix/regions/atlases";
import type { Needed } from "./needed.js";

export interface FetchResult {
  readonly name: string;
  readonly files: readonly string[];
  /** Why some could not be had. */
  readonly missing: readonly string[];
  readonly complete: boolean;
}

export async function fetchNeeded(
  need: Needed,
  voxelSize: number | undefined,
  warn: (message: string) => void,
): Promise<FetchResult> {
  const files: string[] = [];
  const errors: unknown[] = [];
  const note = (error: unknown): void => void errors.push(error);
  async function fetchAll(downloads: readonly Download[]): Promise<void> {
    for (const download of downloads) await fetchToCache(download).then((file) => files.push(file), note);
  }
  async function fetchTransform({ src, dst, afresh }: Extract<Needed, { src: string }>): Promise<void> {
    const { download, file } = await obtainTransform(src, dst, { afresh, get: fetchToCache });
    const warning = afresh && substituteWarning(src, dst, download.path);
    if (warning) warn(`${warning}`);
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
  const summary =
    absent.length > 0
      ? [
          summarizeMissing(absent, {
            name: "atlas" in need ? fetchArguments(need.atlas) : name,
            subject,
            shown: absent.length,
          }),
        ]
      : [];
  const missing = [...summary, ...errors.filter((error) => !(error instanceof MissingFile))];
  return { name, files, missing: missing.map((error) => asFornixError(error).message), complete: missing.length === 0 };
}
