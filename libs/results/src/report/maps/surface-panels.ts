/** Draws a hemisphere from the side. The report holds these pictures, and not the mesh. */
import type { Mesh } from "@fornix/numerics/shapes";
import type { Panel } from "./panels.js";

/** The light of a face that is seen edge on. */
const AMBIENT = 0.35;

/** For each vertex, how squarely it faces along x, from 0 to 1. */
function computeFacing({ vertices, triangles }: Mesh): Float32Array {
  const normals = new Float64Array(vertices.length);
  for (let t = 0; t < triangles.length; t += 3) {
    const [a, b, c] = [3 * triangles[t], 3 * triangles[t + 1], 3 * triangles[t + 2]];
    for (let axis = 0; axis < 3; axis++) {
      const [u, v] = [(axis + 1) % 3, (axis + 2) % 3];
      const area =
        (vertices[b + u] - vertices[a + u]) * (vertices[c + v] - vertices[a + v]) -
        (vertices[b + v] - vertices[a + v]) * (vertices[c + u] - vertices[a + u]);
      normals[a + axis] += area;
      normals[b + axis] += area;
      normals[c + axis] += area;
    }
  }
  return new Float32Array(vertices.length / 3).map(
    (_, v) => Math.abs(normals[3 * v]) / Math.hypot(normals[3 * v], normals[3 * v + 1], normals[3 * v + 2]) || 0,
  );
}

function findRange({ vertices }: Mesh, axis: number): number[] {
  let [low, high] = [Infinity, -Infinity];
  for (let i = axis; i < vertices.length; i += 3)
    [low, high] = [Math.min(low, vertices[i]), Math.max(high, vertices[i])];
  return [low, high];
}

/** `side` is where the viewer stands on x: -1 for the subject's left. A pixel gets the nearest vertex that is in front. */
function drawSide(mesh: Mesh, facing: Float32Array, side: number, pixels: number): Omit<Panel, "title"> {
  const { vertices, triangles } = mesh;
  const [[back, front], [bottom, top]] = [findRange(mesh, 1), findRange(mesh, 2)];
  const aspect = Math.max(0.25, Math.min(4, (front - back) / (top - bottom) || 1));
  const [width, height] = [aspect, 1 / aspect].map((share) => Math.max(1, Math.floor(Math.sqrt(pixels * share))));
  const xs = facing.map(
    (_, v) => (width * (side > 0 ? vertices[3 * v + 1] - back : front - vertices[3 * v + 1])) / (front - back) - 0.5,
  );
  const ys = facing.map((_, v) => (height * (top - vertices[3 * v + 2])) / (top - bottom) - 0.5);
  const sources = new Int32Array(width * height).fill(-1);
  const [backdrop, nearest] = [NaN, -Infinity].map((start) => new Float32Array(sources.length).fill(start));
  for (let t = 0; t < triangles.length; t += 3) {
    const [a, b, c] = [triangles[t], triangles[t + 1], triangles[t + 2]];
    const area = (xs[b] - xs[a]) * (ys[c] - ys[a]) - (xs[c] - xs[a]) * (ys[b] - ys[a]);
    if (!area) continue;
    for (let y = Math.ceil(Math.min(ys[a], ys[b], ys[c])); y <= Math.max(ys[a], ys[b], ys[c]); y++) {
      for (let x = Math.ceil(Math.min(xs[a], xs[b], xs[c])); x <= Math.max(xs[a], xs[b], xs[c]); x++) {
        const wa = ((xs[b] - x) * (ys[c] - y) - (xs[c] - x) * (ys[b] - y)) / area;
        const wb = ((xs[c] - x) * (ys[a] - y) - (xs[a] - x) * (ys[c] - y)) / area;
        const wc = 1 - wa - wb;
        const depth = side * (wa * vertices[3 * a] + wb * vertices[3 * b] + wc * vertices[3 * c]);
        const n = y * width + x;
        if (Math.min(wa, wb, wc) < -1e-6 || depth <= nearest[n]) continue;
        nearest[n] = depth;
        sources[n] = wa >= wb && wa >= wc ? a : wb >= wc ? b : c;
        backdrop[n] = AMBIENT + (1 - AMBIENT) * (wa * facing[a] + wb * facing[b] + wc * facing[c]);
      }
    }
  }
  return {
    width,
    height,
    sources,
    backdrop,
    shaded: true,
    sides: side > 0 ? ["P", "A", "S", "I"] : ["A", "P", "S", "I"],
  };
}

/** The lateral and the medial view, with so many pixels each. `places` has each vertex's index in a map, or -1. */
export function drawHemisphere(mesh: Mesh, isLeft: boolean, places: Int32Array, pixels: number): Panel[] {
  const facing = computeFacing(mesh);
  return ["lateral", "medial"].map((view) => {
    const drawn = drawSide(mesh, facing, isLeft === (view === "lateral") ? -1 : 1, pixels);
    const sources = drawn.sources.map((vertex) => (vertex < 0 ? -1 : places[vertex]));
    return { ...drawn, sources, title: `${isLeft ? "Left" : "Right"}, ${view}` };
  });
}
