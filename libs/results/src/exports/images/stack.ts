/** A feature's maps as one image for a group analysis, with a table of its volumes and the mask that all maps share. */
import { createWriteStream } from "node:fs";
import { dirname } from "node:path";
import { pipeline } from "node:stream/promises";
import { elementId, elementName, ResultKind } from "@fornix/contracts";
import { badRequest, listSome } from "@fornix/errors";
import { allVoxels, type Frame, voxelCount } from "@fornix/images";
import { encodeImage, type OutputImage, writeChunks } from "@fornix/images/write";
import { replaceFiles } from "@fornix/io/files";
import type { Participants } from "@fornix/io/tables";
import type { Selectors } from "../exclusions.js";
import { joinParticipants, type Unmatched } from "../join.js";
import { createNotices, type Notices } from "../notices.js";
import { changedMeanwhile, type Store } from "../store.js";
import { formatLines } from "../write-table.js";
import { readImages } from "./read.js";
import { createStacker, type Stacker } from "./stack-frames.js";
import { nameStack, stackEndings, type StackNames } from "./stack-names.js";
import { differentPlaces, planStack, samePlace, type StackPlan, volumesTable } from "./stack-plan.js";

export interface StackRequest {
  /** Its name or id. A store's only image feature needs none. */
  readonly feature?: string;
  readonly exclude?: Selectors;
  readonly participants?: Participants;
}

export interface StackSummary {
  readonly feature: string;
  readonly files: StackNames;
  readonly elements: number;
  readonly volumes: number;
  /** How many voxels or vertices have a value in every volume. */
  readonly inMask: number;
  readonly unmatched?: Unmatched;
  readonly warnings: string[];
}

/** CIFTI is turned round to be written. A stack larger than this is turned on disk, beside the output. */
export const REORDER_BYTES = 128 * 2 ** 20;

/** `path` is absolute. With `addEnding` it has no ending yet, and gets the usual one for the data. */
export async function exportStack(
  store: Store,
  path: string,
  request: StackRequest & { readonly addEnding?: boolean },
): Promise<StackSummary> {
  const notices = createNotices();
  const plan = await planStack(store, request.feature ?? (await findOnlyImage(store)), request.exclude ?? [], notices);
  const endings = stackEndings(plan.first);
  const files = nameStack(request.addEnding ? path + endings[0] : path);
  if (!endings.includes(files.ending)) {
    const { grid, hemispheres } = plan.first.header;
    const format = !grid.grayordinates
      ? "volumes (NIfTI)"
      : hemispheres
        ? "hemispheres (GIFTI)"
        : "grayordinates (CIFTI)";
    throw badRequest(`${plan.name} holds ${format}, which ${files.ending} is not for. End the name in ${endings[0]}.`);
  }
  const volumes = volumesTable(plan);
  const joined = request.participants && joinParticipants(volumes, request.participants);
  for (const warning of request.participants?.warnings ?? []) notices.warn(warning);

  const stack = describeStack(plan, files.ending);
  const stacker = createStacker(stack.voxels.length);
  const limits = { bytes: REORDER_BYTES, scratchFolder: dirname(path) };
  const { images, masks, table } = files;
  await replaceFiles([...images, ...masks, table], async (temporary) => {
    // First, since a table of participants may yet be refused.
    await pipeline(formatLines(joined?.table ?? volumes, "\t"), createWriteStream(temporary(table)));
    const frames = stackFrames(store, plan, stacker, notices);
    await writeChunks(encodeImage(stack, frames, limits), images.map(temporary), images);
    const mask = { firstVolume: 0, volumes: 1, firstVoxel: 0, voxels: stack.voxels.length, values: stacker.mask };
    const maskImage = { ...stack, maps: ["mask"], fourAxes: false };
    await writeChunks(encodeImage(maskImage, [mask], limits), masks.map(temporary), masks);
    store.call.signal.throwIfAborted();
  });

  const inMask = stacker.mask.reduce((sum, inside) => sum + inside, 0);
  if (inMask === 0) notices.warn("The mask is empty: no voxel has a value in every volume.");
  return {
    feature: plan.name,
    files,
    elements: plan.elements.length,
    volumes: stack.header.volumes,
    inMask,
    unmatched: joined?.unmatched(),
    warnings: notices.all(),
  };
}

async function findOnlyImage({ gateway, path, call }: Store): Promise<string> {
  const images = [];
  for await (const { feature, axes } of gateway.listFeatures({ path }, call))
    if (feature && axes?.kind === ResultKind.IMAGE) images.push(feature);
  if (images.length === 1) return images[0].id;
  throw badRequest(
    images.length === 0
      ? `${path} holds no images. End the name of the output in .tsv, .csv or .parquet.`
      : `Name one of the store's images with --feature: ${listSome(images.map(({ name }) => name))}.`,
  );
}

function describeStack({ elements, first, repetitionTime }: StackPlan, ending: string): OutputImage {
  const names = elements.flatMap(({ element, maps }) => maps.map((map) => `${elementName(element)} ${map}`));
  return {
    header: { ...first.header, volumes: names.length, repetitionTime },
    voxels: allVoxels(voxelCount(first.header.grid)),
    maps: first.maps === "series" && ending !== ".dscalar.nii" ? "series" : names,
    fill: 0,
    gzip: ending.endsWith(".gz"),
    fourAxes: true,
  };
}

async function* stackFrames(store: Store, plan: StackPlan, stacker: Stacker, notices: Notices): AsyncGenerator<Frame> {
  let done = 0;
  for await (const stored of readImages(store, { feature: plan.wanted }, plan.only)) {
    const { element, result, image } = stored;
    const planned = plan.elements.at(done++);
    // The table was written from an earlier read, and must be about the same volumes.
    const isPlanned =
      planned &&
      elementId(planned.element) === elementId(element) &&
      planned.maps.length === image.header.volumes &&
      JSON.stringify([planned.result.annotations, planned.result.files]) ===
        JSON.stringify([result.annotations, result.files]);
    if (!isPlanned) throw changedMeanwhile(store);
    if (!samePlace(plan.first.header, image.header)) throw await differentPlaces(store, plan);
    if (yield* stacker.add(stored)) notices.about(element, "A map has no value at all, so consider --exclude for");
  }
  if (done < plan.elements.length) throw changedMeanwhile(store);
}
