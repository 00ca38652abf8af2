/** A marker's voxels on an element's grid: what every voxelwise measure works with. */
import { badInput } from "@fornix/errors";
import { allVoxels, type Header, type Mask, type Selection, selectionOf, voxelCount } from "@fornix/images";
import { type Block, flagFinite } from "@fornix/kernels";
import { evaluateMasks, type MaskItem } from "@fornix/regions";
import type { Engine, Sink } from "../marker.js";
import { imageFromValues, selectVoxels, type SparseImage } from "./sparse-image.js";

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
  /** For a sink that must see every voxel: a block of `selection` with 0 where a voxel is missing or outside the mask. */
  readonly blank: (block: Block, selection: Selection) => Block;
  /** After a read: the map that has a value for each of `voxels`, without those that are missing or NaN. */
  toMap(values: Float64Array): SparseImage;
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
    blank(block, selection) {
      const missing = image.missing(selection);
      const flags = new Uint8Array(block.voxels);
      flagFinite(block, flags);
      for (let v = 0; v < flags.length; v++) if (missing?.[v] || mask?.[selection[v]] === 0) flags[v] = 0;
      if (!flags.includes(0)) return block;
      const values = new Float32Array(block.values.length);
      const kept = selectionOf(flags);
      for (let row = 0; row < values.length; row += block.voxels)
        for (let i = 0; i < kept.length; i++) values[row + kept[i]] = block.values[row + kept[i]];
      return { ...block, values };
    },
    toMap(values) {
      const missing = image.missing(voxels);
      const hasValue = (_: number, v: number): boolean => !missing?.[v] && !Number.isNaN(values[v]);
      const kept = voxels.filter(hasValue);
      if (kept.length === 0)
        throw badInput(`No voxel of ${header.file}${masks ? " within the mask" : ""} has a series that varies.`);
      return imageFromValues(header, kept, values.filter(hasValue));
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
