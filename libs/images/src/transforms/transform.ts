import type { Grid, Point } from "@fornix/images";
import type { Pull } from "./pull.js";

/** Whose files and conventions: ITK's, which ANTs writes, or FSL's. */
export type Warper = "ants" | "fsl";

/** A grid with the voxel sizes that its file states, which FSL and ANTs go by. */
export interface Geometry {
  readonly grid: Grid;
  readonly pixdim: Point;
}

/** A file that moves images from a space `src` to a space `dst`. */
export interface Transform {
  readonly warper: Warper;
  /** ITK's works in world millimetres (RAS), FSL's in the scaled voxels of the two images that were registered. */
  readonly pull: Pull;
  /** The memory that it holds. */
  readonly bytes: number;
  /** For an FSL field: the image of `dst` that it lies on. */
  readonly dst?: Geometry;
  /** For FSL coefficients: the shape of the image of `dst` that they were fitted on. */
  readonly dstShape?: Point;
}

/** How far past the outermost voxel centres each tool finds a value, in voxels. FSL's is only for rounding. */
export const EDGE_MARGIN: Readonly<Record<Warper, number>> = { ants: 0.5, fsl: 1e-6 };
