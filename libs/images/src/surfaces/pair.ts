/** A file for each hemisphere as one image, whose grayordinates are all the left vertices and then all the right. */
import { badInput, counted, tooLarge } from "@fornix/errors";
import type { ByteSource } from "@fornix/io/files";
import { grayordinateGrid } from "../grayordinates.js";
import { leadingBytes, type StoredImage } from "../image-file.js";
import { isGifti, SIGNATURE_BYTES } from "../other-formats.js";
import type { OpenBeside } from "./external-data.js";
import { openFreeSurferValues } from "./freesurfer-read.js";
import { checkHemispheres, type Hemisphere, MAX_VERTICES } from "./hemisphere.js";
import { pairReader } from "./pair-reader.js";

export interface SurfaceOptions {
  /** If it has a known number of vertices, the files must have that many. */
  readonly space?: string;
  /** Opens a file in which GIFTI keeps its data. Without it, such GIFTI is refused. */
  readonly openBeside?: OpenBeside;
}

async function openHemisphere(file: ByteSource, { openBeside }: SurfaceOptions): Promise<Hemisphere> {
  const head = await leadingBytes(file, SIGNATURE_BYTES);
  const hemisphere = isGifti(head)
    ? await (await import("./gifti-read.js")).openGifti(file, openBeside)
    : await openFreeSurferValues(file, head);
  if (hemisphere.vertices <= MAX_VERTICES) return hemisphere;
  throw tooLarge(`${file.name} claims ${hemisphere.vertices} vertices; the limit is ${MAX_VERTICES}.`);
}

/** Opens GIFTI files, FreeSurfer's per-vertex files, or MGH overlays. Each is told by its content. */
export async function openSurfacePair(
  leftFile: ByteSource,
  rightFile: ByteSource,
  options: SurfaceOptions = {},
): Promise<StoredImage> {
  if (leftFile.name === rightFile.name)
    throw badInput(`${leftFile.name} is given as both hemispheres. Give a file for each.`);
  const [left, right] = [await openHemisphere(leftFile, options), await openHemisphere(rightFile, options)];
  checkHemispheres(left, right, options.space);
  const differ = (own: string, other: string): Error =>
    badInput(`${left.name} has ${own}, but ${right.name} has ${other}. Give the two hemispheres of one run.`);
  if (left.volumes !== right.volumes) throw differ(counted(left.volumes, "volume"), String(right.volumes));
  const [own, other] = [left.repetitionTime, right.repetitionTime];
  if (own && other && Math.abs(own / other - 1) > 1e-4) throw differ(`a time step of ${own} s`, `${other} s`);
  const structures = Object.entries({ CORTEX_LEFT: left, CORTEX_RIGHT: right }).map(([name, { vertices }]) => ({
    name,
    meshVertices: vertices,
    indices: new Uint32Array(vertices).map((_, vertex) => vertex),
  }));
  return {
    grid: grayordinateGrid(structures, undefined),
    volumes: left.volumes,
    repetitionTime: own ?? other,
    hemispheres: true,
    warnings: [],
    ...pairReader(left, right),
  };
}
