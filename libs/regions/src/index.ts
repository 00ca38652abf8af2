export * from "./aggregations.js";
export * from "./built-in.js";
export * from "./by-program.js";
export * from "./define.js";
export * from "./layout.js";
export * from "./maps.js";
export * from "./mask-language.js";
export * from "./masks.js";
export * from "./modules.js";
export * from "./parcels.js";
export * from "./reducers.js";
export { openRegionImage } from "./region-image.js";
export * from "./registry.js";
export { isNativeT1w, itemsThatPlace, movedImage, smallestVoxel } from "./spaces/fsl-images.js";
export { withDigest } from "./spaces/hop-files.js";
export * from "./spaces/transform-chain.js";
export * from "./spaces/routes.js";
export * from "./spheres.js";
export { noBrainMask } from "./surfaces/computed-masks.js";
export {
  adviseSurfaceAtlas,
  isOnlySurface,
  isSurfaceSpace,
  looksLikeSurface,
  surfaceFamily,
  surfaceOfItem,
  surfaceOnVolume,
  volumeOnSurface,
} from "./surfaces/fit.js";
export { defineMesh, findMeshes, findSurfaceNeighbours, findTemplateMeshes, meshNeed } from "./surfaces/meshes.js";
export * from "./templates.js";
export * from "./versions.js";
