/** The input that a definition's `compute` gets: of one run, or of the series of joined runs. */
import type { Coverage } from "@fornix/contracts";
import {
  asNumber,
  type ComputingDefinition,
  elementInput,
  type MarkerInput,
  type MeasureInput,
  type Parameters,
  type Requiring,
  seriesOf,
  withErrorOrigin,
} from "@fornix/extensions";
import { type NdArray, tableView, voxelCount } from "@fornix/images";
import type { Block } from "@fornix/kernels";
import type * as z from "zod";
import { type SeriesSource, seriesSource } from "./joining.js";
import type { Engine, JoinContext } from "./marker.js";
import { measureEachRegion } from "./regions/region-voxels.js";
import type { Regions } from "./regions/regions.js";
import { perVoxel } from "./regions/voxel-sinks.js";
import { intersect } from "./voxels/sparse-image.js";
import type { Voxels } from "./voxels/voxels.js";

type Definition = ComputingDefinition<z.ZodObject> & Requiring;

const reserving =
  ({ reserve }: JoinContext): MarkerInput["reserve"] =>
  (bytes, what) =>
    reserve(Math.max(0, bytes) || 0, what);

/** With `masked`, the marker's own image has only those voxels, and of them only the ones that are not missing. */
export function buildInput(
  definition: Definition,
  parameters: Parameters,
  engine: Engine,
  masked?: Pick<Voxels, "header" | "voxels">,
): MarkerInput {
  return {
    ...elementInput(definition, parameters, {
      ...engine,
      async pass(image, wanted, take) {
        const add = (block: Block, first: number): void => take(block, wanted.subarray(first, first + block.voxels));
        const sink = { voxels: wanted, bytes: 0, add, finish: () => undefined };
        if (image.header !== masked?.header) return engine.readFrom(image, sink);
        const voxels = intersect(masked.voxels, wanted);
        if (voxels.length > 0) await engine.readFrom(image, { ...sink, voxels, addPresent: take });
      },
      // A mask may take voxels of the data to make, so an estimate does without.
      mask: async (image) => (engine.estimating ? new Uint8Array(voxelCount(image.header.grid)).fill(1) : image.mask()),
    }),
    reserve: reserving(engine),
  };
}

function refuse(): never {
  throw new Error('With `join: "concatenate"` it can read only `regions.series()`. Choose another `join`.');
}

/** It has the regions' series and the image's header, but no voxels and no files. */
export function buildSeriesInput(
  definition: Definition,
  parameters: Parameters,
  source: SeriesSource,
  context: JoinContext,
  coverage: Coverage[],
): MeasureInput {
  const image = { header: source.header, read: refuse, mask: refuse, missing: refuse };
  return {
    ...elementInput(definition, parameters, {
      ...context,
      image: (dataType) => (dataType === context.dataType ? Promise.resolve(image) : refuse()),
      file: refuse,
      readFile: refuse,
      pass: refuse,
      mask: refuse,
    }),
    reserve: reserving(context),
    regions: {
      names: [...source.names[0]],
      series: () => readSeries(source, coverage),
      perVoxel: refuse,
      perRegion: refuse,
    },
  };
}

/** By (volume, region). */
async function readSeries({ header, read }: SeriesSource, coverage: Coverage[]): Promise<NdArray<Float64Array>> {
  const [set] = await read();
  coverage.splice(0, Infinity, ...set.coverage);
  const values = new Float64Array(set.names.length * header.volumes);
  set.series.forEach((series, region) => values.set(series, region * header.volumes));
  return tableView(values, [set.names.length, header.volumes]).transpose(1, 0);
}

/** Whatever is read leaves its `coverage`, which is the same each time. */
export function regionsInput(
  regions: Regions,
  { origin }: Requiring,
  engine: Engine,
  coverage: Coverage[],
): MeasureInput["regions"] {
  const { names, voxels } = regions;
  return {
    names: [...names],
    series: () => readSeries(seriesSource([regions], engine), coverage),
    async perVoxel(measure) {
      const sink = perVoxel(voxels, ["values", "finite"], (block) => {
        const [values, finite] = [0, 0].map(() => new Float64Array(block.voxels).fill(NaN));
        withErrorOrigin(origin, () => {
          for (let v = 0; v < block.voxels; v++) {
            const series = seriesOf(block, v);
            if (!series.every(Number.isFinite)) continue;
            [values[v], finite[v]] = [asNumber(measure(series), "A voxel's measure"), 1];
          }
        });
        return { values, finite };
      });
      const [{ values, finite }] = await engine.read(sink);
      const summary = regions.summarise(values, finite);
      coverage.splice(0, Infinity, ...(summary.coverage ?? []));
      return summary.values;
    },
    async perRegion(measure) {
      const measured = await measureEachRegion(regions, measure, engine);
      coverage.splice(0, Infinity, ...measured.coverage);
      return measured.values;
    },
  };
}
