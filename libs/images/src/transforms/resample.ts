/** Pulls images onto another grid. Each wanted voxel's source position is worked out once, for all volumes. */
import { type Grid, grow, invertAffine, type Selection, voxelCount } from "@fornix/images";
import { boundingBox, planInterpolation, type Samples, type Smooth } from "@fornix/kernels";
import { isFlipped } from "./geometry.js";
import { affinePull, chain, type Pull } from "./pull.js";
import { EDGE_MARGIN, type Warper } from "./transform.js";

export type Interpolation = "nearest" | Smooth;

export interface Warp {
  /** From the target's world to the source's. */
  readonly pull: Pull;
  readonly source: Grid;
  readonly target: Grid;
  /** Whose rules hold at the source's edge and on ties. */
  readonly conventions: Warper;
}

export interface Resampling {
  /** The source's voxels that the wanted ones depend on. Never empty. */
  readonly needed: Selection;
  /** For each wanted voxel, the source's nearest one, or -1 beyond the source. */
  readonly nearest: Int32Array;
  /** The memory that each volume takes on its way through `apply`. */
  readonly bytesPerVolume: number;
  /** From volumes of the needed voxels to volumes of the wanted ones. Several at a time are faster. */
  apply(volumes: readonly Float32Array[]): Float32Array[];
}

/** What each tool is asked to move data by. */
export const SMOOTH: Readonly<Record<Warper, Smooth>> = { ants: "sinc", fsl: "spline" };

const POINTS_AT_ONCE = 2 ** 11;
/** Keeps rounding noise from deciding a position that lies exactly on a tie or an edge. In voxels. */
const NOISE = 1e-9;
/** A voxel's pull on a spline falls by 2 − √3 with each step, so this far off it is below 1e-9. */
const SPLINE_REACH = 18;

/** `voxels` defaults to all. `offsets` is left empty unless it is asked for. */
function locate({ pull, source, target, conventions }: Warp, voxels: Selection | undefined, exactly: boolean): Samples {
  const count = voxels?.length ?? voxelCount(target);
  const nearest = new Int32Array(count);
  const offsets = new Float32Array(exactly ? 4 * count : 0);
  const toSource = chain([affinePull(invertAffine(source.affine)), pull, affinePull(target.affine)]);
  const [nx, ny] = target.shape;
  const [sx, sy] = source.shape;
  const low = -EDGE_MARGIN[conventions] - NOISE;
  const [highX, highY, highZ] = source.shape.map((length) => length - 1 + EDGE_MARGIN[conventions] - NOISE);
  const half = 0.5 + NOISE;
  const halfX = conventions === "fsl" && isFlipped(source) ? 0.5 - NOISE : half;
  const batch = new Float64Array(3 * POINTS_AT_ONCE);
  for (let start = 0; start < count; start += POINTS_AT_ONCE) {
    const points = batch.subarray(0, 3 * Math.min(POINTS_AT_ONCE, count - start));
    for (let p = 0, v = start; p < points.length; p += 3, v++) {
      const voxel = voxels ? voxels[v] : v;
      const line = (voxel / nx) | 0;
      points[p] = voxel - line * nx;
      points[p + 1] = line % ny;
      points[p + 2] = (line / ny) | 0;
    }
    toSource(points);
    for (let p = 0, v = start; p < points.length; p += 3, v++) {
      const x = points[p];
      const y = points[p + 1];
      const z = points[p + 2];
      nearest[v] = -1;
      if (!(x > low && x < highX && y > low && y < highY && z > low && z < highZ)) continue;
      const i = (x + halfX) | 0;
      const j = (y + half) | 0;
      const k = (z + half) | 0;
      nearest[v] = i + sx * (j + sy * k);
      if (!exactly) continue;
      offsets[4 * v] = x - i;
      offsets[4 * v + 1] = y - j;
      offsets[4 * v + 2] = z - k;
    }
  }
  return { nearest, offsets };
}

