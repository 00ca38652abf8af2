/** FSL's files count from a corner of each image that was registered, and do not say which images those were. */
import type { DataFile, DataItem } from "@fornix/contracts";
import { badInput, inContext } from "@fornix/errors";
import type { Header } from "@fornix/images";
import type { Workspace } from "@fornix/images/sources";
import { type Geometry, geometryOf, type Registered } from "@fornix/images/transforms";
import { templateGrid } from "../templates.js";
import { type HopFile, openHop } from "./hop-files.js";
import { type Hop, NATIVE } from "./routes.js";

/** An image that is about to be moved. */
export interface Moved {
  readonly space: string;
  readonly geometry: () => Promise<Geometry>;
}

export function movedImage(image: Pick<Header, "space" | "grid" | "pixdim">): Moved {
  return { space: image.space, geometry: () => Promise.resolve(geometryOf(image)) };
}

export const isNativeT1w = ({ dataType, name, space }: DataItem): boolean =>
  dataType === "T1w" && name === "" && space === NATIVE;

const isFslEntryTo = (space: string, { warp }: DataItem): boolean => warp?.warper === "fsl" && warp.dst === space;

const isNativeReference = ({ name, space }: DataItem): boolean => name === "reference" && space === NATIVE;

/** The files that `registeredImages` may look at, for a hop between these spaces. */
export function itemsThatPlace({ src, dst }: Hop, offers: readonly DataItem[]): DataItem[] {
  return [src, dst].flatMap((space) => {
    const t1w = space === NATIVE ? offers.find(isNativeT1w) : undefined;
    return t1w ?? offers.filter((item) => isFslEntryTo(space, item) || (space === NATIVE && isNativeReference(item)));
  });
}

export async function registeredImages(
  { src, dst }: Hop,
  file: HopFile,
  moved: Moved | undefined,
  data: Header,
  workspace: Workspace,
): Promise<Registered> {
  async function stored(wanted: (item: DataItem, file: DataFile) => boolean): Promise<Geometry | undefined> {
    const found = workspace.files.find((each) => each.item && wanted(each.item, each));
    return found && geometryOf(await workspace.storedHeader(found));
  }

  async function fieldIn(space: string): Promise<Geometry | undefined> {
    for (const { item: entry } of workspace.files) {
      if (!entry?.warp || !isFslEntryTo(space, entry)) continue;
      const field = (await (await openHop({ ...entry.warp, entry }, workspace)).transform()).dst;
      if (field) return field;
    }
    return undefined;
  }

  async function imageIn(space: string): Promise<Geometry> {
    const itself = (): Promise<Geometry> | undefined => (moved?.space === space ? moved.geometry() : undefined);
    if (space !== NATIVE) {
      const known = (await fieldIn(space)) ?? (await itself());
      return known ?? geometryOf({ grid: await templateGrid(space, smallestVoxel(data), workspace.recorder) });
    }
    const found =
      (await stored(isNativeT1w)) ??
      (await fieldIn(space)) ??
      (await stored(isNativeReference)) ??
      (await stored((item, { path }) => item.space === NATIVE && path === data.file)) ??
      (await itself());
    if (found) return found;
    throw badInput("Give the data grabber the type T1w, with `space: native`.");
  }

  const explained = (space: string): Promise<Geometry> =>
    imageIn(space).catch((error: unknown) => {
      throw inContext(`${file.name} is an FSL file, so it needs the image in ${space} that was registered`, error);
    });
  const { dst: field, dstShape } = await file.transform();
  const images = { src: await explained(src), dst: field ?? (await explained(dst)) };
  if (dstShape && dstShape.join() !== images.dst.grid.shape.join()) {
    workspace.recorder.warn(
      `${file.name} was fitted on ${dstShape.join("x")} voxels, but the image taken for ${dst} has ` +
        `${images.dst.grid.shape.join("x")}. Unless both start at the same corner, the result is displaced.`,
    );
  }
  return images;
}

export const smallestVoxel = (header: Header): number => Math.min(...geometryOf(header).pixdim);
