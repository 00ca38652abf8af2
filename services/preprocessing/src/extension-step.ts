/** Makes a step of an extension's preprocessor. */
import { formatBytes, needsMemory } from "@fornix/errors";
import {
  buildComponent,
  conform,
  copyNumbers,
  copyVoxels,
  elementInput,
  type ImageChange,
  imageChange,
  indicesOf,
  listIndices,
  type Loaded,
  needsOf,
  type Origin,
  type Parameters,
  buildParameterSchema,
  seriesOf,
  shapeOf,
  withErrorOrigin,
} from "@fornix/extensions";
import {
  allVoxels,
  copyOverlap,
  emptyFrame,
  type Frame,
  pickVoxels,
  type Selection,
  splitIntoTiles,
  tableView,
  voxelCount,
  voxelView,
} from "@fornix/images";
import { footprintInOrder, computeFootprint, type Image, readInOrder } from "@fornix/images/sources";
import type { StepContext, StepDefinition } from "./step.js";

export function createStep(preprocessor: Loaded<"preprocessor">): StepDefinition<Parameters> {
  const { origin, dataTypes = ["BOLD"] } = preprocessor;
  return {
    ...buildComponent(preprocessor, buildParameterSchema(preprocessor)),
    dataTypes,
    needs: (parameters, dataType) => needsOf(preprocessor, parameters, dataType),
    async apply(image, parameters, context) {
      const reserve = reserving(context);
      const input = elementInput(preprocessor, parameters, {
        ...context,
        reserve,
        image: async (dataType) => (dataType === context.dataType ? image : context.image(dataType)),
        mask: (each) => each.mask(),
        async pass(each, voxels, take) {
          for await (const frame of readInOrder(each, voxels, "series", context.bufferLimits))
            take(frame, voxels.subarray(frame.firstVoxel, frame.firstVoxel + frame.voxels));
        },
      });
      const change = await withErrorOrigin(origin, async () => {
        const given = await preprocessor.prepare(input, structuredClone(parameters));
        conform(imageChange(image.header.volumes), given, "prepare()");
        return given;
      });
      const count = voxelCount(image.header.grid);
      const heldBytes = reserve(
        change.whole ? (change.copies ?? 2) * 4 * count * image.header.volumes : 0,
        "the whole image",
      );
      async function footprint(voxels: Selection): ReturnType<typeof computeFootprint> {
        if (change.eachSeries ?? change.eachBlock)
          return footprintInOrder(image, voxels, "series", context.bufferLimits, heldBytes);
        if (change.eachVolume)
          return footprintInOrder(image, allVoxels(count), "volumes", context.bufferLimits, heldBytes);
        const before = await computeFootprint(image, change.whole ? allVoxels(count) : voxels);
        return { ...before, bySeries: before.bySeries && !change.whole, heldBytes: before.heldBytes + heldBytes };
      }
      const changed = { ...image, footprint, read: createReader(change, image, origin, context) };
      const result = change.keep ? keeping([...change.keep], changed) : changed;
      context.report({
        ...structuredClone(change.facts),
        ...(change.keep && { kept_volumes: result.header.keptVolumes }),
      });
      return result;
    },
  };
}

/** The function gives all that has been reserved so far. */
export function reserving({ memoryBytes }: StepContext): (bytes: number, what: string) => number {
  let reserved = 0;
  return (bytes, what) => {
    reserved += bytes;
    if (reserved <= memoryBytes) return reserved;
    throw needsMemory(
      `With ${what} it needs ${formatBytes(reserved)}, but may use ${formatBytes(memoryBytes)}. ` +
        "Raise --memory, or lower --jobs.",
    );
  };
}