/** Labels on the target's grid, by nearest neighbour, and 0 beyond the source. */
export function resampleLabels<T extends Uint8Array | Int32Array | Float32Array>(warp: Warp, labels: T): T {
  const { nearest } = locate(warp, undefined, false);
  const result = new (labels.constructor as new (length: number) => T)(nearest.length);
  for (let v = 0; v < nearest.length; v++) if (nearest[v] >= 0) result[v] = labels[nearest[v]];
  return result;
}

function neededFor(nearest: Int32Array, source: Grid, method: Interpolation): Selection {
  if (!nearest.some((voxel) => voxel >= 0)) return Uint32Array.of(0);
  if (method === "spline") return boxAround(nearest, source);
  const radius = { nearest: 0, linear: 1, sinc: 3 }[method];
  const inside = new Uint32Array(nearest.length);
  let count = 0;
  for (let v = 0; v < nearest.length; v++) if (nearest[v] >= 0) inside[count++] = nearest[v];
  return grow(inside.subarray(0, count), source.shape, [radius, radius, radius]);
}

function boxAround(nearest: Int32Array, source: Grid): Selection {
  const { corner, shape } = boundingBox(nearest, source.shape);
  const [[i0, i1], [j0, j1], [k0, k1]] = corner.map((first, axis) => [
    Math.max(0, first - SPLINE_REACH),
    Math.min(source.shape[axis], first + shape[axis] + SPLINE_REACH),
  ]);
  const [nx, ny] = source.shape;
  const voxels = new Uint32Array((i1 - i0) * (j1 - j0) * (k1 - k0));
  for (let k = k0, v = 0; k < k1; k++) {
    for (let j = j0; j < j1; j++) for (let i = i0; i < i1; i++) voxels[v++] = i + nx * (j + ny * k);
  }
  return voxels;
}

/** For each of `nearest`, its place in `needed`, or -1. */
function placesIn(needed: Selection, nearest: Int32Array): Int32Array {
  const places = new Int32Array(needed[needed.length - 1] + 1);
  for (let v = 0; v < needed.length; v++) places[needed[v]] = v;
  return nearest.map((voxel) => (voxel < 0 ? -1 : places[voxel]));
}

/**
 * Beyond the source the result is 0. To the smooth methods a voxel that is not finite counts as 0, and makes NaN of
 * the results that are nearest to it. `wanted` defaults to all of the target.
 */
export function planResampling(warp: Warp, method: Interpolation, wanted?: Selection): Resampling {
  const samples = locate(warp, wanted, method !== "nearest");
  const { nearest } = samples;
  const needed = neededFor(nearest, warp.source, method);
  let places: Int32Array | undefined;
  const pick = (volume: Float32Array): Float32Array => {
    places ??= placesIn(needed, nearest);
    const picked = new Float32Array(places.length);
    for (let v = 0; v < places.length; v++) if (places[v] >= 0) picked[v] = volume[places[v]];
    return picked;
  };
  if (method === "nearest") {
    const bytesPerVolume = 4 * (needed.length + nearest.length);
    return { needed, nearest, bytesPerVolume, apply: (volumes) => volumes.map(pick) };
  }
  const plan = planInterpolation(warp.source.shape, needed, samples, method);
  return {
    needed,
    nearest,
    bytesPerVolume: 4 * needed.length + plan.bytesPerVolume,
    apply: (volumes) =>
      plan.apply(volumes).map(({ values, finite }, t) => {
        if (finite) return values;
        const picked = pick(volumes[t]);
        for (let v = 0; v < values.length; v++) if (!Number.isFinite(picked[v])) values[v] = NaN;
        return values;
      }),
  };
}

/** A function from whole volumes of the source to whole volumes of the target. */
export function volumeResampler(warp: Warp, method: Interpolation): (volume: ArrayLike<number>) => Float32Array {
  const resampling = planResampling(warp, method);
  const { needed } = resampling;
  return (volume) => {
    const values = new Float32Array(needed.length);
    for (let v = 0; v < needed.length; v++) values[v] = volume[needed[v]];
    return resampling.apply([values])[0];
  };
}

export function resampleVolume(warp: Warp, volume: ArrayLike<number>, method: Interpolation): Float32Array {
  return volumeResampler(warp, method)(volume);
}
