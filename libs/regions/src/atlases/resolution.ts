/** Voxel sizes are rounded in headers. */
const SIZE_TOLERANCE_MM = 1e-3;

/** The coarsest version whose voxels are no larger than `voxelSize`, else the finest. */
export function coarsestWithin<Version extends { readonly voxelSize: number }>(
  versions: readonly Version[],
  voxelSize: number,
): Version | undefined {
  const ascending = versions.toSorted((a, b) => a.voxelSize - b.voxelSize);
  return ascending.findLast((version) => version.voxelSize <= voxelSize + SIZE_TOLERANCE_MM) ?? ascending.at(0);
}
