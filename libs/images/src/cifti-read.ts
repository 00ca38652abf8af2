/** CIFTI-2: a NIfTI-2 file whose numbers are a matrix, and whose XML says what they are. */
import { badInput, formatBytes, tooLarge } from "@fornix/errors";
import type { ByteSource } from "@fornix/io/files";
import { emptyFrame, type Frame, splitIntoTiles } from "./frames.js";
import { checkSize, leadingBytes, type StoredImage, type VoxelReader } from "./image-file.js";
import { parseEncoding, EXTENSION_FLAG_BYTES, type Fields, parseAxisLengths, NIFTI2_BYTES } from "./nifti-header.js";
import { decodeRange, type Encoding, storedRuns } from "./stored-values.js";
import { volumeReader } from "./volume-reader.js";

const XML_EXTENSION = 32;
/** A list of 100,000 grayordinates takes less than 1 MiB. */
const MAX_EXTENSION_BYTES = 2 ** 25;

/** By two of three signs, since scripts leave the intent code out, or copy it from another file with the header. */
export function isCifti({ raw: { dims, intent_code: intent }, view, extended }: Fields): boolean {
  const signs = [intent >= 3000 && intent < 3100, isMatrix(dims), extended];
  return view.byteLength === NIFTI2_BYTES && signs.filter(Boolean).length >= 2;
}

const isMatrix = (dims: readonly number[]): boolean => dims[0] >= 6 && dims.slice(1, 5).every((length) => length === 1);

export async function openCifti(file: ByteSource, fields: Fields): Promise<StoredImage> {
  const lengths = parseAxisLengths(fields, file.name);
  if (!isMatrix(fields.raw.dims)) {
    throw badInput(`${file.name} is damaged: a CIFTI file is a NIfTI-2 matrix, but it is shaped ${lengths.join("x")}.`);
  }
  const encoding = parseEncoding(fields, lengths[4] * lengths[5], file.name, false);
  const { parseCiftiXml } = await import("./cifti-xml.js");
  const { transposed, ...axes } = parseCiftiXml(await readXml(file, encoding), lengths.slice(4), file.name);
  checkSize(file, encoding);
  return { ...axes, warnings: [], ...(transposed ? volumeReader : seriesReader)(file, encoding, axes.volumes) };
}

/** Reads the usual layout, with each grayordinate's series in one piece. */
function seriesReader(file: ByteSource, encoding: Encoding, volumes: number): VoxelReader {
  const grayordinates = encoding.count / volumes;
  return {
    async *frames(voxels, frameValues) {
      const tiles = splitIntoTiles({ volumes, voxels: voxels.length }, "series", frameValues);
      const series = new Float64Array(volumes);
      let [done, next, frame] = [0, 0, emptyFrame(tiles[0])];
      for await (const run of storedRuns(file, encoding)) {
        while (next < voxels.length && voxels[next] * volumes < run.end) {
          decodeRange(run, encoding, voxels[next] * volumes, series);
          if ((voxels[next] + 1) * volumes > run.end) break;
          putSeries(frame, next, series);
          if (++next < frame.firstVoxel + frame.voxels) continue;
          yield frame;
          if (++done < tiles.length) frame = emptyFrame(tiles[done]);
        }
      }
    },
    async *wholeVolumes() {
      // A map is spread over the whole file, so each costs a pass. Only the first of a label file is ever needed.
      for (let map = 0; map < volumes; map++) {
        const values = new Float64Array(grayordinates);
        let next = 0;
        for await (const run of storedRuns(file, encoding)) {
          for (; next < grayordinates && next * volumes + map < run.end; next++) {
            decodeRange(run, encoding, next * volumes + map, values.subarray(next, next + 1));
          }
        }
        yield values;
      }
    },
  };
}

function putSeries({ values, voxels, firstVoxel }: Frame, voxel: number, series: Float64Array): void {
  for (let t = 0, at = voxel - firstVoxel; t < series.length; t++, at += voxels) values[at] = series[t];
}

async function readXml(file: ByteSource, { offset, littleEndian }: Encoding): Promise<string> {
  if (offset > MAX_EXTENSION_BYTES) {
    throw tooLarge(
      `${file.name} claims ${formatBytes(offset)} of CIFTI XML; the limit is ${formatBytes(MAX_EXTENSION_BYTES)}. It may be damaged.`,
    );
  }
  const head = await leadingBytes(file, Math.max(0, offset));
  const int32 = (at: number): number => (littleEndian ? head.readInt32LE(at) : head.readInt32BE(at));
  for (let at = NIFTI2_BYTES + EXTENSION_FLAG_BYTES; at + 8 <= head.length; at += int32(at)) {
    const end = at + int32(at);
    if (end < at + 8 || end > head.length) break;
    if (int32(at + 4) !== XML_EXTENSION) continue;
    const padding = head.subarray(0, end).indexOf(0, at + 8);
    return new TextDecoder().decode(head.subarray(at + 8, padding < 0 ? end : padding));
  }
  throw badInput(`${file.name} is damaged: its CIFTI XML is missing or cut short. Copy or download it again.`);
}
