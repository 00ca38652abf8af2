/** Parcellations that are published several to a file. */
import { badInput } from "@fornix/errors";
import { memorySource } from "@fornix/io/files";
import { type Grid, niftiHeaderBytes, openNifti } from "@fornix/images";
import type { LabelFile } from "@fornix/io/tables";
import type { Atlas } from "./atlas.js";

export interface Part {
  /** A NIfTI file. */
  readonly content: Uint8Array;
  readonly labels?: LabelFile;
}

const TALAIRACH_LEVELS = 5;
const FIRST_EXTENSION = 352;

export async function takePart(bytes: Uint8Array, file: string, part: NonNullable<Atlas["part"]>): Promise<Part> {
  const { grid, values } = await extractVolume(bytes, file, "volume" in part ? part.volume : 0);
  if ("volume" in part) {
    // Some clusters come out empty, but never half of them.
    const found = new Set(values).add(0).size - 1;
    if (found > part.clusters || found <= part.clusters / 2) {
      throw badInput(
        `Volume ${part.volume + 1} of ${file} should have about ${part.clusters} parcels, but has ${found}.`,
      );
    }
    return { content: encodeNifti(grid, values) };
  }
  // Each value stands for a name at every level, and "*" for none. A level's names are numbered as they first appear.
  const numbers = new Map([["*", 0]]);
  const numberOf = talairachNames(bytes, file).map((levels) => {
    const name = levels[part.talairachLevel];
    if (!numbers.has(name)) numbers.set(name, numbers.size);
    return numbers.get(name) ?? 0;
  });
  const unnamed = values.find((value) => !(value in numberOf));
  if (unnamed !== undefined) throw badInput(`${file} holds the value ${unnamed}, which its header does not name.`);
  return {
    content: encodeNifti(
      grid,
      values.map((value) => numberOf[value]),
    ),
    labels: { kind: "values", labels: [...numbers].slice(1).map(([name, value]) => ({ value, name })) },
  };
}

async function extractVolume(
  bytes: Uint8Array,
  file: string,
  wanted: number,
): Promise<{ grid: Grid; values: Float64Array }> {
  const image = await openNifti([memorySource(file, bytes)]);
  let [volume, found]: [number, Float64Array?] = [0];
  // To the file's end, where damage shows.
  for await (const values of image.wholeVolumes()) if (volume++ === wanted) found = values;
  if (!found) throw badInput(`${file} has no volume ${wanted + 1}: it has ${image.volumes}.`);
  return { grid: image.grid, values: found };
}

const encodeNifti = (grid: Grid, values: Float64Array): Uint8Array =>
  Buffer.concat([niftiHeaderBytes(grid, 1), Buffer.from(Float32Array.from(values).buffer)]);

/** The header's first extension has a line for each value, from 0: "Left Cerebrum.Frontal Lobe.Sub-Gyral.White Matter.*". */
function talairachNames(bytes: Uint8Array, file: string): string[][] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const extended = bytes.length > FIRST_EXTENSION + 8 && bytes[FIRST_EXTENSION - 4] !== 0;
  const size = extended ? view.getInt32(FIRST_EXTENSION, view.getInt32(0, true) === 348) : 0;
  const text = new TextDecoder().decode(bytes.subarray(FIRST_EXTENSION + 8, FIRST_EXTENSION + Math.max(size, 0)));
  const names = text
    .replaceAll("\0", "")
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split("."));
  if (names.every((levels) => levels.length === TALAIRACH_LEVELS && !levels.includes(""))) return names;
  throw badInput(`${file} lacks the Talairach labels in its header. Delete it to download it again.`);
}
