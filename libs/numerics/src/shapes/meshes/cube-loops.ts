/**
 * Where a structure's surface crosses one cube of 2 x 2 x 2 voxel centres.
 * Bit `axis` of a corner's number is its coordinate on that axis. An edge is numbered 3 * its lower corner + its axis.
 */

/** The corners of the six faces, anticlockwise as seen from outside. */
const FACES: readonly (readonly number[])[] = [0, 1, 2].flatMap((axis) => {
  const u = 1 << ((axis + 1) % 3);
  const v = 1 << ((axis + 2) % 3);
  return [[0, v, u + v, u], [0, u, u + v, v].map((corner) => corner + (1 << axis))];
});

const edgeBetween = (a: number, b: number): number => 3 * Math.min(a, b) + Math.log2(a ^ b);

function loopsOf(insideCorners: number): number[][] {
  const isInside = (corner: number): boolean => ((insideCorners >> corner) & 1) === 1;
  // Each arrow cuts off outside corners, so two inside corners on a face's diagonal stay joined.
  const arrows = new Map<number, number>();
  for (const face of FACES) {
    const crossings = face
      .map((from, i) => ({ from, to: face[(i + 1) % 4] }))
      .filter(({ from, to }) => isInside(from) !== isInside(to))
      .map(({ from, to }) => ({ edge: edgeBetween(from, to), leaves: isInside(from) }));
    crossings.forEach(({ edge, leaves }, i) => {
      if (leaves) arrows.set(edge, crossings[(i + 1) % crossings.length].edge);
    });
  }
  const loops: number[][] = [];
  for (const first of arrows.keys()) {
    const loop = [first];
    for (let edge = arrows.get(first); edge !== undefined && edge !== first; edge = arrows.get(edge)) loop.push(edge);
    for (const edge of loop) arrows.delete(edge);
    loops.push(loop);
  }
  return loops;
}

let table: number[][][] | undefined;

/** For each of the 256 sets of inside corners, the closed loops of crossed edges. */
export function cubeLoops(): readonly (readonly (readonly number[])[])[] {
  return (table ??= Array.from({ length: 256 }, (_, insideCorners) => loopsOf(insideCorners)));
}
