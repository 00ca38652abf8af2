/** ReHo and ALFF by AFNI's programs. Both are given the whole image, as junifer gives it, unless they make a map. */
import { readdirSync } from "node:fs";
import { badInput } from "@fornix/errors";
import { allVoxels, requireVolume, voxelCount } from "@fornix/images";
import { createImage, type ProgramSession, openProgramSession, readMap } from "@fornix/programs";
import type { Engine, Sink } from "../marker.js";
import { moments } from "../regions/voxel-sinks.js";
import type { Voxels } from "../voxels/voxels.js";

const INPUT = "in.nii";
const MIN_RSFC_VOLUMES = 9;

/** A marker's regions, or its voxels. */
type Placed = Pick<Voxels, "header" | "voxels"> & Partial<Pick<Voxels, "blank">>;

type Moments = Record<"mean" | "sd", Float64Array>;

/** Writes the image during the pass that all markers share, and gives `use` the session that holds it. */
async function onImage<T>(
  { header, voxels, blank }: Placed,
  input: Engine,
  repetitionTime: number | undefined,
  use: (session: ProgramSession, moments: Moments) => Promise<T>,
): Promise<T> {
  requireVolume(header, "`using: afni`");
  const whole = {
    voxels: allVoxels(voxelCount(header.grid)),
    bytes: 5 * voxelCount(header.grid),
    finish: () => undefined,
  };
  // This is where an estimate ends.
  if (input.estimating) await input.read({ ...whole, add: () => undefined }, moments(voxels));
  const session = openProgramSession(input);
  try {
    const writer = createImage(session, INPUT, { ...header, repetitionTime });
    const file: Sink<void> = {
      ...whole,
      add(block, firstVoxel) {
        const given = blank?.(block, whole.voxels.subarray(firstVoxel, firstVoxel + block.voxels)) ?? block;
        writer.add({ ...given, firstVolume: 0, firstVoxel });
      },
      // If another marker fails, the read never returns.
      close: () => session.close(),
    };
    const [, measured] = await input.read(file, moments(voxels));
    return await use(session, measured);
  } finally {
    session.close();
  }
}

/** Kendall's W, NaN where the series is constant or not finite, and the series' means. */
export function afniHomogeneity(
  regions: Placed,
  input: Engine,
  neighbourhood: readonly (string | number)[],
): Promise<[Float64Array, Float64Array]> {
  return onImage(regions, input, undefined, async (session, { mean, sd }) => {
    await session.run("3dReHo", ["-prefix", "reho.nii", "-inset", INPUT, ...neighbourhood]);
    const map = await readMap(session, "reho.nii", regions.header.grid, regions.voxels);
    return [map.map((value, v) => (sd[v] > 0 ? value : NaN)), mean];
  });
}

/** NaN where the series is not finite. */
export function afniAmplitudes(
  regions: Placed,
  input: Engine,
  seconds: number,
  { highPass, lowPass }: { highPass: number; lowPass: number },
): Promise<Record<"alff" | "falff", Float64Array>> {
  const { volumes, file, grid } = regions.header;
  if (volumes < MIN_RSFC_VOLUMES) {
    throw badInput(`3dRSFC needs at least ${MIN_RSFC_VOLUMES} volumes, but ${file} has ${volumes} at this step.`);
  }
  return onImage(regions, input, seconds, async (session, { mean }) => {
    const options = ["-band", highPass, lowPass, "-no_rsfa", "-nosat", "-nodetrend", "-dt", seconds];
    await session.run("3dRSFC", ["-prefix", "out", "-input", INPUT, ...options]);
    const written = readdirSync(session.path("."));
    // AFNI chooses the view (+orig, +tlrc) by rules of its own, so the names are taken from what appears.
    const [alff, falff] = ["ALFF", "fALFF"].map((measure) => {
      const head = written.find((name) => name.startsWith(`out_${measure}+`) && name.endsWith(".HEAD"));
      if (!head) throw session.failure(`did not write its ${measure} map.`);
      return head;
    });
    async function converted(head: string, output: string): Promise<Float64Array> {
      await session.run("3dAFNItoNIFTI", ["-prefix", output, head]);
      const map = await readMap(session, output, grid, regions.voxels);
      return map.map((value, v) => (Number.isFinite(mean[v]) ? value : NaN));
    }
    return { alff: await converted(alff, "ALFF.nii"), falff: await converted(falff, "fALFF.nii") };
  });
}
