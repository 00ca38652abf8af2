/** The one loader: from an entry of the catalogue to its images and labels. */
import { basename } from "node:path";
import type { Attachment, RegionVersion } from "@fornix/contracts";
import { type Download, MissingFile, obtain, summarizeMissing } from "@fornix/io/downloads";
import { fileSource, readWhole, sha256 } from "@fornix/io/files";
import type { Point } from "@fornix/images";
import type { LabelFile } from "@fornix/io/tables";
import type { Atlas } from "./atlas.js";
import { downloadsOf, fetchArguments } from "./catalogue.js";
import { readLabels, readPoints } from "./label-formats.js";
import { takePart } from "./parts.js";

export interface LoadedAtlas {
  /** Finest first. At least one has its file, unless these are coordinates. */
  readonly versions: readonly RegionVersion[];
  /** Of each version's published file, whether or not it is at hand. */
  readonly digests: readonly string[];
  readonly labels?: LabelFile;
  readonly points?: readonly Point[];
  readonly surface?: { readonly files: readonly Attachment[]; readonly order?: Attachment };
}

export async function loadAtlas(atlas: Atlas, signal?: AbortSignal): Promise<LoadedAtlas> {
  const found = await obtainAll(atlas, signal);
  function read(download: Download): Attachment {
    const path = found.get(download);
    if (typeof path !== "string") throw new Error(`${download.path} was taken to be at hand.`);
    return { name: path, content: readWhole(fileSource(path)) };
  }

  const versions: RegionVersion[] = [];
  const digests: string[] = [];
  let labels: LabelFile | undefined;
  for (const { voxelSize, file } of atlas.images) {
    const copy = found.get(file);
    if (copy instanceof MissingFile && file.expected) {
      versions.push({ voxelSize, file: undefined, whyMissing: copy.message });
      digests.push(file.expected.digest);
      continue;
    }
    const { name, content } = read(file);
    const part = atlas.part && (await takePart(content, name, atlas.part));
    labels = part?.labels;
    versions.push({ voxelSize, file: { name: basename(name), content: part?.content ?? content }, whyMissing: "" });
    digests.push(file.expected?.digest ?? sha256(content));
  }

  const attach = (download: Download): Attachment => ({ ...read(download), name: basename(download.path) });
  const surface = atlas.surface && {
    files: atlas.surface.files.map(attach),
    order: atlas.surface.order && attach(atlas.surface.order.file),
  };
  if (!atlas.labels) return { versions, digests, labels, surface };
  if (!("file" in atlas.labels)) return { versions, digests, labels: { kind: "names", names: atlas.labels } };
  const { name, content } = read(atlas.labels.file);
  return {
    versions,
    digests,
    surface,
    labels: readLabels(content, name, atlas.labels.format, atlas.kind === "maps" ? "maps" : "parcellation"),
    points: atlas.kind === "coordinates" ? readPoints(content, name) : undefined,
  };
}

/** Each file's path. Only a resolution may be missing: most studies use one, and another's digest may be known. */
async function obtainAll(atlas: Atlas, signal?: AbortSignal): Promise<Map<Download, string | MissingFile>> {
  const found = new Map<Download, string | MissingFile>();
  const missing: MissingFile[] = [];
  for (const download of downloadsOf(atlas)) {
    try {
      found.set(download, await obtain(download, signal));
    } catch (error) {
      if (!(error instanceof MissingFile)) throw error;
      found.set(download, error);
      missing.push(error);
    }
  }
  const images = atlas.images.map(({ file }) => file);
  const hasImage = images.some((file) => typeof found.get(file) === "string");
  if (missing.every(({ download }) => hasImage && download.expected && images.includes(download))) return found;
  throw summarizeMissing(missing, { name: fetchArguments(atlas), subject: `The atlas "${atlas.name}"`, shown: 1 });
}
