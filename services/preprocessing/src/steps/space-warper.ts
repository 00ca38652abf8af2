import { isTemplateSpace } from "@fornix/regions/atlases";
import { asText, describeTool, usingOr } from "@fornix/components";
import { Need } from "@fornix/contracts";
import { badInput, formatBytes, needsMemory } from "@fornix/errors";
import {
  allVoxels,
  countBelow,
  describeGrid,
  type Frame,
  type Grid,
  type Header,
  maskWhere,
  requireVolume,
  resampleNearest,
  type Selection,
  voxelCount,
} from "@fornix/images";
import {
  warpVolume,
  isNativeT1w,
  type Hop,
  linksOf,
  movedImage,
  NATIVE,
  openTransformChain,
  type TransformChain,
  programFiles,
  routeOfData,
  smallestVoxel,
  templateGrid,
  warpByProgram,
  warpForCoverage,
  warperOf,
  withWarp,
} from "@fornix/regions";
import { createMissingList, footprintInOrder, type Image, type MissingList, readInOrder } from "@fornix/images/sources";
import {
  batchVolumes,
  chain,
  geometryOf,
  isotropicGrid,
  planResampling,
  resampleFrames,
  type Resampling,
  SMOOTH,
  type Warp,
} from "@fornix/images/transforms";
import * as z from "zod";
import { defineStep, type StepContext } from "../step.js";

const spaceOf = (reference: string): string => (reference === "T1w" ? NATIVE : reference);
const programOf = (using: string): string | undefined => (using === "builtin" ? undefined : using);

/** A voxel's position, its nearest source voxel and its index. */
const BYTES_PER_POSITION = 24;

export const spaceWarper = defineStep({
  kind: "SpaceWarper",
  summary: "Moves the data to the native space or to a template.",
  dataTypes: ["BOLD", "T1w", "T2w", "VBM_GM", "VBM_WM", "VBM_CSF", "fALFF", "GCOR", "LCOR"],
  parameters: z.strictObject({
    using: usingOr("ants", "fsl"),
    reference: z
      .string()
      .refine((name) => name === "T1w" || isTemplateSpace(name), {
        error: ({ input }) =>
          `"${String(input)}" is not a template. Write T1w for the native space, or a name from TemplateFlow such as ` +
          "MNI152NLin2009cAsym. A template of your own needs a tpl-NAME folder in TEMPLATEFLOW_HOME.",
      })
      .describe("`T1w` for the native space, or the name of a template."),
  }),
  wording: (p) => `The images were warped to ${spaceOf(asText(p.reference))} space${describeTool(p)}.`,
  needs: ({ using, reference }) => [
    Need.create({
      path: ["reference"],
      what: { $case: "destination", destination: { space: spaceOf(reference), program: programOf(using) } },
    }),
  ],
  programs: ({ using }) => (using === "ants" ? ["antsApplyTransforms"] : using === "fsl" ? ["applywarp"] : []),

  async apply(image, { using, reference }, context) {
    const { header } = image;
    requireVolume(header, "SpaceWarper");
    const space = spaceOf(reference);
    const program = programOf(using);
    const route = routeOfData(header.file, header, { space, program: program ?? "" }, linksOf(context));
    if (typeof route === "string") throw badInput(route);
    if (header.space === space) return image;

    const grid = await targetGrid(header, space, route, context);
    const transformChain = await openTransformChain(route, movedImage(header), header, program, context);
    if (!transformChain?.program) for (const file of transformChain?.files ?? []) await file.measure();
    context.report({
      from: header.space,
      to: space,
      transforms: transformChain?.files.map(({ name, digest }) => ({ path: name, digest })) ?? [],
      interpolation: SMOOTH[transformChain?.files[0].warper ?? "fsl"],
      shape: [...grid.shape],
      affine: [...grid.affine],
    });
    const missing = createMissingList({ grid });
    return {
      missing: missing.among,
      header: { ...header, grid, pixdim: undefined, space, prewarpSpace: header.space, warpedBy: program },
      read: (voxels) => warped(image, grid, voxels, transformChain, context, missing),
      async footprint(voxels) {
        const { bufferLimits } = context;
        if (transformChain?.program)
          return footprintInOrder(image, allVoxels(voxelCount(header.grid)), "volumes", bufferLimits);
        const resampling = await planned(header.grid, grid, voxels, transformChain, context);
        const batchBytes = batchVolumes(resampling, bufferLimits.bytes / 2) * resampling.bytesPerVolume;
        const heldBytes = voxels.length * BYTES_PER_POSITION + batchBytes;
        return footprintInOrder(image, resampling.needed, "volumes", bufferLimits, heldBytes);
      },
      async mask() {
        const values = await image.mask();
        if (!transformChain) return resampleNearest(values, header.grid, grid);
        const carrying = { interpolation: "nearest", shared: false } as const;
        return maskWhere(await warpVolume(transformChain, { grid: header.grid, values }, grid, carrying), Boolean);
      },
    };
  },
});

