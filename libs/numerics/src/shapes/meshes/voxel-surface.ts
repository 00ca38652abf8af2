/** Marching cubes on labelled voxels. */
import { AnalysisFailure } from "../analysis-failure.js";
import { MAX_VERTICES } from "../limits.js";
import { cubeLoops } from "./cube-loops.js";
import type { Mesh } from "./mesh.js";

export interface LabelGrid {
  readonly shape: readonly [number, number, number];
  /** Voxel indices to mm: three rows of four. */
  readonly affine: Float64Array;
  /** One label for each voxel, first index fastest. */
  readonly labels: Uint8Array;
}

/** The lowest and highest index of some voxels on each axis. */
interface Box {
  readonly low: number[];
  readonly high: number[];
}

/**
 * Gives a function from a set of labels to the closed, consistently oriented surface round their voxels, with all its
 * pieces. The surface is empty if there are no such voxels.
 */
export function voxelMesher(grid: LabelGrid): (labels: readonly number[]) => Mesh {
  const boxOfLabel = boundingBoxes(grid);
  return (labels) => {
    const boxes = labels.map((label) => boxOfLabel[label]);
    const low = [0, 1, 2].map((axis) => Math.min(...boxes.map((box) => box.low[axis])));
    const high = [0, 1, 2].map((axis) => Math.max(...boxes.map((box) => box.high[axis])));
    const isInside = new Uint8Array(256);
    for (const label of labels) isInside[label] = 1;
    const { vertices, triangles } = march(grid, isInside, { low, high });
    return { vertices: transformed(vertices, grid.affine), triangles };
  };
}

function boundingBoxes({ shape, labels }: LabelGrid): Box[] {
  const boxes = Array.from({ length: 256 }, () => ({ low: shape.map((size) => size + 1), high: [-1, -1, -1] }));
  const [nx, ny, nz] = shape;
  for (let z = 0, voxel = 0; z < nz; z++) {
    for (let y = 0; y < ny; y++) {
      for (let x = 0; x < nx; x++, voxel++) {
        if (labels[voxel] === 0) continue;
        const { low, high } = boxes[labels[voxel]];
        low[0] = Math.min(low[0], x);
        low[1] = Math.min(low[1], y);
        low[2] = Math.min(low[2], z);
        high[0] = Math.max(high[0], x);
        high[1] = Math.max(high[1], y);
        high[2] = z;
      }
    }
  }
  return boxes;
}

/** The surface in voxel coordinates. Each cube is named by its lowest corner. */
function march({ shape: [nx, ny, nz], labels }: LabelGrid, isInside: Uint8Array, { low, high }: Box): Mesh {
  const loops = cubeLoops();
  const points: number[] = [];
  const triangles: number[] = [];
  const vertexOfEdge = new Map<number, number>();

  const inside = (x: number, y: number, z: number): number =>
    x < nx && y >= 0 && y < ny && z >= 0 && z < nz ? isInside[labels[x + nx * (y + ny * z)]] : 0;

  function addVertex(x: number, y: number, z: number): number {
    if (points.length === 3 * MAX_VERTICES) {
      throw new AnalysisFailure(`its surface has more than the limit of ${MAX_VERTICES} vertices`);
    }
    return points.push(x, y, z) / 3 - 1;
  }

  function midpoint(cubeX: number, cubeY: number, cubeZ: number, edge: number): number {
    const axis = edge % 3;
    const corner = (edge - axis) / 3;
    const [x, y, z] = [cubeX + (corner & 1), cubeY + ((corner >> 1) & 1), cubeZ + (corner >> 2)];
    const key = 3 * (x + (nx + 2) * (y + (ny + 2) * z)) + axis;
    let vertex = vertexOfEdge.get(key);
    if (vertex === undefined) {
      vertex = addVertex(axis === 0 ? x + 0.5 : x, axis === 1 ? y + 0.5 : y, axis === 2 ? z + 0.5 : z);
      vertexOfEdge.set(key, vertex);
    }
    return vertex;
  }

  function fill(loop: readonly number[]): void {
    if (loop.length <= 4) {
      for (let i = 2; i < loop.length; i++) triangles.push(loop[0], loop[i - 1], loop[i]);
      return;
    }
    const mean = (axis: number): number => loop.reduce((sum, v) => sum + points[3 * v + axis], 0) / loop.length;
    const centre = addVertex(mean(0), mean(1), mean(2));
    loop.forEach((vertex, i) => triangles.push(centre, vertex, loop[(i + 1) % loop.length]));
  }

  function meshCube(x: number, y: number, z: number, corners: number): void {
    for (const loop of loops[corners]) fill(loop.map((edge) => midpoint(x, y, z, edge)));
  }

  for (let z = low[2] - 1; z <= high[2]; z++) {
    for (let y = low[1] - 1; y <= high[1]; y++) {
      let corners = 0;
      for (let x = low[0] - 1; x <= high[0]; x++) {
        // The far face of one cube is the near face of the next.
        corners =
          ((corners >> 1) & 0b01010101) |
          (inside(x + 1, y, z) << 1) |
          (inside(x + 1, y + 1, z) << 3) |
          (inside(x + 1, y, z + 1) << 5) |
          (inside(x + 1, y + 1, z + 1) << 7);
        if (corners !== 0 && corners !== 255) meshCube(x, y, z, corners);
      }
    }
  }
  return { vertices: new Float64Array(points), triangles: new Int32Array(triangles) };
}

function transformed(points: Float64Array, affine: Float64Array): Float64Array {
  return points.map((_, i) => {
    const row = 4 * (i % 3);
    const at = i - (i % 3);
    return (
      affine[row] * points[at] + affine[row + 1] * points[at + 1] + affine[row + 2] * points[at + 2] + affine[row + 3]
    );
  });
}
