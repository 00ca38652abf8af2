/** The image that a hosted preprocessor has returned, for the steps and markers after it. */
import {
  type Frame,
  type Grid,
  type Header,
  type Mask,
  maskWhere,
  type NdArray,
  pickVoxels,
  resampleNearest,
  sameGrid,
  type Selection,
  splitIntoTiles,
  voxelCount,
} from "@fornix/images";
import { type Image, trackMissing } from "@fornix/images/sources";
import type { HostedAccess } from "./hosted.js";

interface Voxels {
  /** The first axis runs fastest. */
  readonly voxels: NdArray<Float32Array>;
  readonly grid: Grid;
}

/** As `fornix/_junifer/steps.py` sends it. Null is unchanged. */
export interface Changed extends Voxels {
  /** For each of its volumes, the one of the input that it stands for. */
  readonly kept: readonly number[];
  readonly repetitionTime: number | null;
  readonly mask: Voxels | null;
}

function buildHeader(before: Header, { grid, kept, repetitionTime }: Changed): Header {
  const { degreesOfFreedom: freedom, volumes } = before;
  return {
    ...before,
    ...(!sameGrid(grid, before.grid) && { grid, pixdim: undefined }),
    ...(repetitionTime !== null && { repetitionTime, placeholderTime: undefined }),
    volumes: kept.length,
    keptVolumes: kept.map((t) => before.keptVolumes[t]),
    degreesOfFreedom: freedom && kept.length < volumes ? Math.min(freedom, kept.length - 1) : freedom,
    integers: undefined,
  };
}

export function buildChangedImage(before: Image, changed: Changed, { bufferLimits }: HostedAccess): Image {
  const header = buildHeader(before.header, changed);
  const { grid, volumes } = header;
  const count = voxelCount(grid);
  const all = changed.voxels.data;

  async function* read(voxels: Selection): AsyncGenerator<Frame> {
    for (const tile of splitIntoTiles({ volumes, voxels: count }, "volumes", bufferLimits.frameValues)) {
      const values = all.slice(tile.firstVolume * count, (tile.firstVolume + tile.volumes) * count);
      yield await Promise.resolve({ ...tile, ...pickVoxels({ ...tile, values }, voxels) });
    }
  }

  async function mask(): Promise<Mask> {
    if (!changed.mask) return resampleNearest(await before.mask(), before.header.grid, grid);
    return resampleNearest(maskWhere(changed.mask.voxels.data, Boolean), changed.mask.grid, grid);
  }

  return {
    header,
    mask,
    // On another grid, as in a file, the voxels that are 0 throughout are the missing ones.
    ...(grid === before.header.grid ? { read, missing: before.missing } : trackMissing(header, read)),
    footprint: () =>
      Promise.resolve({ bySeries: false, heldBytes: all.byteLength, lastBufferBytes: 0, bufferBytes: 0 }),
  };
}
