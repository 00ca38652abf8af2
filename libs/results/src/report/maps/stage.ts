/** How the maps of one grid are shown: voxels in planes, the cortex on its mesh, and each structure's quartiles. */
import { type Grid, type Point, type Structure, voxelCount } from "@fornix/images";
import { quantile, rounded } from "../distribution.js";
import type { MapScale, MapView } from "../model.js";
import type { MeshFinder } from "./meshes.js";
import { type Box, cutPlanes, findBox, joinBoxes, locateVoxel, paintPanel, type Panel, type Volume } from "./panels.js";
import type { Placement } from "./read-maps.js";
import { findPeak, sampleValues } from "./scale.js";
import { drawHemisphere } from "./surface-panels.js";

const CORTEX = ["CORTEX_LEFT", "CORTEX_RIGHT"];
/** A view of a hemisphere gains nothing from more. */
const MAX_VIEW_PIXELS = 240 * 160;
/** The share of the pixels that goes to the subcortex beside a cortex. */
const SUBCORTEX_SHARE = 0.3;

export interface Stage {
  /** The meshes' name, if there are any. */
  readonly mesh?: string;
  /** Undefined if no voxel has a value. */
  locatePeak(map: Float32Array, counts?: Uint32Array): Point | undefined;
  /** Without `through`, the planes go through the middle. */
  draw(map: Float32Array, scale: MapScale, options: { through?: Point; anatomy?: Volume; digits: number }): MapView;
}

/** Each structure, with the index in a map of its first value. */
function listStructures({ grayordinates }: Grid): (Structure & { first: number })[] {
  let end = 0;
  return (grayordinates?.structures ?? []).map((each) => ({
    ...each,
    first: (end += each.indices.length) - each.indices.length,
  }));
}

/** For each of `length` vertices or voxels, its index in a map, or -1. */
function indexStructures(structures: ReturnType<typeof listStructures>, length: number): Int32Array {
  const places = new Int32Array(length).fill(-1);
  for (const { indices, first } of structures) indices.forEach((index, i) => (places[index] = first + i));
  return places;
}

/** An element's maps share its anatomy. */
const anatomyBoxes = new WeakMap<Volume, Box | undefined>();

function findAnatomyBox(anatomy: Volume): Box | undefined {
  if (!anatomyBoxes.has(anatomy))
    anatomyBoxes.set(
      anatomy,
      findBox(anatomy.grid, (voxel) => anatomy.values[voxel] >= 0),
    );
  return anatomyBoxes.get(anatomy);
}

export async function createStage({ grid, space }: Placement, pixels: number, findMeshes: MeshFinder): Promise<Stage> {
  const structures = listStructures(grid);
  const ofVoxels = structures.filter(({ meshVertices }) => meshVertices === 0);
  const volume = grid.grayordinates ? (ofVoxels.length > 0 ? grid.grayordinates.volume : undefined) : grid;
  const places = volume && grid.grayordinates && indexStructures(ofVoxels, voxelCount(volume));
  const inVolume = (values: ArrayLike<number>): Float32Array =>
    Float32Array.from(places ?? [], (place) => (place < 0 ? NaN : values[place]));

  const cortex: Panel[] = [];
  let mesh: string | undefined;
  for (const [side, name] of CORTEX.entries()) {
    const structure = structures.find((each) => each.name === name && each.meshVertices > 0);
    const pair = structure && (await findMeshes(space, structure.meshVertices));
    if (!pair || pair.meshes[side].vertices.length !== 3 * structure.meshVertices) continue;
    mesh = pair.name;
    const each = Math.min(MAX_VIEW_PIXELS, (pixels * (volume ? 1 - SUBCORTEX_SHARE : 1)) / 4);
    cortex.push(
      ...drawHemisphere(pair.meshes[side], side === 0, indexStructures([structure], structure.meshVertices), each),
    );
  }

  return {
    mesh,
    locatePeak(map, counts) {
      if (!volume) return undefined;
      const peak = places
        ? findPeak(inVolume(map), volume, counts && new Uint32Array(inVolume(counts)))
        : findPeak(map, volume, counts);
      return peak < 0 ? undefined : locateVoxel(volume, peak);
    },
    draw(map, { low, high }, { through, anatomy, digits }) {
      const voxels = places ? inVolume(map) : map;
      const own = volume && findBox(volume, (voxel) => !Number.isNaN(voxels[voxel]));
      let planes: Panel[] = [];
      if (own) {
        const box = joinBoxes(own, anatomy && findAnatomyBox(anatomy));
        // Right of the midline, where there would be little to see.
        const middle = (axis: number, share: number): number =>
          own.low[axis] + share * (own.high[axis] - own.low[axis]);
        through ??= [middle(0, 0.65), middle(1, 0.5), middle(2, 0.55)];
        planes = cutPlanes({ grid: volume, box, through, anatomy, pixels: pixels * (mesh ? SUBCORTEX_SHARE : 1) });
      }
      const hasValue = map.some((value) => !Number.isNaN(value));
      return {
        surfaces: hasValue ? cortex.map((panel) => paintPanel(panel, map, [low, high], digits)) : [],
        planes: planes.map((panel) => paintPanel(panel, voxels, [low, high], digits)),
        structures: structures.flatMap(({ name, first, indices }) => {
          const sample = sampleValues(map.subarray(first, first + indices.length));
          const spread = [0.05, 0.25, 0.5, 0.75, 0.95].map((share) => rounded(quantile(sample, share), 3));
          return sample.length > 0 ? { name, spread } : [];
        }),
        hasAnatomy: anatomy !== undefined,
      };
    },
  };
}