async function targetGrid(data: Header, space: string, route: readonly Hop[], context: StepContext): Promise<Grid> {
  const voxelSize = smallestVoxel(data);
  if (space !== NATIVE) return templateGrid(space, voxelSize, context.recorder);
  const file = context.files.find(({ item }) => item && isNativeT1w(item));
  if (!file) throw badInput("`reference: T1w` needs a T1w image in the native space.");
  const t1w = geometryOf(await context.storedHeader(file));
  const grid = isotropicGrid(t1w, voxelSize, warperOf(route[0]) === "fsl" ? "fsl" : "ants");
  checkMemory(voxelCount(grid) * Float32Array.BYTES_PER_ELEMENT, grid, context);
  return grid;
}

/** Lists as `missing` the voxels that lie beyond the source, or nearest to a missing one of it. */
async function* warped(
  image: Image,
  target: Grid,
  voxels: Selection,
  transformChain: TransformChain | undefined,
  context: StepContext,
  missing: MissingList,
): AsyncGenerator<Frame> {
  const { grid: source, volumes } = image.header;
  if (transformChain?.program) {
    const all = allVoxels(voxelCount(source));
    const frames = readInOrder(image, all, "volumes", context.bufferLimits);
    const job = { from: source, to: target, volumes, frames, files: await programFiles(transformChain) };
    yield* warpByProgram(transformChain.program, { ...job, interpolation: "smooth" }, voxels, context);
    const values = maskWhere(image.missing(all) ?? new Uint8Array(all.length), (flag) => !flag);
    const present = await warpForCoverage(transformChain, { grid: source, values }, target, false);
    for (const voxel of voxels) if (!present[voxel]) missing.add(voxel);
    return;
  }
  const resampling = await planned(source, target, voxels, transformChain, context);
  const frames = readInOrder(image, resampling.needed, "volumes", context.bufferLimits);
  yield* resampleFrames(resampling, frames, context.bufferLimits.bytes / 2);
  const { needed, nearest } = resampling;
  const flags = image.missing(needed);
  for (let v = 0; v < voxels.length; v++)
    if (nearest[v] < 0 || flags?.[countBelow(needed, nearest[v])]) missing.add(voxels[v]);
}

async function planned(
  source: Grid,
  target: Grid,
  voxels: Selection,
  transformChain: TransformChain | undefined,
  context: StepContext,
): Promise<Resampling> {
  checkMemory(voxels.length * BYTES_PER_POSITION, target, context);
  const plan = (warp: Warp): Resampling => planResampling(warp, SMOOTH[warp.conventions], voxels);
  // Between spaces that are taken as one, a spline keeps a constant image constant, which Lanczos' window does not.
  const resampling = transformChain
    ? await withWarp(transformChain, source, target, plan)
    : plan({ pull: chain([]), source, target, conventions: "fsl" });
  checkMemory(voxels.length * BYTES_PER_POSITION + resampling.bytesPerVolume, target, context);
  return resampling;
}

function checkMemory(bytes: number, grid: Grid, { memoryBytes }: StepContext): void {
  if (bytes <= memoryBytes) return;
  throw needsMemory(
    `Warping onto ${describeGrid(grid)} needs ${formatBytes(bytes)}, but an element may use ` +
      `${formatBytes(memoryBytes)}. Raise --memory or lower --jobs.`,
  );
}
