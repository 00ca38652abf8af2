/** Moves images and points with ANTs' and FSL's programs. */
import { readFileSync } from "node:fs";
import { badInput, badRequest } from "@fornix/errors";
import { memorySource } from "@fornix/io/files";
import {
  type Affine,
  composeAffines,
  describeGrid,
  type Frame,
  type Grid,
  invertAffine,
  openNifti,
  type Point,
  type Selection,
} from "@fornix/images";
import {
  asItkText,
  type Geometry,
  geometryOf,
  movePoints,
  readTransform,
  type Registered,
  scaledVoxelFrame,
  type Warper,
} from "@fornix/images/transforms";
import { createImage, openOutput, readMap, writeImage, writeMask } from "./images.js";
import { type ProgramSession, openProgramSession, type SessionContext } from "./session.js";
import { isSheared } from "./qform.js";

export interface WarpFile {
  /** For messages. */
  readonly name: string;
  readonly content: Uint8Array;
  readonly fsl?: Registered;
}

export interface ImageWarp {
  readonly from: Grid;
  readonly to: Grid;
  readonly volumes: number;
  /** Of all voxels. */
  readonly frames: AsyncIterable<Frame> | Iterable<Frame>;
  readonly interpolation: "nearest" | "smooth";
  /** In the order that the image takes them. FSL takes exactly one. */
  readonly files: readonly WarpFile[];
}

type Move = (input: string, output: string, volumes: number, nearest: boolean) => Promise<unknown>;

/** Both tools choose a reader by a file's ending, which the user's file need not have. */
function endingOf(content: Uint8Array): string {
  const head = Buffer.from(content.subarray(0, 64)).toString("latin1");
  if (head.startsWith("\x89HDF")) return ".h5";
  if (head.startsWith("\x1f\x8b")) return ".nii.gz";
  // The size of a NIfTI-1 or NIfTI-2 header, in either byte order.
  if (["\x5c\x01\0\0", "\0\0\x01\x5c", "\x1c\x02\0\0", "\0\0\x02\x1c"].includes(head.slice(0, 4))) return ".nii";
  return ".txt";
}

function saved(session: ProgramSession, stem: string, { name: file, content }: WarpFile): string {
  const name = stem + endingOf(content);
  session.write(name, asItkText(file, content) ?? content);
  return name;
}

const VECTOR_INTENTS = [1006, 1007];

/** ANTs takes a field without such an intent for an image of single numbers, and warps by it all the same. */
async function checkIntent({ name, content }: WarpFile): Promise<void> {
  if (!endingOf(content).startsWith(".nii")) return;
  const { code } = (await openNifti([memorySource(name, content)], { vectors: true })).intent;
  if (VECTOR_INTENTS.includes(code)) return;
  throw badInput(
    `ANTs would misread the field in ${name}, whose intent code is ${code}. Set that to 1007 (vector), or write ` +
      "`using: builtin`.",
  );
}

async function antsMove(session: ProgramSession, { from, to, files }: ImageWarp): Promise<Move> {
  for (const file of files) await checkIntent(file);
  const sheared = [from, to].find(isSheared);
  if (sheared)
    throw badInput(`ANTs cannot work on a sheared grid (${describeGrid(sheared)}). Write \`using: builtin\`.`);
  // ANTs wants them in the order that a point takes them.
  const transforms = files.toReversed().flatMap((file, i) => ["-t", saved(session, `transform${i}`, file)]);
  return (input, output, volumes, nearest) =>
    session.run("antsApplyTransforms", [
      ...["-d", 3, "-e", volumes > 1 ? 3 : 0, "-n", nearest ? "NearestNeighbor" : "LanczosWindowedSinc", "-v", 1],
      ...["-i", input, "-r", "ref.nii", ...transforms, "-o", output],
    ]);
}

const FNIRT_COEFFICIENTS = 2007;

/** An FSL file with the images that it was registered between, and its matrix if it is FLIRT's. */
async function fslFile(files: readonly WarpFile[]): Promise<Registered & { file: WarpFile; matrix?: Affine }> {
  const [file] = files;
  if (files.length !== 1 || !file.fsl) throw badRequest("FSL takes one transform, with the images that it joins.");
  if (endingOf(file.content).startsWith(".nii")) {
    const field = await openNifti([memorySource(file.name, file.content)]);
    return {
      file,
      src: file.fsl.src,
      dst: field.intent.code === FNIRT_COEFFICIENTS ? file.fsl.dst : geometryOf(field),
    };
  }
  const { pull } = await readTransform(file.name, file.content);
  const [origin, ...axes] = movePoints(pull, [
    [0, 0, 0],
    [1, 0, 0],
    [0, 1, 0],
    [0, 0, 1],
  ]);
  const back = origin.flatMap((offset, row) => [...axes.map((axis) => axis[row] - offset), offset]);
  return { file, ...file.fsl, matrix: invertAffine(back) };
}

function savedMatrix(session: ProgramSession, name: string, matrix: Affine): string {
  session.write(name, `${[0, 4, 8].map((row) => matrix.slice(row, row + 4).join(" ")).join("\n")}\n0 0 0 1\n`);
  return name;
}

