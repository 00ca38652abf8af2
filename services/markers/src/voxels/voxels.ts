/** A marker's voxels on an element's grid: what every voxelwise measure works with. */
import { badInput } from "@fornix/errors";
import { allVoxels, type Header, type Mask, type Selection, selectionOf, voxelCount } from "@fornix/images";
import type { Block } from "@fornix/kernels";
import { evaluateMasks, type MaskItem } from "@fornix/regions";
import type { Engine, Sink } from "../marker.js";
import { selectVoxels, type SparseImage } from "./sparse-image.js";

/** Its sinks never see a missing voxel, so the background of an image without a mask costs them nothing. */
export interface Voxels {
  readonly header: Header;
  /** Those in the mask, missing or not. */
  readonly voxels: Selection;
  /**
   * Makes images of what `measure` gives for each voxel on its own. `counts` has each image's number of maps, and
   * `measure` gives one map after another, each with a value for every voxel of the block.
   */
  maps<Name extends string>(
    counts: Readonly<Record<Name, number>>,
    measure: (block: Block) => Readonly<Record<NoInfer<Name>, ArrayLike<number>>>,
  ): Sink<Record<Name, SparseImage>>;
  /** Keeps the series for a second look, in one buffer with those of all other markers on the branch. */
  keep(): Sink<SparseImage>;
}

/** Markers with the same mask get the same selection, so that its voxels are picked once for all of them. */
const selections = new WeakMap<Mask | Header, Selection>();

export async function placeVoxels(masks: readonly MaskItem[] | null, engine: Engine): Promise<Voxels> {
  const image = await engine.image(engine.dataType);
  const { header } = image;
  // A mask may take voxels of the data to make, so an estimate does without.
  const mask = masks && !engine.estimating ? await evaluateMasks(masks, image, engine) : undefined;
  const voxels = selections.get(mask ?? header) ?? (mask ? selectionOf(mask) : allVoxels(voxelCount(header.grid)));
  selections.set(mask ?? header, voxels);

  function requireData(found: SparseImage): SparseImage {
    if (found.voxels.length > 0) return found;
    throw badInput(
      `${header.file} has no data${masks ? " within the mask" : ""}: every voxel is 0 throughout, not finite, or outside a step's mask.`,
    );
  }

  const basics = { voxels, bytes: voxels.byteLength, add: () => undefined };
  return {
    header,
    voxels,
    maps<Name extends string>(
      counts: Readonly<Record<Name, number>>,
      measure: (block: Block) => Readonly<Record<Name, ArrayLike<number>>>,
    ) {
      const buffers = (Object.keys(counts) as Name[]).map(
        (name) => [name, engine.createBuffer(header, counts[name], voxels.length)] as const,
      );
      return {
        ...basics,
        addPresent(block: Block, present: Selection) {
          const measured = measure(block);
          for (const [name, { add }] of buffers)
            add({ volumes: counts[name], voxels: block.voxels, values: new Float32Array(measured[name]) }, present);
        },
        finish: () =>
          Object.fromEntries(buffers.map(([name, { finish }]) => [name, requireData(finish())])) as Record<
            Name,
            SparseImage
          >,
      };
    },
    keep() {
      let kept: () => SparseImage;
      return {
        ...basics,
        keep: (shared) => void (kept = shared),
        finish: () => requireData(selectVoxels(kept(), voxels)),
      };
    },
  };
}
