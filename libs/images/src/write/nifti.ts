import { pipeline } from "node:stream";
import { constants, createGzip, deflateRawSync } from "node:zlib";
import type { Frame } from "../frames.js";
import { publishedHeaderBytes } from "../nifti-write.js";
import {
  type FileChunk,
  fillValue,
  floatBytes,
  type OutputImage,
  timeStep,
  volumeCount,
  wholeVolumes,
} from "./output-image.js";

/** The least that is passed on at a time, to zlib and from it. Each piece costs a round trip to its thread. */
const CHUNK_BYTES = 2 ** 18;
/** How much may wait for zlib, so that the next volumes are prepared while it works. */
const AHEAD_BYTES = 8 * 2 ** 20;

const [SAMPLES, SAMPLE_BYTES] = [32, 2 ** 10];

/** A denoised volume with no background shrinks by less than a tenth, which takes longer than denoising it did. */
function isWorthCompressing(volume: Uint8Array): boolean {
  if (volume.length < CHUNK_BYTES) return true;
  const starts = Array.from({ length: SAMPLES }, (_, i) => Math.floor((i * volume.length) / SAMPLES));
  const sample = Buffer.concat(starts.map((start) => volume.subarray(start, start + SAMPLE_BYTES)));
  return deflateRawSync(sample, { level: 1, strategy: constants.Z_RLE }).length < 0.85 * sample.length;
}

/** `frames` hold whole volumes. The pieces that zlib gets do not depend on the frames' sizes, and so neither do the bytes. */
export async function* encodeNifti(image: OutputImage, frames: AsyncIterable<Frame>): AsyncGenerator<FileChunk> {
  const isSeries = image.maps === "series";
  const volumes = wholeVolumes(image, frames);
  const first = await volumes.next();
  async function* allVolumes(): AsyncGenerator<Float32Array> {
    if (!first.done) yield first.value;
    yield* volumes;
  }
  async function* plain(): AsyncGenerator<Uint8Array> {
    yield publishedHeaderBytes({
      ...image.header,
      volumes: volumeCount(image),
      fourAxes: isSeries || (image.fourAxes ?? false),
      repetitionTime: timeStep(image),
    });
    const held: Uint8Array[] = [];
    for await (const volume of allVolumes()) {
      if (volume.byteLength >= CHUNK_BYTES) yield floatBytes(volume);
      else if (held.push(floatBytes(volume)) * volume.byteLength >= CHUNK_BYTES) yield Buffer.concat(held.splice(0));
    }
    if (held.length > 0) yield Buffer.concat(held);
  }
  // Measured values hardly repeat, so only the background is worth a search: zeros are runs of one byte, NaN is not.
  const strategy = fillValue(image) === 0 ? constants.Z_RLE : constants.Z_DEFAULT_STRATEGY;
  const level = isSeries && !first.done && !isWorthCompressing(floatBytes(first.value)) ? 0 : 1;
  const options = { level, strategy, chunkSize: CHUNK_BYTES, highWaterMark: AHEAD_BYTES };
  const chunks: AsyncIterable<Uint8Array> =
    image.gzip === false
      ? plain()
      : // A failure destroys the last stream, and so reaches the loop below.
        pipeline(plain(), createGzip(options), () => undefined);
  try {
    for await (const bytes of chunks) yield { file: 0, bytes };
  } finally {
    await volumes.return(undefined);
  }
}
