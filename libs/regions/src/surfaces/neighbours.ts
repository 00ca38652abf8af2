/** Which grayordinates are next to each other: along a mesh's edges, and among the voxels of one structure. */
import { type Grid, type Structure } from "@fornix/images";
import { type Neighbourhoods, type Neighbours, withNeighbours } from "@fornix/kernels";

/** For each vertex, those that share an edge with it. */
export function vertexNeighbours(vertices: number, triangles: Int32Array): Neighbourhoods {
  const lists = Array.from({ length: vertices }, (): number[] => []);
  for (let corner = 0; corner < triangles.length; corner++) {
    const [a, b] = [triangles[corner], triangles[corner % 3 === 2 ? corner - 2 : corner + 1]];
    if (a === b || lists[a].includes(b)) continue;
    lists[a].push(b);
    lists[b].push(a);
  }
  return pack(lists);
}

function pack(lists: readonly (readonly number[])[]): Neighbourhoods {
  const starts = new Uint32Array(lists.length + 1);
  lists.forEach((list, i) => (starts[i + 1] = starts[i] + list.length));
  const neighbours = new Uint32Array(starts[lists.length]);
  lists.forEach((list, i) => neighbours.set(list, starts[i]));
  return { starts, neighbours };
}

/**
 * The neighbours of each of the ascending `centres`, as places in the grid's row. `meshes` has those of the vertices of
 * each surface structure that has a centre. What a structure does not list, such as the medial wall, is no neighbour.
 */
export function grayordinateNeighbours(
  grid: Grid,
  centres: Uint32Array,
  meshes: ReadonlyMap<string, Neighbourhoods>,
  ofVoxel: Neighbours,
): Neighbourhoods {
  const { structures = [], volume = grid } = grid.grayordinates ?? {};
  const offsets = voxelOffsets(ofVoxel);
  const lists: number[][] = [];
  let first = 0;
  for (const structure of structures) {
    const { name, meshVertices, indices } = structure;
    const mesh = meshVertices > 0 ? meshes.get(name) : undefined;
    const places = placesByIndex(structure, first);
    while (lists.length < centres.length && centres[lists.length] < first + indices.length) {
      const index = indices[centres[lists.length] - first];
      const near = mesh
        ? mesh.neighbours.subarray(mesh.starts[index], mesh.starts[index + 1])
        : voxelsAround(index, volume, offsets);
      const list: number[] = [];
      for (const each of near) if (places.has(each)) list.push(places.get(each) ?? 0);
      lists.push(list);
    }
    first += indices.length;
  }
  return pack(lists);
}

function placesByIndex({ indices }: Structure, first: number): Map<number, number> {
  const places = new Map<number, number>();
  indices.forEach((index, i) => places.set(index, first + i));
  return places;
}

/** A cube that holds the largest neighbourhood. */
const [SIDE, MIDDLE] = [5, 62];

/** The steps along i, j and k from a voxel to each of its neighbours. */
function voxelOffsets(neighbours: Neighbours): number[][] {
  return Array.from(withNeighbours([SIDE, SIDE, SIDE], neighbours, Uint32Array.of(MIDDLE)))
    .filter((voxel) => voxel !== MIDDLE)
    .map((voxel) => [1, SIDE, SIDE ** 2].map((stride) => (Math.floor(voxel / stride) % SIDE) - (SIDE - 1) / 2));
}

function voxelsAround(voxel: number, { shape: [nx, ny, nz] }: Grid, offsets: readonly number[][]): number[] {
  const [i, j, k] = [voxel % nx, Math.floor(voxel / nx) % ny, Math.floor(voxel / (nx * ny))];
  return offsets
    .filter(([x, y, z]) => i + x >= 0 && i + x < nx && j + y >= 0 && j + y < ny && k + z >= 0 && k + z < nz)
    .map(([x, y, z]) => voxel + x + nx * (y + ny * z));
}