function createReader(change: ImageChange, image: Image, origin: Origin, { bufferLimits }: StepContext): Image["read"] {
  const { header } = image;
  const { grid, volumes } = header;
  const count = voxelCount(grid);
  const picked = (frame: Frame, voxels: Selection): Frame => ({ ...frame, ...pickVoxels(frame, voxels) });

  async function* bySeries(voxels: Selection): AsyncGenerator<Frame> {
    for await (const frame of readInOrder(image, voxels, "series", bufferLimits)) {
      const result = emptyFrame(frame);
      withErrorOrigin(origin, () => {
        for (let v = 0; v < frame.voxels; v++) {
          const given = change.eachSeries?.(seriesOf(frame, v), ...indicesOf(voxels[frame.firstVoxel + v], grid));
          const { values, shape } = copyNumbers(given, "What `eachSeries` gives");
          if (shape.join() !== String(volumes))
            throw new Error(
              `\`eachSeries\` got ${volumes} values, but gave ${shape.join(" x ")}. To drop volumes, use \`keep\`.`,
            );
          for (let t = 0; t < volumes; t++) result.values[t * frame.voxels + v] = values[t];
        }
      });
      yield result;
    }
  }

  async function* byBlock(voxels: Selection): AsyncGenerator<Frame> {
    for await (const frame of readInOrder(image, voxels, "series", bufferLimits)) {
      const indices = listIndices(voxels.subarray(frame.firstVoxel, frame.firstVoxel + frame.voxels), grid);
      const { values } = await withErrorOrigin(origin, async () =>
        copyNumbers(await change.eachBlock?.(tableView(frame.values, [volumes, frame.voxels]), indices), "Its result"),
      );
      yield { ...frame, values: new Float32Array(values) };
    }
  }

  async function* byVolume(voxels: Selection): AsyncGenerator<Frame> {
    for await (const frame of readInOrder(image, allVoxels(count), "volumes", bufferLimits)) {
      for (let t = 0; t < frame.volumes; t++) {
        const volume = voxelView(frame.values.slice(t * count, (t + 1) * count), grid.shape);
        const firstVolume = frame.firstVolume + t;
        const values = await withErrorOrigin(origin, async () =>
          copyVoxels(await change.eachVolume?.(volume, firstVolume), grid.shape, "What `eachVolume` gives"),
        );
        yield picked({ ...frame, firstVolume, volumes: 1, values }, voxels);
      }
    }
  }

  async function* atOnce(voxels: Selection): AsyncGenerator<Frame> {
    const whole = emptyFrame({ firstVolume: 0, volumes, firstVoxel: 0, voxels: count });
    for await (const frame of image.read(allVoxels(count))) copyOverlap(frame, whole);
    const shape = shapeOf(header);
    const values = await withErrorOrigin(origin, async () =>
      copyVoxels(await change.whole?.(voxelView(whole.values, shape)), shape, "What `whole` gives"),
    );
    for (const tile of splitIntoTiles(whole, "volumes", bufferLimits.frameValues)) {
      const part = values.slice(tile.firstVolume * count, (tile.firstVolume + tile.volumes) * count);
      yield picked({ ...tile, values: part }, voxels);
    }
  }

  if (change.eachBlock) return byBlock;
  return change.eachSeries ? bySeries : change.eachVolume ? byVolume : change.whole ? atOnce : image.read;
}

/** The image with only these volumes. */
function keeping(kept: readonly number[], image: Image): Image {
  const { header, read } = image;
  const dropped = header.volumes - kept.length;
  const { degreesOfFreedom } = header;
  return {
    ...image,
    header: {
      ...header,
      volumes: kept.length,
      keptVolumes: kept.map((t) => header.keptVolumes[t]),
      degreesOfFreedom:
        degreesOfFreedom && dropped > 0 ? Math.min(degreesOfFreedom, kept.length - 1) : degreesOfFreedom,
    },
    async *read(voxels) {
      for await (const frame of read(voxels)) {
        const own = kept.filter((t) => t >= frame.firstVolume && t < frame.firstVolume + frame.volumes);
        if (own.length === 0) continue;
        const result = emptyFrame({ ...frame, firstVolume: kept.indexOf(own[0]), volumes: own.length });
        own.forEach((t, row) => {
          const start = (t - frame.firstVolume) * frame.voxels;
          result.values.set(frame.values.subarray(start, start + frame.voxels), row * frame.voxels);
        });
        yield result;
      }
    },
  };
}
