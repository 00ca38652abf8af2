/** The checks that every surface format shares. */
import { badInput, tooLarge } from "@fornix/errors";
import { MAX_TRIANGLES, MAX_VERTICES } from "../limits.js";
import type { Mesh } from "../meshes/mesh.js";

/** To be called before anything is allocated from the counts. */
export function checkCounts(vertices: number, triangles: number): void {
  const counts = `it declares ${vertices} vertices and ${triangles} triangles`;
  if (vertices < 3 || triangles < 1) throw badInput(`${counts}, which is no surface. Make the file again.`);
  if (vertices > MAX_VERTICES || triangles > MAX_TRIANGLES) {
    throw tooLarge(`${counts}; the limits are ${MAX_VERTICES} and ${MAX_TRIANGLES}. Give a coarser surface.`);
  }
}

export function checkedMesh(vertices: Float64Array, corners: Float64Array): Mesh {
  const count = vertices.length / 3;
  const badCoordinate = vertices.findIndex((value) => !Number.isFinite(value));
  if (badCoordinate >= 0) {
    throw badInput(
      `vertex ${Math.floor(badCoordinate / 3)} has the coordinate ${vertices[badCoordinate]}. Make the file again.`,
    );
  }
  const badCorner = corners.findIndex((index) => !Number.isInteger(index) || index < 0 || index >= count);
  if (badCorner >= 0) {
    throw badInput(
      `triangle ${Math.floor(badCorner / 3)} names vertex ${corners[badCorner]}, ` +
        `and the vertices are numbered 0 to ${count - 1}. Make the file again.`,
    );
  }
  return { vertices, triangles: new Int32Array(corners) };
}
