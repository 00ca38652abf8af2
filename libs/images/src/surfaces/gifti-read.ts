/** A GIFTI file of values: an array for each volume, or one array of vertices by volumes. */
import { badInput, counted, inContext } from "@fornix/errors";
import type { ByteSource } from "@fornix/io/files";
import {
  createGiftiScanner,
  decodeValues,
  externalFile,
  type GiftiArray,
  type GiftiHead,
  isColumnMajor,
  parseShape,
  streamValues,
  type Values,
} from "@fornix/numerics/gifti";
import { MAX_REPETITION_SECONDS } from "../header.js";
import { checkLimits } from "../image-file.js";
import { readContent } from "../inflate.js";
import { createExternalReader, type OpenBeside } from "./external-data.js";
import type { Hemisphere } from "./hemisphere.js";

const CHUNK_BYTES = 2 ** 17;
const MESH_INTENTS = ["NIFTI_INTENT_POINTSET", "NIFTI_INTENT_TRIANGLE"];

interface ScannedArray {
  readonly head: GiftiHead;
  readonly array: GiftiArray;
  /** To be read before the next array is asked for, or not at all. */
  readonly text: AsyncIterable<string>;
}

/** One pass over the file. */
async function* scanArrays(file: ByteSource): AsyncGenerator<ScannedArray> {
  const scanner = createGiftiScanner();
  const parts = (async function* () {
    for await (const chunk of readContent(file, CHUNK_BYTES)) yield* scanner.push(chunk);
    scanner.end();
  })();
  try {
    let next = await parts.next();
    async function* readText(): AsyncGenerator<string> {
      for (; typeof next.value === "string"; next = await parts.next()) yield next.value;
    }
    while (!next.done) {
      const { value } = next;
      next = await parts.next();
      if (typeof value !== "string") yield { head: scanner.head(), array: value, text: readText() };
    }
  } finally {
    await parts.return();
  }
}

/** Vertices and volumes. An axis of length 1 is none. */
function parseExtent(array: GiftiArray): [number, number] {
  const intent = array.attribute("Intent") ?? "";
  if (MESH_INTENTS.includes(intent)) throw badInput("it is a mesh, not values on one. Give a .func.gii or .shape.gii.");
  if (intent === "NIFTI_INTENT_NODE_INDEX")
    throw badInput("it lists only some vertices, so the size of its mesh is unknown. Save it with all of them.");
  const shape = parseShape(array);
  const [vertices = 1, volumes = 1, ...more] = shape.filter((length) => length > 1);
  if (more.length === 0) return [vertices, volumes];
  throw badInput(`an array is shaped ${shape.join("x")}, but must be vertices, or vertices by volumes.`);
}

/** GIFTI states no unit: FreeSurfer writes milliseconds, and others seconds. */
function parseTimeStep(written: string | undefined): number | undefined {
  const step = Number(written);
  if (!(step > 0)) return undefined;
  return step > MAX_REPETITION_SECONDS ? step / 1000 : step;
}

/** Reads no further than the first array's start. The rest is checked as the values are read. */
export async function openGifti(file: ByteSource, openBeside: OpenBeside | undefined): Promise<Hemisphere> {
  try {
    for await (const { head, array } of scanArrays(file)) {
      const [vertices, columns] = parseExtent(array);
      const { arrayCount } = head;
      if (!Number.isInteger(arrayCount) || arrayCount < 1)
        throw badInput("its NumberOfDataArrays is not a count of arrays. Make the file again.");
      if (columns > 1 && arrayCount > 1)
        throw badInput(`it has ${arrayCount} arrays of ${vertices}x${columns}. Give one, or one for each volume.`);
      const volumes = columns * arrayCount;
      checkLimits(vertices, volumes, [vertices, volumes], file.name);
      const field = (name: string): string | undefined => array.metadata.get(name) ?? head.metadata.get(name);
      return {
        name: file.name,
        vertices,
        volumes,
        structure: field("AnatomicalStructurePrimary"),
        repetitionTime: volumes > 1 ? parseTimeStep(field("TimeStep")) : undefined,
        order: columns > 1 && !isColumnMajor(array) ? "series" : "volumes",
        values: () => readValues(file, [vertices, columns], arrayCount, openBeside),
      };
    }
    throw badInput("it has no data array. Make the file again.");
  } catch (error) {
    throw inContext(file.name, error);
  }
}

async function* readValues(
  file: ByteSource,
  extent: readonly number[],
  arrayCount: number,
  openBeside: OpenBeside | undefined,
): AsyncGenerator<Values> {
  const external = createExternalReader(file, openBeside);
  let found = 0;
  try {
    for await (const { array, text } of scanArrays(file)) {
      if (++found > arrayCount) continue;
      if (parseExtent(array).join() !== extent.join())
        throw badInput(`array ${found} is shaped ${parseShape(array).join("x")}, unlike the first. Make it again.`);
      const place = externalFile(array);
      if (place) yield* streamValues(array, { bytes: external.read(place) });
      else if (extent[1] > 1) yield* streamValues(array, { text });
      else {
        // One volume is small, and is decoded several times as fast in one piece.
        let data = "";
        for await (const piece of text) data += piece;
        yield decodeValues(array, data);
      }
    }
    if (found !== arrayCount)
      throw badInput(`it has ${counted(found, "array")}, but declares ${arrayCount}. Make the file again.`);
    external.finish();
  } catch (error) {
    throw inContext(file.name, error);
  } finally {
    external.close();
  }
}
