/** Takes images along a route, in one interpolation however many files it has. */
import { setImmediate } from "node:timers/promises";
import { encodeNumbers } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { digestOfValue, sha256 } from "@fornix/io/files";
import { allVoxels, type Frame, type Grid, type Header, requireVolume, voxelCount } from "@fornix/images";
import type { WarpFile } from "@fornix/programs";
import type { Workspace } from "@fornix/images/sources";
import {
  chain,
  type Pull,
  buildPull,
  type Registered,
  resampleLabels,
  SMOOTH,
  volumeResampler,
  type Warp,
  type Warper,
} from "@fornix/images/transforms";
import { warpByProgram } from "../by-program.js";
import type { Volume } from "../volume.js";
import { freeUnused } from "./fields.js";
import { type Moved, registeredImages } from "./fsl-images.js";
import { type HopFile, openHop } from "./hop-files.js";
import { findRoute, hasFile, type Hop, type Links, noRoute, prewarpSpaceOf, suitsProgram, warperOf } from "./routes.js";
import { cachedVolume } from "./warp-cache.js";

/** A hop's file, with the images that place it if it is FSL's. */
export interface PlacedFile extends HopFile {
  readonly images?: Registered;
}

/** An opened route that has at least one file. */
export interface TransformChain {
  /** In the order that an image takes them. */
  readonly files: readonly PlacedFile[];
  /** Equal for chains that move images alike. */
  readonly key: string;
  /** Set if this program does the work. */
  readonly program?: Warper;
  /** Whether other elements take the same files. */
  readonly shared: boolean;
  readonly workspace: Workspace;
}

export function linksOf({ registry, files }: Workspace): Links {
  return { transforms: registry.transforms, items: files.flatMap(({ item }) => item ?? []) };
}

/** `program` does the work if the files suit it. Undefined if no hop has a file. */
export async function openTransformChain(
  hops: readonly Hop[],
  moved: Moved | undefined,
  data: Header,
  program: string | undefined,
  workspace: Workspace,
): Promise<TransformChain | undefined> {
  const files: PlacedFile[] = [];
  for (const hop of hops.filter(hasFile)) {
    const file = await openHop(hop, workspace);
    const images = warperOf(hop) === "fsl" ? await registeredImages(hop, file, moved, data, workspace) : undefined;
    files.push({ ...file, images });
  }
  if (files.length === 0) return undefined;
  const by = program && suitsProgram(program, hops) ? files[0].warper : undefined;
  const key = digestOfValue([by, files.map(({ digest, warper, images }) => [digest, warper, images])]);
  return { files, key, program: by, shared: hops.every(({ shared }) => shared), workspace };
}

/** The way of an image, called `what` in messages, to the data. Undefined if it needs no file. */
export async function transformChainToData(
  what: string,
  moved: Moved,
  data: Header,
  workspace: Workspace,
): Promise<TransformChain | undefined> {
  const links = linksOf(workspace);
  const via = prewarpSpaceOf(data, links);
  const hops = findRoute(moved.space, data.space, via, links);
  if (!hops) throw badInput(noRoute(what, moved.space, data.space, via, links));
  if (hops.some(hasFile)) requireVolume(data, `Warping ${what}`);
  return openTransformChain(hops, moved, data, data.warpedBy, workspace);
}

export async function pullAlong({ files }: TransformChain): Promise<Pull> {
  const pulls: Pull[] = [];
  for (const { transform, images } of files) pulls.push(buildPull(await transform(), images));
  return chain(pulls);
}

/** Keeps the warp loaded for as long as `use` runs, whose result must not hold on to it. */
export async function withWarp<T>(
  transformChain: TransformChain,
  source: Grid,
  target: Grid,
  use: (warp: Warp) => T,
): Promise<T> {
  const conventions = transformChain.files[0].warper;
  const made = await pullAlong(transformChain).then((pull) => use({ pull, source, target, conventions }));
  await setImmediate();
  freeUnused();
  return made;
}

export function programFiles({ files }: TransformChain): Promise<WarpFile[]> {
  return Promise.all(files.map(async ({ name, content, images }) => ({ name, content: await content(), fsl: images })));
}

export interface WarpOptions {
  readonly interpolation: "nearest" | "smooth";
  /** Whether the image is the same for all elements, as an atlas is, so that the result is worth keeping. */
  readonly shared: boolean;
}

/** A function that takes whole volumes from one grid to the other. Labels must be exact in float32. */
export function createVolumeWarper(
  transformChain: TransformChain,
  source: Grid,
  target: Grid,
  { interpolation, shared }: WarpOptions,
): (values: Float32Array) => Promise<Float32Array> {
  const { program, workspace } = transformChain;
  const voxels = voxelCount(target);
  let resample: Promise<(values: Float32Array) => Float32Array> | undefined;

  async function builtin(values: Float32Array): Promise<Float32Array> {
    if (interpolation === "nearest")
      return withWarp(transformChain, source, target, (warp) => resampleLabels(warp, values));
    resample ??= withWarp(transformChain, source, target, (warp) => volumeResampler(warp, SMOOTH[warp.conventions]));
    return (await resample)(values);
  }

  async function byProgram(tool: Warper, values: Float32Array): Promise<Float32Array> {
    // eslint-disable-next-line @typescript-eslint/require-await -- a program takes a stream, and all of it is at hand
    async function* frames(): AsyncGenerator<Frame> {
      yield { firstVolume: 0, volumes: 1, firstVoxel: 0, voxels: values.length, values };
    }
    const files = await programFiles(transformChain);
    const job = { from: source, to: target, volumes: 1, frames: frames(), interpolation, files };
    const result = new Float32Array(voxels);
    for await (const frame of warpByProgram(tool, job, allVoxels(voxels), workspace)) {
      result.set(frame.values, frame.firstVoxel);
    }
    return result;
  }

  return (values) => {
    if (program) return byProgram(program, values);
    if (!shared || !transformChain.shared) return builtin(values);
    const key = digestOfValue([transformChain.key, source, target, interpolation, sha256(encodeNumbers(values))]);
    return cachedVolume(key, voxels, () => builtin(values));
  };
}

/** One volume on the target's grid. */
export function warpVolume(
  transformChain: TransformChain,
  { grid, values }: Volume<ArrayLike<number>>,
  target: Grid,
  options: WarpOptions,
): Promise<Float32Array> {
  return createVolumeWarper(transformChain, grid, target, options)(new Float32Array(values));
}

/**
 * By nearest neighbour, for counting coverage. That needs none of a program's own rules, and each start of one takes
 * seconds. So the program is asked only if the built-in warp cannot read the files, or has no memory for them.
 */
export async function warpForCoverage(
  transformChain: TransformChain,
  volume: Volume<ArrayLike<number>>,
  target: Grid,
  shared: boolean,
): Promise<Float32Array> {
  const options = { interpolation: "nearest", shared } as const;
  try {
    return await warpVolume({ ...transformChain, program: undefined }, volume, target, options);
  } catch (error) {
    transformChain.workspace.signal.throwIfAborted();
    if (!transformChain.program) throw error;
    return warpVolume(transformChain, volume, target, options);
  }
}
