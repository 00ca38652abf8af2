/** For markers that look at the voxels' series again after the read: those of one run, or of joined runs. */
import { setImmediate } from "node:timers/promises";
import type { MarkerOutput } from "@fornix/extensions";
import type { Frame, Header, Selection } from "@fornix/images";
import { standardizeBlock } from "@fornix/kernels";
import type { MaskItem } from "@fornix/regions";
import type { BuiltInInput, OwnJoin } from "../built-in-parts.js";
import { joinHeaders } from "../joining.js";
import type { Engine, ImageValues, JoinContext, Outputs } from "../marker.js";
import type { ImageBuffer } from "./buffers.js";
import { appendImages, combineImages, type SparseImage } from "./sparse-image.js";
import { placeVoxels, type Voxels } from "./voxels.js";

export const JOINED_VOXELS =
  "For this, each voxel's series was z-scored within each run, and the runs were concatenated.";

const FRAMES_BETWEEN_PAUSES = 16;

export async function readVoxelSeries(masks: readonly MaskItem[] | null, engine: Engine): Promise<SparseImage> {
  const [series] = await engine.read((await placeVoxels(masks, engine)).keep());
  return series;
}

/** Each run's voxels, z-scored within the run, end to end. A voxel that is missing in one run is missing. */
export function joinVoxelSeries(runs: readonly SparseImage[]): SparseImage {
  const scored = runs.map((run) => combineImages([run], run.volumes, ([block]) => standardizeBlock(block)));
  return { ...appendImages(scored), header: joinHeaders(runs.map(({ header }) => header)) };
}

/** A pass over the series. It pauses now and then, so that the service can answer other calls and be cancelled. */
export async function forEachFrame(
  series: SparseImage,
  signal: AbortSignal,
  use: (frame: Frame, voxels: Selection) => void,
): Promise<void> {
  let count = 0;
  for (const frame of series.frames()) {
    use(frame, series.voxels.subarray(frame.firstVoxel, frame.firstVoxel + frame.voxels));
    if (++count % FRAMES_BETWEEN_PAUSES === 0) await setImmediate(undefined, { signal });
  }
}

/** A marker that places regions, and then measures the voxels' series with them. Its result has a map for each. */
interface SeriesMarker<P, Placed, Result> {
  place(engine: Engine, header: Header, parameters: P): Promise<Placed>;
  countMaps(placed: Placed): number;
  measure(series: SparseImage, placed: Placed, maps: ImageBuffer, context: JoinContext, parameters: P): Promise<Result>;
}

type Masked = { readonly masks: readonly MaskItem[] | null };

/** Its `compute`, and its way to join runs. Joined runs share a grid, and so the regions of the first. */
export function overVoxelSeries<P extends Masked, Placed, Result extends Outputs<ImageValues | MarkerOutput>>(
  marker: SeriesMarker<P, Placed, Result>,
): {
  compute(input: BuiltInInput, parameters: P): Promise<Result>;
  ownJoin: OwnJoin<BuiltInInput, P, { placed: Placed; series: SparseImage }>;
} {
  async function place(engine: Engine, parameters: P): Promise<[Voxels, Placed]> {
    const voxels = await placeVoxels(parameters.masks, engine);
    return [voxels, await marker.place(engine, voxels.header, parameters)];
  }
  return {
    async compute({ engine }, parameters) {
      const [voxels, placed] = await place(engine, parameters);
      const maps = engine.createBuffer(voxels.header, marker.countMaps(placed), voxels.voxels.length);
      const [series] = await engine.read(voxels.keep());
      return marker.measure(series, placed, maps, engine, parameters);
    },
    ownJoin: {
      sentence: JOINED_VOXELS,
      async computeRun({ engine }, parameters) {
        const [voxels, placed] = await place(engine, parameters);
        const [series] = await engine.read(voxels.keep());
        return { placed, series };
      },
      combine(runs, context, parameters) {
        const series = joinVoxelSeries(runs.map(({ value }) => value.series));
        const { placed } = runs[0].value;
        const maps = context.createBuffer(series.header, marker.countMaps(placed), series.voxels.length);
        return marker.measure(series, placed, maps, context, parameters);
      },
    },
  };
}
