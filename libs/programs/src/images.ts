/** Images on their way to a program and back. */
import { closeSync, existsSync, openSync, truncateSync, writeSync } from "node:fs";
import { encodeNumbers } from "@fornix/contracts";
import { asFornixError, counted, tooLarge } from "@fornix/errors";
import { fileError, fileSource } from "@fornix/io/files";
import {
  applyAffine,
  describeGrid,
  type Frame,
  type Grid,
  type Mask,
  type NiftiImage,
  niftiHeaderBytes,
  openNifti,
  type Point,
  voxelCount,
  voxelSizes,
} from "@fornix/images";
import type { ProgramSession } from "./session.js";
import { withQform } from "./qform.js";

export interface Form {
  readonly grid: Grid;
  readonly volumes: number;
  readonly repetitionTime?: number;
}

export interface ImageWriter {
  /** A frame of a selection of all voxels, in either order. */
  add(frame: Frame): void;
  /** The voxels that were not finite in some volume. Such values are written as 0. */
  readonly damaged: Mask;
}

/** NIfTI-1 counts in 16 bits. */
const MAX_LENGTH = 2 ** 15 - 1;

/**
 * Starts a float32 file of zeros. Never integers, which some programs would then write back. `pixdim` replaces the
 * grid's voxel sizes.
 */
export function createImage(
  session: ProgramSession,
  name: string,
  { grid, volumes, repetitionTime }: Form,
  pixdim?: Point,
): ImageWriter {
  if (Math.max(volumes, ...grid.shape) > MAX_LENGTH) {
    throw tooLarge(
      `Other programs are given at most ${MAX_LENGTH} volumes, and voxels a side. Write \`using: builtin\`.`,
    );
  }
  const path = session.path(name);
  const count = voxelCount(grid);
  // ITK refuses an axis whose spacing is 0.
  const header = withQform(niftiHeaderBytes(grid, volumes, repetitionTime || 1), grid);
  pixdim?.forEach((size, axis) => header.writeFloatLE(size, 80 + 4 * axis));
  const damaged = new Uint8Array(count);
  session.write(name, header);
  truncateSync(path, header.length + 4 * count * volumes);
  return {
    damaged,
    add({ firstVolume, volumes: rows, firstVoxel, voxels, values }) {
      let file: number | undefined;
      try {
        file = openSync(path, "r+");
        for (let t = 0; t < rows; t++) {
          const row = values.slice(t * voxels, (t + 1) * voxels);
          for (let v = 0; v < voxels; v++) if (!Number.isFinite(row[v])) [row[v], damaged[firstVoxel + v]] = [0, 1];
          const [bytes, start] = [encodeNumbers(row), header.length + 4 * ((firstVolume + t) * count + firstVoxel)];
          for (let done = 0; done < bytes.length;)
            done += writeSync(file, bytes, done, bytes.length - done, start + done);
        }
      } catch (error) {
        throw fileError("write", path, error);
      } finally {
        if (file !== undefined) closeSync(file);
      }
    },
  };
}

/** Gives the voxels that were not finite. */
export async function writeImage(
  session: ProgramSession,
  name: string,
  form: Form,
  frames: AsyncIterable<Frame> | Iterable<Frame>,
): Promise<Mask> {
  const writer = createImage(session, name, form);
  for await (const frame of frames) writer.add(frame);
  return writer.damaged;
}

export function writeMask(session: ProgramSession, name: string, grid: Grid, mask: Mask): void {
  const frame = { firstVolume: 0, volumes: 1, firstVoxel: 0, voxels: mask.length, values: Float32Array.from(mask) };
  createImage(session, name, { grid, volumes: 1 }).add(frame);
}

/** Headers round, and programs work them out anew, so corners may be off by this share of a voxel. */
const CORNER_TOLERANCE = 0.01;

function coincide(found: Grid, wanted: Grid): boolean {
  const limit = CORNER_TOLERANCE * Math.min(...voxelSizes(wanted));
  const [nx, ny, nz] = wanted.shape;
  const corners: Point[] = [
    [0, 0, 0],
    [nx, 0, 0],
    [0, ny, 0],
    [0, 0, nz],
  ];
  return (
    found.shape.join() === wanted.shape.join() &&
    corners.every((corner) => {
      const [a, b] = [found, wanted].map(({ affine }) => applyAffine(affine, corner));
      return Math.hypot(...a.map((value, axis) => value - b[axis])) <= limit;
    })
  );
}

/** An exit status of 0 is not enough: the output must be readable, and lie where it was asked for. */
export async function openOutput(session: ProgramSession, name: string, { grid, volumes }: Form): Promise<NiftiImage> {
  if (!existsSync(session.path(name))) throw session.failure(`did not write ${name}.`);
  const image = await openNifti([{ ...fileSource(session.path(name)), name }]).catch((error: unknown) => {
    throw session.failure(`wrote an unreadable image: ${asFornixError(error).message}`);
  });
  if (image.volumes === volumes && coincide(image.grid, grid)) return image;
  throw session.failure(
    `wrote ${counted(image.volumes, "volume")} of ${describeGrid(image.grid)}, ` +
      `but was asked for ${volumes} of ${describeGrid(grid)}.`,
  );
}

/** Some voxels of an output of one volume. */
export async function readMap(
  session: ProgramSession,
  name: string,
  grid: Grid,
  voxels: Uint32Array,
): Promise<Float64Array> {
  const values = new Float64Array(voxels.length);
  for await (const frame of (await openOutput(session, name, { grid, volumes: 1 })).frames(voxels))
    values.set(frame.values);
  return values;
}
