import { badInput } from "@fornix/errors";
import type { Header, Selection } from "@fornix/images";

/** The volume of each of these voxels, in millilitres: the affine's absolute determinant. Vertices are refused. */
export function voxelMillilitres({ grid, file }: Header, voxels: Selection): number {
  let first = 0;
  for (const { name, meshVertices, indices } of grid.grayordinates?.structures ?? []) {
    const [start, end] = [first, (first += indices.length)];
    if (meshVertices === 0 || !voxels.some((voxel) => voxel >= start && voxel < end)) continue;
    throw badInput(
      `The aggregation \`volume\` needs voxels, but the regions have vertices of ${name} in ${file}. ` +
        "Use `sum`, or FreeSurferStats for the cortex's volumes.",
    );
  }
  const [a, b, c, , d, e, f, , g, h, i] = (grid.grayordinates?.volume ?? grid).affine;
  return Math.abs(a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)) / 1000;
}
