/** Reads a feature that is an image, through a gateway. Only a frame at a time is in memory. */
import {
  type Axes,
  decodeNumbers,
  type Element,
  elementName,
  type ReadFeatureRequest,
  type ResultHeader,
  ResultKind,
} from "@fornix/contracts";
import { badInput, required } from "@fornix/errors";
import { allVoxels, type Frame, noteGarbage, voxelCount } from "@fornix/images";
import { frameFromWire, headerFromWire } from "@fornix/images/sources";
import type { OutputImage } from "@fornix/images/write";
import { changedMeanwhile, type Store } from "../store.js";

export interface Entry {
  readonly element: Element;
  readonly result: ResultHeader;
}

export interface StoredImage extends Entry {
  readonly image: OutputImage;
  /** They hold whole maps, and can be read only until the next image is asked for. */
  readonly frames: AsyncIterable<Frame>;
}

type Request = Omit<ReadFeatureRequest, "path">;

export const isSeries = ({ columns, rowAxis }: Axes): boolean => columns.length === 0 && rowAxis === "time";

/** Each element with its result's header, and then the frames that follow it. */
async function* readEntries(
  { gateway, path, call }: Store,
  request: Request,
): AsyncGenerator<Entry & Pick<StoredImage, "frames">> {
  const messages = gateway.readFeature({ path, ...request }, call)[Symbol.asyncIterator]();
  async function* frames(): AsyncGenerator<Frame> {
    while (!(next = await messages.next()).done) {
      const { part } = next.value;
      if (part?.$case !== "result" || part.result.part?.$case !== "frame") return;
      noteGarbage(part.result.part.frame.values.length);
      yield frameFromWire(part.result.part.frame);
    }
  }
  let next = await messages.next();
  let element: Element | undefined;
  try {
    while (!next.done) {
      const current = next;
      const { part } = current.value;
      if (part?.$case === "element") element = part.element;
      if (part?.$case === "result" && part.result.part?.$case === "header")
        yield { element: required(element, "The element"), result: part.result.part.header, frames: frames() };
      if (next === current) next = await messages.next();
    }
  } finally {
    await messages.return?.();
  }
}

/** The elements with their results' axes and annotations, for which no file is read. Undefined for a table. */
export async function listImages(store: Store, feature: string): Promise<Entry[] | undefined> {
  const entries: Entry[] = [];
  for await (const { element, result } of readEntries(store, { feature, maxMaps: 0 })) {
    if (result.axes?.kind !== ResultKind.IMAGE) return undefined;
    entries.push({ element, result: { ...result, coverage: [] } });
  }
  return entries;
}

function describeImage({ element, result }: Entry): OutputImage {
  const [header, axes] = [headerFromWire(result.image), required(result.axes, "The axes")];
  const [volumes, count] = result.shape;
  const voxels = result.selection?.voxels.length
    ? decodeNumbers(Uint32Array, result.selection.voxels)
    : allVoxels(voxelCount(header.grid));
  if (voxels.length !== count)
    throw badInput(`The ${result.feature} of ${elementName(element)} does not fit its grid.`);
  const names = Array.from({ length: volumes }, (_, map) => axes.columns.at(map) ?? String(map));
  return { header: { ...header, volumes }, voxels, maps: isSeries(axes) ? "series" : names };
}

/** The images of all elements, or of `only` these. Then no other's file is read, so it may be missing or damaged. */
export async function* readImages(
  store: Store,
  request: Omit<Request, "element">,
  only?: readonly Element[],
): AsyncGenerator<StoredImage> {
  for (const element of only ?? [undefined]) {
    let found = false;
    for await (const entry of readEntries(store, { ...request, element })) {
      found = true;
      yield { ...entry, image: describeImage(entry) };
    }
    if (!found) throw changedMeanwhile(store);
  }
}

/** An element's image without its frames. */
export async function readImageHeader(store: Store, feature: string, element: Element): Promise<OutputImage> {
  for await (const { image } of readImages(store, { feature }, [element])) return image;
  throw changedMeanwhile(store);
}
