/** What data on a surface has in place of a box of voxels: a list of surface vertices and of voxels. */
import { badInput } from "@fornix/errors";
import { describeGrid, type Grid, sameGrid, type Structure, voxelCount } from "./grid.js";

/** The grid of these structures' grayordinates, in this order. */
export function grayordinateGrid(structures: readonly Structure[], volume: Grid | undefined): Grid {
  const count = structures.reduce((sum, { indices }) => sum + indices.length, 0);
  return { shape: [count, 1, 1], affine: [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0], grayordinates: { structures, volume } };
}

/** Refuses data on a surface for work that needs neighbours or positions. `what` starts the sentence, as in "Smoothing". */
export function requireVolume(
  { file, grid }: { readonly file: string; readonly grid: Grid },
  what: string,
  remedy = "Leave this out of the pipeline, or use the NIfTI version of the data.",
): void {
  if (grid.grayordinates) throw badInput(`${what} needs a grid of voxels, but ${file} lies on a surface. ${remedy}`);
}

/** Throws unless the two grids have the same meshes and volume, as far as both have any. */
export function checkGrayordinatesFit(source: Grid, target: Grid): void {
  const [from, to] = [source.grayordinates, target.grayordinates];
  if (!from || !to) {
    throw badInput(
      `${describeGrid(source)} cannot be laid on ${describeGrid(target)}. ` +
        "Data on a surface takes a CIFTI file or a pair of hemispheres, and a volume takes a volume.",
    );
  }
  if (from.volume && to.volume && !sameGrid(from.volume, to.volume)) {
    throw badInput(
      `its voxels lie in a volume of ${describeVolume(from.volume)}, not in one of ${describeVolume(to.volume)}. ` +
        "CIFTI files are never resampled: use a file made for this volume.",
    );
  }
  for (const { name, meshVertices } of to.structures) {
    const other = from.structures.find((each) => each.name === name && each.meshVertices > 0);
    if (!other || meshVertices === 0 || other.meshVertices === meshVertices) continue;
    throw badInput(
      `its ${name} is a mesh of ${other.meshVertices} vertices, not of ${meshVertices}. ` +
        "Surfaces are never resampled: use a file made for this mesh.",
    );
  }
}

/**
 * For each grayordinate of `target`, where `source` has the same one, or -1. A vertex is known by its structure and
 * number; a voxel by its indices, whichever structure lists it.
 */
export function matchGrayordinates(source: Grid, target: Grid): Int32Array {
  checkGrayordinatesFit(source, target);
  const places = new Map<string, Map<number, number>>();
  let place = 0;
  for (const structure of source.grayordinates?.structures ?? []) {
    const known = places.get(domainOf(structure)) ?? new Map<number, number>();
    places.set(domainOf(structure), known);
    for (const index of structure.indices) known.set(index, place++);
  }
  const matches = new Int32Array(voxelCount(target));
  place = 0;
  for (const structure of target.grayordinates?.structures ?? []) {
    const known = places.get(domainOf(structure));
    for (const index of structure.indices) matches[place++] = known?.get(index) ?? -1;
  }
  return matches;
}

/** What a structure's indices count: the vertices of its own mesh, or the voxels of the one volume. */
export const domainOf = ({ name, meshVertices }: Structure): string => (meshVertices > 0 ? `mesh ${name}` : "volume");

/** With the affine, since two volumes may differ in nothing but the direction of an axis. */
const describeVolume = (volume: Grid): string => `${describeGrid(volume)} (affine ${volume.affine.join(" ")})`;
