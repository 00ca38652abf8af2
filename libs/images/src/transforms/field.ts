import { badInput, tooLarge } from "@fornix/errors";
import { type Affine, type NiftiImage, voxelCount } from "@fornix/images";
import type { Shape } from "@fornix/kernels";
import type { Pull } from "./pull.js";
import { EDGE_MARGIN, type Warper } from "./transform.js";

export type Numbers = Float32Array | Float64Array;

/** A vector at each node of a grid. */
export interface Field {
  readonly shape: Shape;
  /** Node n has its three components at `n * stride` of these. */
  readonly components: readonly Numbers[];
  readonly stride: number;
}

/** A head at 0.5 mm has 56 million. */
const MAX_NODES = 2 ** 26;

/** Hears how much memory a field is about to take, and throws if that is too much. */
export type MemoryCheck = (bytes: number) => void;

export function checkNodes(nodes: number, file: string): void {
  if (nodes > MAX_NODES) throw tooLarge(`${file} has a field of ${nodes} nodes; the limit is ${MAX_NODES}.`);
}

/** Refuses numbers that are not finite, and says whether float32 holds them exactly, as it does most float64 fields. */
export function fitsFloat32(values: Numbers, file: string): boolean {
  let fits = true;
  for (let i = 0; i < values.length; i++) {
    if (!Number.isFinite(values[i])) throw badInput(`${file} is damaged: it holds the number ${values[i]}.`);
    if (Math.fround(values[i]) !== values[i]) fits = false;
  }
  return fits;
}

/** The field whose components are an image's three volumes. */
export async function fieldOfImage(image: NiftiImage, file: string, checkMemory: MemoryCheck): Promise<Field> {
  const nodes = voxelCount(image.grid);
  checkNodes(nodes, file);
  // Each component passes through float64.
  checkMemory((12 + 8) * nodes);
  const components: Numbers[] = [];
  for await (const values of image.wholeVolumes()) {
    const fits = fitsFloat32(values, file);
    if (!fits) checkMemory(24 * nodes);
    components.push(fits ? new Float32Array(values) : values);
  }
  return { shape: image.grid.shape, components, stride: 1 };
}

export const fieldBytes = ({ components, stride }: Field): number =>
  components.reduce((bytes, values) => bytes + values.byteLength / stride, 0);

/**
 * Adds the field's trilinear value to each point, or puts it in the point's place if the field is `absolute`.
 * Beyond the field, ITK leaves a point where it is and FSL has no answer.
 */
export function fieldPull(field: Field, toNodes: Affine, warper: Warper, absolute = false): Pull {
  const { shape, components, stride } = field;
  const m = Float64Array.from(toNodes);
  const [nx, ny, nz] = shape;
  const low = -EDGE_MARGIN[warper];
  const [highX, highY, highZ] = shape.map((length) => length - 1 - low);
  return (points) => {
    for (let p = 0; p < points.length; p += 3) {
      let u = m[0] * points[p] + m[1] * points[p + 1] + m[2] * points[p + 2] + m[3];
      let v = m[4] * points[p] + m[5] * points[p + 1] + m[6] * points[p + 2] + m[7];
      let w = m[8] * points[p] + m[9] * points[p + 1] + m[10] * points[p + 2] + m[11];
      if (!(u >= low && u < highX && v >= low && v < highY && w >= low && w < highZ)) {
        if (warper === "fsl") points[p] = points[p + 1] = points[p + 2] = NaN;
        continue;
      }
      if (u < 0) u = 0;
      if (v < 0) v = 0;
      if (w < 0) w = 0;
      const i = u | 0;
      const j = v | 0;
      const k = w | 0;
      // The edge node stands in for a missing neighbour.
      const dx = i + 1 < nx ? stride : 0;
      const dy = j + 1 < ny ? stride * nx : 0;
      const dz = k + 1 < nz ? stride * nx * ny : 0;
      const at = stride * (i + nx * (j + ny * k));
      u -= i;
      v -= j;
      w -= k;
      for (let axis = 0; axis < 3; axis++) {
        const c = components[axis];
        const near = mix(mix(c[at], c[at + dx], u), mix(c[at + dy], c[at + dy + dx], u), v);
        const far = mix(mix(c[at + dz], c[at + dz + dx], u), mix(c[at + dz + dy], c[at + dz + dy + dx], u), v);
        points[p + axis] = mix(near, far, w) + (absolute ? 0 : points[p + axis]);
      }
    }
  };
}

function mix(from: number, to: number, share: number): number {
  return from + (to - from) * share;
}
