/** What the quality report shows of a marker's regions. */
import { encodeNumbers, type TraceRecorder, type Plane } from "@fornix/contracts";
import { applyAffine, countBelow, type Grid, type Header } from "@fornix/images";
import type { Layout } from "@fornix/regions";
import { buildCarpet } from "./carpet.js";
import { compress } from "./levels.js";
import { voxelsOf } from "./planes.js";
import { placeOf } from "./image-observer.js";

/** A cohort mostly shares its layout and planes. What was last drawn of a layout lives as long as it does. */
const drawn = new WeakMap<Layout, { key: string; planes: Uint8Array[] }>();
const located = new WeakMap<Layout, Float32Array>();

/** Adds regions to the summary of an image that has been read, if a picture was taken of it. */
export function summariseRegions(
  layout: Layout,
  series: readonly Float64Array[],
  header: Header,
  { recorder, dataType }: { readonly recorder: TraceRecorder; readonly dataType: string },
): void {
  const summary = recorder.trace().summaries.find((each) => each.dataType === dataType);
  if (!summary?.picture || summary.regions.some(({ regions, carpet }) => regions === layout.source && carpet)) return;
  const { picture } = summary;
  const timed = series[0].length > 1;
  const placed = timed && !header.grid.grayordinates;
  const regions = {
    regions: layout.source,
    // Copies, since a message's bytes may be handed over to another thread.
    planes: picture.grid === placeOf(header) ? planesOf(layout, picture.planes).map((plane) => plane.slice()) : [],
    centroids: placed ? encodeNumbers(computeCentroids(layout, header.grid).slice()) : new Uint8Array(),
    carpet: timed ? buildCarpet(series, header.keptVolumes, header.acquiredVolumes) : undefined,
  };
  recorder.note({ summaries: [{ ...summary, regions: [regions] }] });
}

function planesOf(layout: Layout, planes: readonly Plane[]): Uint8Array[] {
  const key = planes.map(({ firstVoxel, columnStep, rowStep }) => [firstVoxel, columnStep, rowStep]).join();
  const known = drawn.get(layout);
  if (known?.key === key) return known.planes;
  const made = planes.map((plane) => compress(new Uint8Array(voxelsOf(plane).map((voxel) => levelAt(layout, voxel)))));
  drawn.set(layout, { key, planes: made });
  return made;
}

/** Where maps overlap, the strongest shows. */
function levelAt({ voxels, membership: { starts, regions, weights } }: Layout, voxel: number): number {
  const v = countBelow(voxels, voxel);
  if (voxels[v] !== voxel) return 0;
  let best = starts[v];
  for (let entry = best; weights && entry < starts[v + 1]; entry++)
    if (Math.abs(weights[entry]) > Math.abs(weights[best])) best = entry;
  return 1 + (regions[best] % 255);
}

function computeCentroids(layout: Layout, { shape: [nx, ny], affine }: Grid): Float32Array {
  const known = located.get(layout);
  if (known) return known;
  const { voxels, names, membership } = layout;
  const { starts, regions, weights } = membership;
  const [i, j, k, total] = [0, 1, 2, 3].map(() => new Float64Array(names.length));
  for (let v = 0; v < voxels.length; v++) {
    const line = Math.floor(voxels[v] / nx);
    for (let entry = starts[v]; entry < starts[v + 1]; entry++) {
      const region = regions[entry];
      const weight = weights ? Math.abs(weights[entry]) : 1;
      i[region] += weight * (voxels[v] % nx);
      j[region] += weight * (line % ny);
      k[region] += weight * Math.floor(line / ny);
      total[region] += weight;
    }
  }
  const centroids = Float32Array.from(
    names.flatMap((_, r) => applyAffine(affine, [i[r] / total[r], j[r] / total[r], k[r] / total[r]])),
  );
  located.set(layout, centroids);
  return centroids;
}
