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
import type * as z from "zod";
import { type SeriesSource, seriesSource } from "./joining.js";
import type { Engine, JoinContext } from "./marker.js";
import type { Regions } from "./regions/regions.js";
import { perVoxel } from "./regions/voxel-sinks.js";

type Definition = ComputingDefinition<z.ZodObject> & Requiring;

const reserving =
  ({ reserve }: JoinContext): MarkerInput["reserve"] =>
  (bytes, what) =>
    reserve(Math.max(0, bytes) || 0, what);

export function buildInput(definition: Definition, parameters: Parameters, engine: Engine): MarkerInput {
  return {
    ...elementInput(definition, parameters, {
      ...engine,
      pass: (image, voxels, add) => engine.readFrom(image, { voxels, bytes: 0, add, finish: () => undefined }),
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
    regions: { names: [...source.names[0]], series: () => readSeries(source, coverage), perVoxel: refuse },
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
  };
}
