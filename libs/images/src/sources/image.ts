import type { Footprint } from "@fornix/contracts";
import type { Frame, Header, Mask, Selection } from "@fornix/images";

/**
 * Flags the missing ones among some voxels; undefined if there is none. The answer holds once a read has brought those
 * voxels: by series, with their frame; by volumes, when it has ended.
 */
export type Missing = (voxels: Selection) => Mask | undefined;

/** An element's image as a value. Nothing is read until somebody asks for voxels. */
export interface Image {
  readonly header: Header;
  /** One pass over the file. Frames come in either order. */
  readonly read: (voxels: Selection) => AsyncIterable<Frame>;
  /** The voxels that hold numbers but no data, as far as reads have shown them. */
  readonly missing: Missing;
  /** What a pass would take. Absent for an image straight from its file. */
  readonly footprint?: (voxels: Selection) => Promise<Footprint | undefined>;
  /** The image's own mask, on its grid. */
  readonly mask: () => Promise<Mask>;
}
