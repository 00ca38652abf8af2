/** The numbers of a file, decoded where they lie in its chunks, so that those nobody wants cost nothing. */
import { badInput, type FornixError } from "@fornix/errors";
import type { ByteSource } from "@fornix/io/files";
import { gatherScaled } from "@fornix/kernels";
import { readContent } from "./inflate.js";
import { countBelow } from "./selection.js";

/** The bytes of one value, by NIfTI's code of its type. */
export const STORED_WIDTHS: Readonly<Partial<Record<number, number>>> = {
  2: 1,
  4: 2,
  8: 4,
  16: 4,
  64: 8,
  256: 1,
  512: 2,
  768: 4,
  1024: 8,
  1280: 8,
};

/** Nearly all series have one of these types, little-endian. They have a kernel of their own. */
const [INT16, FLOAT32] = [4, 16];

/** How and where a file keeps its numbers. */
export interface Encoding {
  readonly type: number;
  readonly width: number;
  readonly littleEndian: boolean;
  /** The byte of the first. */
  readonly offset: number;
  readonly count: number;
  readonly slope: number;
  readonly intercept: number;
}

/** The values from number `first` of a file to just before `end`. Valid only until the next run is asked for. */
export interface Run {
  readonly first: number;
  readonly end: number;
  readonly view: DataView;
}

/** Small enough to stay in the processor's cache between reading, digesting, inflating and picking voxels. */
const CHUNK_BYTES = 2 ** 17;

/** One pass over the whole file, so that its digest and checksums are complete. */
export async function* storedRuns(file: ByteSource, encoding: Encoding): AsyncGenerator<Run> {
  const { width, count } = encoding;
  // Chunks break anywhere. A value that two of them share is put together here.
  const split = new Uint8Array(width);
  let [toSkip, carried, first] = [encoding.offset, 0, 0];
  for await (const chunk of readContent(file, CHUNK_BYTES)) {
    let used = Math.min(toSkip, chunk.length);
    toSkip -= used;
    while (used < chunk.length && first < count) {
      const whole = carried > 0 ? 0 : Math.min(Math.floor((chunk.length - used) / width), count - first);
      if (whole > 0) {
        yield {
          first,
          end: (first += whole),
          view: new DataView(chunk.buffer, chunk.byteOffset + used, whole * width),
        };
        used += whole * width;
        continue;
      }
      split[carried++] = chunk[used++];
      if (carried < width) continue;
      carried = 0;
      yield { first, end: ++first, view: new DataView(split.buffer) };
    }
  }
  if (first < count) throw cutShort(file, encoding);
}

export function cutShort(file: ByteSource, { count }: Encoding): FornixError {
  return badInput(`${file.name} is cut short: it lacks some of its ${count} values. Copy or download it again.`);
}

/** Unscaled. Every type goes through a DataView, so that one file's type never slows the loops for another's. */
function valueAt(view: DataView, index: number, type: number, littleEndian: boolean): number {
  switch (type) {
    case 2:
      return view.getUint8(index);
    case 4:
      return view.getInt16(index * 2, littleEndian);
    case 8:
      return view.getInt32(index * 4, littleEndian);
    case 16:
      return view.getFloat32(index * 4, littleEndian);
    case 64:
      return view.getFloat64(index * 8, littleEndian);
    case 256:
      return view.getInt8(index);
    case 512:
      return view.getUint16(index * 2, littleEndian);
    case 768:
      return view.getUint32(index * 4, littleEndian);
    case 1024:
      return Number(view.getBigInt64(index * 8, littleEndian));
    default:
      return Number(view.getBigUint64(index * 8, littleEndian));
  }
}

/** Decodes the run's values numbered `origin + wanted[i]` into `target[i]`, and says how many of them it holds. */
export function gather(
  { first, end, view }: Run,
  { type, width, littleEndian, slope, intercept }: Encoding,
  origin: number,
  wanted: Uint32Array,
  target: Float32Array,
): number {
  // Positions in a large file outgrow 32 bits; this difference does not.
  const start = (first - origin) | 0;
  const count = countBelow(wanted, end - origin);
  if (count > 0 && littleEndian && (type === FLOAT32 || type === INT16)) {
    const [from, to] = [wanted[0] - start, wanted[count - 1] - start + 1];
    const bytes = new Uint8Array(view.buffer, view.byteOffset + from * width, (to - from) * width);
    gatherScaled(bytes, type === INT16 ? "int16" : "float32", { slope, intercept }, wanted.subarray(0, count), target);
  } else {
    for (let i = 0; i < count; i++)
      target[i] = valueAt(view, wanted[i] - start, type, littleEndian) * slope + intercept;
  }
  return count;
}

/** Fills `target` with the values from number `from` on, as far as the run holds them. */
export function decodeRange(
  { first, end, view }: Run,
  { type, littleEndian, slope, intercept }: Encoding,
  from: number,
  target: Float64Array,
): void {
  const shift = (from - first) | 0;
  const start = Math.max(0, -shift) | 0;
  const stop = Math.min(target.length, end - from) | 0;
  if (littleEndian && type === FLOAT32) {
    for (let i = start; i < stop; i++) target[i] = view.getFloat32((i + shift) << 2, true) * slope + intercept;
  } else {
    for (let i = start; i < stop; i++) target[i] = valueAt(view, i + shift, type, littleEndian) * slope + intercept;
  }
}
