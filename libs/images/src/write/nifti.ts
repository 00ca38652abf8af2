import { pipeline } from "node:stream";
import { constants, createGzip } from "node:zlib";
import type { Frame } from "../frames.js";
import { publishedHeaderBytes } from "../nifti-write.js";
import { type FileChunk, floatBytes, type OutputImage, timeStep, volumeCount, wholeVolumes } from "./output-image.js";

/** The least that is passed on at a time, to zlib and from it. Each piece costs a round trip to its thread. */
const CHUNK_BYTES = 2 ** 18;

/** `frames` hold whole volumes. The pieces that zlib gets do not depend on the frames' sizes, and so neither do the bytes. */
export async function* encodeNifti(image: OutputImage, frames: AsyncIterable<Frame>): AsyncGenerator<FileChunk> {
  const isSeries = image.maps === "series";
  async function* plain(): AsyncGenerator<Uint8Array> {
    yield publishedHeaderBytes({
      ...image.header,
      volumes: volumeCount(image),
      fourAxes: isSeries || (image.fourAxes ?? false),
      repetitionTime: timeStep(image),
    });
    const held: Uint8Array[] = [];
    for await (const volume of wholeVolumes(image, frames)) {
      if (volume.byteLength >= CHUNK_BYTES) yield floatBytes(volume);
      else if (held.push(floatBytes(volume)) * volume.byteLength >= CHUNK_BYTES) yield Buffer.concat(held.splice(0));
    }
    if (held.length > 0) yield Buffer.concat(held);
  }
  // Measured values hardly repeat, so only the background is worth a search: zeros are runs of one byte, NaN is not.
  const strategy = isSeries ? constants.Z_RLE : constants.Z_DEFAULT_STRATEGY;
  const chunks: AsyncIterable<Uint8Array> =
    image.gzip === false
      ? plain()
      : // A failure destroys the last stream, and so reaches the loop below.
        pipeline(plain(), createGzip({ level: 1, strategy, chunkSize: CHUNK_BYTES }), () => undefined);
  for await (const bytes of chunks) yield { file: 0, bytes };
}