/** From one image's scaled voxels to another's, through the world. */
const between = (from: Geometry, to: Geometry): Affine =>
  composeAffines(scaledVoxelFrame(to), invertAffine(scaledVoxelFrame(from)));

async function fslMove(session: ProgramSession, { from, to, files }: ImageWarp): Promise<Move> {
  const { file, src, dst, matrix } = await fslFile(files);
  // Without these, applywarp takes its images to start at the same corners as those that were registered.
  const [pre, post] = [between(geometryOf({ grid: from }), src), between(dst, geometryOf({ grid: to }))];
  const route = [
    ...(matrix ? [] : ["-w", saved(session, "warp", file)]),
    `--premat=${savedMatrix(session, "pre.mat", matrix ? composeAffines(matrix, pre) : pre)}`,
    `--postmat=${savedMatrix(session, "post.mat", post)}`,
  ];
  return (input, output, _, nearest) =>
    session.run("applywarp", [
      ...["-i", input, "-r", "ref.nii", ...route],
      ...[`--interp=${nearest ? "nn" : "spline"}`, "--datatype=float", "-o", output],
    ]);
}

/** A voxel that is not finite in some volume goes in as 0, and the voxels that are nearest to it come out as NaN. */
export async function* warpImage(
  tool: Warper,
  warp: ImageWarp,
  wanted: Selection,
  site: SessionContext,
): AsyncGenerator<Frame> {
  const { from, to, volumes, frames, interpolation } = warp;
  const session = openProgramSession(site);
  try {
    const move = await (tool === "ants" ? antsMove : fslMove)(session, warp);
    createImage(session, "ref.nii", { grid: to, volumes: 1 });
    const damaged = await writeImage(session, "in.nii", { grid: from, volumes }, frames);
    let lost: Float64Array | undefined;
    if (damaged.includes(1)) {
      writeMask(session, "damaged.nii", from, damaged);
      await move("damaged.nii", "lost.nii.gz", 1, true);
      lost = await readMap(session, "lost.nii.gz", to, wanted);
    }
    await move("in.nii", "out.nii.gz", volumes, interpolation === "nearest");
    const output = await openOutput(session, "out.nii.gz", { grid: to, volumes });
    for await (const frame of output.frames(wanted, site.bufferLimits.frameValues)) {
      if (lost) for (let i = 0; i < frame.values.length; i++) if (lost[i % wanted.length]) frame.values[i] = NaN;
      yield frame;
    }
  } finally {
    session.close();
  }
}

/** Between RAS and ITK's LPS, either way. */
const mirrored = ([x, y, z]: Point): Point => [-x, -y, z];

/** The lines of three numbers, which leaves out headings. */
function pointsIn(text: string, separator: RegExp): Point[] {
  const rows = text.split("\n").map((line) => line.trim().split(separator).map(Number));
  return rows.filter((row) => row.length === 3 && row.every(Number.isFinite)).map(([x, y, z]) => [x, y, z]);
}

async function antsPoints(session: ProgramSession, file: WarpFile, points: readonly Point[]): Promise<Point[]> {
  await checkIntent(file);
  session.write("in.csv", ["x,y,z", ...points.map((point) => mirrored(point).join()), ""].join("\n"));
  const files = ["-i", "in.csv", "-o", "out.csv", "-t", saved(session, "transform", file)];
  await session.run("antsApplyTransformsToPoints", ["-d", 3, "-p", 1, "-f", 0, ...files]);
  try {
    return pointsIn(readFileSync(session.path("out.csv"), "utf8"), /,/).map(mirrored);
  } catch {
    throw session.failure("did not write out.csv.");
  }
}

async function fslPoints(session: ProgramSession, file: WarpFile, points: readonly Point[]): Promise<Point[]> {
  const { src, dst, matrix } = await fslFile([file]);
  createImage(session, "template.nii", { grid: src.grid, volumes: 1 }, src.pixdim);
  createImage(session, "native.nii", { grid: dst.grid, volumes: 1 }, dst.pixdim);
  session.write("points.txt", points.map((point) => `${point.join(" ")}\n`).join(""));
  const route = matrix ? ["-xfm", savedMatrix(session, "xfm.mat", matrix)] : ["-warp", saved(session, "warp", file)];
  const images = ["-src", "template.nii", "-dest", "native.nii"];
  return pointsIn(await session.run("img2imgcoord", ["-mm", ...images, ...route, "points.txt"]), /\s+/);
}

/**
 * Takes points (RAS) from a template to native space. ANTs needs the file that moves images from native space to the
 * template, and FSL the opposite one.
 */
export async function warpPoints(
  tool: Warper,
  file: WarpFile,
  points: readonly Point[],
  site: SessionContext,
): Promise<Point[]> {
  const session = openProgramSession(site);
  try {
    const moved = await (tool === "ants" ? antsPoints : fslPoints)(session, file, points);
    if (moved.length !== points.length) throw session.failure(`gave ${moved.length} of the ${points.length} points.`);
    return moved;
  } finally {
    session.close();
  }
}
