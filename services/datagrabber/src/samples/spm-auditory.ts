/** SPM's auditory experiment, as `fetch_spm_auditory` of nilearn 0.10 has it: a pair of files for each volume. */
import { open } from "node:fs/promises";
import { dirname, join } from "node:path";
import { problem } from "@fornix/components";
import { badInput } from "@fornix/errors";
import { type NiftiImage, niftiHeaderBytes, openAnalyzePair } from "@fornix/images";
import { digestOfValue, fileSource } from "@fornix/io/files";
import * as z from "zod";
import { exists, isFolder } from "../folders.js";
import type { Search } from "../grabber.js";
import { fileItem, NATIVE } from "../items.js";
import { readPathVersion } from "../versions.js";
import { deriveOnce, listNilearnPlaces, obtainSample, samplePath } from "./files.js";
import { describeTimeDifference, sampleGrabber } from "./sample.js";

const DATASET = "spm_auditory";
const REPETITION_SECONDS = 7;

const ARCHIVE = {
  path: samplePath(DATASET, "MoAEpilot.zip"),
  routes: ["https://www.fil.ion.ucl.ac.uk/spm/download/data/MoAEpilot/MoAEpilot.zip"],
};

/** Each volume's files, without their endings. The run's are numbered from 4 to 99. */
const VOLUMES: Readonly<Record<string, readonly string[]>> = {
  BOLD: Array.from({ length: 96 }, (_, t) => `fM00223/fM00223_${String(t + 4).padStart(3, "0")}`),
  T1w: ["sM00223/sM00223_002"],
};

type Pair = readonly [header: string, voxels: string];

/** All from nilearn's folder or all from the archive: nilearn rewrites the files, so the two must not be mixed. */
async function findPairs(subject: string, stems: readonly string[], search: Search): Promise<Pair[]> {
  const { guard } = search.folders;
  const folder = listNilearnPlaces([`${DATASET}/${subject}`], guard).find(isFolder);
  async function find(member: string): Promise<string> {
    if (!folder)
      return obtainSample({ path: samplePath(DATASET, member), routes: [{ archive: ARCHIVE, member }] }, search);
    const path = guard(join(folder, member));
    if (exists(path)) return path;
    throw badInput(`${path} is missing. Delete ${folder}, and the sample is downloaded again.`);
  }
  const pairs: Pair[] = [];
  for (const stem of stems) pairs.push([await find(`${stem}.hdr`), await find(`${stem}.img`)]);
  return pairs;
}

async function concatenate(pairs: readonly Pair[], target: string, signal: AbortSignal): Promise<void> {
  const images: NiftiImage[] = [];
  for (const [header, voxels] of pairs) images.push(await openAnalyzePair(fileSource(header), fileSource(voxels)));
  const [{ grid }] = images;
  const odd = images.findIndex(
    (image) =>
      image.volumes > 1 ||
      image.grid.shape.join() !== grid.shape.join() ||
      image.grid.affine.some((entry, i) => Math.abs(entry - grid.affine[i]) > 1e-3),
  );
  if (odd >= 0) {
    throw badInput(
      `${pairs[odd][1]} is not one volume on the grid of ${pairs[0][1]}, so it has been changed since it was ` +
        `downloaded. Delete ${dirname(dirname(pairs[0][1]))}, and the sample is downloaded again.`,
    );
  }
  const file = await open(target, "w");
  try {
    await file.appendFile(niftiHeaderBytes(grid, images.length, images.length > 1 ? REPETITION_SECONDS : 0));
    for (const image of images) {
      signal.throwIfAborted();
      for await (const volume of image.wholeVolumes())
        await file.appendFile(new Uint8Array(Float32Array.from(volume).buffer));
    }
  } finally {
    await file.close();
  }
}

const SAME_SCAN = "All ten subjects are one raw scan, which is called MNI152Lin but was never registered to it.";

export const spmAuditoryGrabber = sampleGrabber(
  {
    kind: "SPMAuditoryTestingDataGrabber",
    summary: "SPM's auditory run and its anatomical image, ten times, from nilearn's sample data.",
    parameters: z.strictObject({}),
  },
  {
    naming: { prefix: "sub", digits: 3 },
    items: [fileItem("BOLD", "", "MNI152Lin"), fileItem("T1w", "", NATIVE)],
    cautions: [problem(["kind"], `${SAME_SCAN} ${describeTimeDifference(REPETITION_SECONDS)}`, true)],
    async find({ subject, item: { dataType } }, _, search) {
      const pairs = await findPairs(subject, VOLUMES[dataType], search);
      const digest = digestOfValue(pairs.flat().map((file) => [file, readPathVersion(file)]));
      const write = (target: string): Promise<void> => concatenate(pairs, target, search.signal);
      return { path: await deriveOnce({ name: `${DATASET}_${dataType}.nii`, digest }, write, search.signal) };
    },
  },
);
