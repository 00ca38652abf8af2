/** FSL's matrices, fields and coefficients. Each takes scaled voxels of `dst` to scaled voxels of `src`. */
import { badInput } from "@fornix/errors";
import { type Affine, invertAffine, type NiftiImage, type Point, voxelCount } from "@fornix/images";
import { type MemoryCheck, type Field, fieldBytes, fieldOfImage, fieldPull } from "../field.js";
import { scaledVoxels } from "../geometry.js";
import { affinePull, type Pull } from "../pull.js";
import { EDGE_MARGIN, type Transform } from "../transform.js";

const INTENTS = { relativeField: 2006, cubic: 2007, cosine: 2008, quadratic: 2009 };

/** The matrix is stored from `src` to `dst`, the other way from a pull. */
export function flirtTransform(matrix: Affine, file: string): Transform {
  const inverse = invertAffine(matrix);
  if (!inverse.every(Number.isFinite)) throw badInput(`${file} is damaged: its matrix is singular.`);
  return { warper: "fsl", pull: affinePull(inverse), bytes: 0 };
}

export async function fnirtTransform(image: NiftiImage, file: string, checkMemory: MemoryCheck): Promise<Transform> {
  const { grid, pixdim, intent } = image;
  if (intent.code === INTENTS.cosine || intent.code === INTENTS.quadratic) {
    throw badInput(
      `${file} holds ${intent.code === INTENTS.cosine ? "cosine" : "quadratic spline"} coefficients, and only cubic ` +
        "ones are read. Make a field of them with `fnirtfileutils --withaff`.",
    );
  }
  const field = await fieldOfImage(image, file, checkMemory);
  const bytes = fieldBytes(field);
  if (intent.code === INTENTS.cubic) {
    if (![...intent.parameters, ...intent.qoffset].every((size) => size > 0 && size < Infinity)) {
      throw badInput(`${file} is damaged: its header lacks the size of the image that it was fitted on.`);
    }
    return { warper: "fsl", pull: coefficientPull(field, image), bytes, dstShape: intent.qoffset };
  }
  const dst = { grid, pixdim };
  const nodes = scaledVoxels(dst);
  const absolute = intent.code !== INTENTS.relativeField && looksAbsolute(field, nodes);
  return { warper: "fsl", pull: fieldPull(field, invertAffine(nodes), "fsl", absolute), bytes, dst };
}

/** FSL's own guess: a field holds positions if taking each node's own position from it makes it vary less. */
function looksAbsolute({ shape, components }: Field, nodes: Affine): boolean {
  const count = voxelCount({ shape, affine: nodes });
  const spread = (own: number): number =>
    components.reduce((total, values, axis) => {
      const stride = [1, shape[0], shape[0] * shape[1]][axis];
      const step = own * nodes[5 * axis];
      let [sum, squares] = [0, 0];
      for (let node = 0; node < count; node++) {
        const value = values[node] - step * (((node / stride) | 0) % shape[axis]);
        sum += value;
        squares += value * value;
      }
      return total + Math.sqrt(Math.max(0, squares / count - (sum / count) ** 2));
    }, 0);
  return spread(1) < spread(0);
}

/** The header is misused: it holds the affine part, the knots' spacing, and the voxel size and shape of `dst`. */
function coefficientPull({ shape, components }: Field, { grid, pixdim: knotSpacing, intent }: NiftiImage): Pull {
  const affinePart = affinePull(invertAffine(grid.affine));
  const [voxelSize, dstShape]: Point[] = [intent.parameters, intent.qoffset];
  const [cx, cy, cz] = components;
  const first = new Int32Array(3);
  const weights = new Float64Array(12);

  /** Fills in the four knots around a position along one axis, if it is inside. */
  function knotsAround(position: number, axis: number): boolean {
    const voxel = position / voxelSize[axis];
    if (!(voxel >= -EDGE_MARGIN.fsl && voxel <= dstShape[axis] - 1 + EDGE_MARGIN.fsl)) return false;
    const knot = Math.max(voxel, 0) / knotSpacing[axis];
    first[axis] = Math.min(Math.floor(knot), shape[axis]);
    const t = knot - Math.floor(knot);
    const s = 1 - t;
    weights[4 * axis] = (s * s * s) / 6;
    weights[4 * axis + 1] = 2 / 3 - t * t * (1 - t / 2);
    weights[4 * axis + 2] = 2 / 3 - s * s * (1 - s / 2);
    weights[4 * axis + 3] = (t * t * t) / 6;
    return true;
  }

  return (points) => {
    const positions = points.slice();
    affinePart(points);
    for (let p = 0; p < points.length; p += 3) {
      if (!(knotsAround(positions[p], 0) && knotsAround(positions[p + 1], 1) && knotsAround(positions[p + 2], 2))) {
        points[p] = points[p + 1] = points[p + 2] = NaN;
        continue;
      }
      for (let c = 0; c < 4 && first[2] + c < shape[2]; c++) {
        for (let b = 0; b < 4 && first[1] + b < shape[1]; b++) {
          const row = first[0] + shape[0] * (first[1] + b + shape[1] * (first[2] + c));
          for (let a = 0; a < 4 && first[0] + a < shape[0]; a++) {
            const weight = weights[a] * weights[4 + b] * weights[8 + c];
            points[p] += weight * cx[row + a];
            points[p + 1] += weight * cy[row + a];
            points[p + 2] += weight * cz[row + a];
          }
        }
      }
    }
  };
}
