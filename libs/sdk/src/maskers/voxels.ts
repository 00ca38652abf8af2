import { badInput } from "@fornix/errors";
import { indicesOf } from "@fornix/extensions";
import { describeGrid, type Grid, requireVolume, sameGrid, type Selection, selectionOf } from "@fornix/images";
import { readInOrder } from "@fornix/images/sources";
import { checkedOptions } from "../options.js";
import { keptPart } from "./cleaning.js";
import { defineOwnMask, maskOn, ownHeader } from "./definitions.js";
import { createMasker, type Fitted, type Masker } from "./masker.js";
import { type MaskerOptions, maskerOptions } from "./settings.js";
import { BUFFER_LIMITS } from "./stream.js";

/** A signal for each voxel of a mask, in nilearn's order: z runs fastest. The default is `compute_background_mask`. */
export function voxelMasker(options: MaskerOptions = {}): Masker {
  const settings = checkedOptions("voxelMasker", maskerOptions, options);
  return createMasker(settings, async (image) => {
    if (image) requireVolume(image.header, "A masker of voxels");
    const mask = await defineOwnMask(settings.mask ?? "compute_background_mask", image, settings);
    const header = image?.header ?? (await ownHeader(mask, settings));
    return fittedTo(header.grid, selectionOf(await maskOn(mask, header, settings)));
  });
}

function fittedTo(grid: Grid, voxels: Selection): Fitted {
  const [, ny, nz] = grid.shape;
  const ranks = voxels.map((voxel) => {
    const [i, j, k] = indicesOf(voxel, grid);
    return (i * ny + j) * nz + k;
  });
  /** For each signal, its place in `voxels`. */
  const places = voxels.map((_, v) => v).sort((a, b) => ranks[a] - ranks[b]);
  const columns = new Uint32Array(voxels.length);
  places.forEach((v, column) => (columns[v] = column));
  let names: string[] | undefined;

  return {
    signals: voxels.length,
    names: () => (names ??= Array.from(places, (v) => indicesOf(voxels[v], grid).join())),
    async extract(image, timing) {
      const { file, grid: own } = image.header;
      if (!sameGrid(own, grid)) {
        throw badInput(
          `${file} has ${describeGrid(own)}, but the masker was fitted on another grid, of ${describeGrid(grid)}, ` +
            "so its signals would be other voxels. Give this image to `fit`.",
        );
      }
      const table = new Float32Array(timing.kept.length * voxels.length);
      for await (const frame of readInOrder(image, voxels, "series", BUFFER_LIMITS)) {
        const { volumes, values } = timing.cleaning?.apply(frame) ?? keptPart(frame, timing);
        for (let t = 0, at = 0; t < volumes; t++) {
          for (let v = 0; v < frame.voxels; v++)
            table[t * voxels.length + columns[frame.firstVoxel + v]] = values[at++];
        }
      }
      return table;
    },
    painter: () => Promise.resolve({ grid, voxels, paint: (signals) => signals.map((_, v) => signals[columns[v]]) }),
  };
}
