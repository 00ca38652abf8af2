/** GIFTI: a file for each hemisphere, with an array for each map or volume that covers the whole mesh. */
import { promisify } from "node:util";
import { deflate } from "node:zlib";
import type { Frame } from "../frames.js";
import {
  escapeXml,
  type FileChunk,
  fillValue,
  floatBytes,
  type OutputImage,
  scatter,
  timeStep,
  volumeCount,
  wholeVolumes,
} from "./output-image.js";

const metadata = (entries: Readonly<Record<string, string | undefined>>): string =>
  `<MetaData>${Object.entries(entries)
    .map(([name, value]) =>
      value === undefined ? "" : `<MD><Name>${name}</Name><Value>${escapeXml(value)}</Value></MD>`,
    )
    .join("")}</MetaData>`;

/** "CortexLeft" for CORTEX_LEFT. */
const structureName = (name: string): string =>
  name.toLowerCase().replace(/(?:^|_)(.)/g, (_, letter: string) => letter.toUpperCase());

/** `frames` hold whole volumes. Each of the grid's structures is a file. */
export async function* encodeGifti(image: OutputImage, frames: AsyncIterable<Frame>): AsyncGenerator<FileChunk> {
  const structures = image.header.grid.grayordinates?.structures ?? [];
  const chunk = (file: number, text: string): FileChunk => ({ file, bytes: Buffer.from(text) });
  for (const [file, { name }] of structures.entries()) {
    const about = metadata({ AnatomicalStructurePrimary: structureName(name), TimeStep: timeStep(image)?.toString() });
    const root = `<GIFTI Version="1.0" NumberOfDataArrays="${volumeCount(image)}">`;
    yield chunk(file, `<?xml version="1.0" encoding="UTF-8"?>\n${root}\n${about}\n<LabelTable/>\n`);
  }
  let map = 0;
  for await (const volume of wholeVolumes(image, frames)) {
    const name = image.maps === "series" ? undefined : image.maps[map++];
    let offset = 0;
    for (const [file, { indices, meshVertices }] of structures.entries()) {
      yield chunk(
        file,
        await dataArray(scatter(volume.subarray(offset), indices, meshVertices, fillValue(image)), name),
      );
      offset += indices.length;
    }
  }
  for (const file of structures.keys()) yield chunk(file, "</GIFTI>\n");
}

/** Without a name it is a time point. */
async function dataArray(values: Float32Array, name: string | undefined): Promise<string> {
  const data = await promisify(deflate)(floatBytes(values), { level: 1 });
  return (
    `<DataArray Intent="NIFTI_INTENT_${name === undefined ? "TIME_SERIES" : "NONE"}" DataType="NIFTI_TYPE_FLOAT32" ` +
    `ArrayIndexingOrder="RowMajorOrder" Dimensionality="1" Dim0="${values.length}" Encoding="GZipBase64Binary" ` +
    `Endian="LittleEndian" ExternalFileName="" ExternalFileOffset="0">` +
    `${metadata({ Name: name })}<Data>${data.toString("base64")}</Data></DataArray>\n`
  );
}
