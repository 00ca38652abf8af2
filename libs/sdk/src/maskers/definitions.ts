/** A masker's regions, defined and placed by the code that does so for a pipeline. */
import { existsSync } from "node:fs";
import { type Atlas, builtInAtlases, findAtlas } from "@fornix/regions/atlases";
import { type Attachment, createTraceRecorder, type Region, Source } from "@fornix/contracts";
import { badInput, badRequest, inContext, suggest } from "@fornix/errors";
import { affineOf } from "@fornix/extensions";
import { fileSource, readWhole } from "@fornix/io/files";
import { type Header, type Mask, requireVolume, voxelView } from "@fornix/images";
import {
  atVoxelSize,
  defineBuiltIn,
  isOnlySurface,
  type Defined,
  defineMask,
  evaluateMasks,
  findRegion,
  type ImageEntry,
  type Labels,
  masks,
  openRegionImage,
  type PlacedRegion,
  RESERVED_MASKS,
} from "@fornix/regions";
import { type Image as Stream, type Workspace, workspaceBasics } from "@fornix/images/sources";
import { parseLabels } from "@fornix/io/tables";
import { imageFiles, niftiBytes } from "../images.js";
import { isPair, type MaskerSource } from "./sources.js";
import type { Settings } from "./settings.js";
import { headerOf, BUFFER_LIMITS } from "./stream.js";

/** For maps on the data's grid, and for a warp's field. */
export const MEMORY_BYTES = 2 ** 32;

function absent(): never {
  throw badRequest("Only a pipeline has an element's other files.");
}

function createWorkspace(regions: Region[], { onWarning }: Settings): Workspace {
  return {
    ...workspaceBasics(
      Source.create({ registry: { regions } }),
      { memoryBytes: MEMORY_BYTES, scratchFolder: BUFFER_LIMITS.scratchFolder },
      { ...createTraceRecorder(), warn: onWarning },
      { signal: new AbortController().signal },
    ),
    image: absent,
    readFile: absent,
    storedHeader: absent,
    serviceWith: () => undefined,
  };
}

export function reported({ region, warnings }: Defined, { onWarning }: Settings): Region {
  for (const warning of warnings) onWarning(warning);
  return region;
}

/** The built-in atlas that a text names, unless it is the name of a file. */
export async function builtIn(kind: Atlas["kind"], source: unknown, settings: Settings): Promise<Region | undefined> {
  if (typeof source !== "string" || existsSync(source)) return undefined;
  const atlas = findAtlas(source, kind, isOnlySurface(settings.space) ? settings.space : "");
  if (!atlas) {
    if (/[/\\]|\.[a-z]+$/i.test(source)) return undefined;
    const known = builtInAtlases().flatMap((each) => (each.kind === kind ? [each.name] : []));
    const advice = suggest(source, kind === "masks" ? [...RESERVED_MASKS, ...known] : known);
    throw badInput(`"${source}" is no file, nor one of the built-in ${kind}. ${advice}`);
  }
  if (kind !== "coordinates" && settings.space === "") {
    settings.onWarning(
      `"${source}" is in ${atlas.space}, and the data is taken to be too. Say where it is by \`space\`.`,
    );
  }
  const defined = await defineBuiltIn(atlas).catch((error) =>
    Promise.reject(inContext(`The atlas "${source}"`, error)),
  );
  return reported(defined, settings);
}

/** The user's own image, which is taken to be in the data's space. `what` names it if it has no path. */
export function entryOf(source: MaskerSource, what: string): ImageEntry {
  if (isPair(source)) {
    const files = [source.left, source.right].map((name) => ({ name, content: readWhole(fileSource(name)) }));
    return { name: source.left, space: "", files, hemispheres: true };
  }
  const files: Attachment[] =
    typeof source === "string"
      ? imageFiles(source).map((file) => ({ name: file.name, content: readWhole(file) }))
      : [{ name: what, content: Buffer.concat([...niftiBytes(source)]) }];
  return { name: files[0].name, space: "", files };
}

export function labelsOf(given: string | string[] | undefined, of: "parcellation" | "maps"): Labels | undefined {
  if (typeof given === "string") return { ...parseLabels(readWhole(fileSource(given)), given, of), origin: given };
  return given && { kind: "names", names: given, origin: "`labels`" };
}

/** A computed mask is made once, from the fitted image, and is then a mask like any other. */
export async function defineOwnMask(
  source: MaskerSource,
  image: Stream | undefined,
  settings: Settings,
): Promise<Region> {
  if (typeof source === "string" && RESERVED_MASKS.includes(source)) {
    if (!image)
      throw badRequest(`The mask (${source}) is made for an image. Give one to \`fit\`, or give another \`mask\`.`);
    if (source === "compute_brain_mask" && settings.space === "") {
      throw badRequest("compute_brain_mask takes a template's mask. Name the template by `space`.");
    }
    requireVolume(image.header, `A masker's ${source}`, "Give the mask's files instead.");
    const { grid } = image.header;
    const inside = await evaluateMasks(masks.parse(source) ?? [], image, createWorkspace([], settings));
    const computed = { data: voxelView(new Float32Array(inside), grid.shape), affine: affineOf(grid) };
    return reported(await defineMask(entryOf(computed, source)), settings);
  }
  return (await builtIn("masks", source, settings)) ?? reported(await defineMask(entryOf(source, "`mask`")), settings);
}

export function maskOn(mask: Region, header: Header, settings: Settings): Promise<Mask> {
  return evaluateMasks(
    [mask.name],
    { header, missing: () => undefined, read: absent, mask: absent },
    createWorkspace([mask], settings),
  );
}

export function place(region: Region, header: Header, settings: Settings): Promise<PlacedRegion> {
  return findRegion(createWorkspace([region], settings), region.kind, region.name, header);
}

/** The grid of a region's own image: the finest, if it has several. */
export async function ownHeader(region: Region, { space }: Settings): Promise<Header> {
  const finest = atVoxelSize(region, 0);
  return headerOf(finest.files[0].name, (await openRegionImage(finest)).grid, 1, space);
}
