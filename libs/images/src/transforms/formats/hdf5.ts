/** ITK's HDF5 files. This build of HDF5 sees only the file that it is given, so no link in a file can reach the disk. */
import { runInNewContext } from "node:vm";
import { badInput, FornixError, tooLarge } from "@fornix/errors";
import h5, { Dataset, File, Group } from "h5wasm";
import { type MemoryCheck, checkNodes, fitsFloat32, type Numbers } from "../field.js";
import { MAX_MEMBERS, type Member } from "./itk.js";

const module = await h5.ready;
// Without this, a failed call only prints to standard error.
module.activate_throwing_error_handler();

/** The library's memory never shrinks, so a field passes through it in pieces. */
const VALUES_AT_ONCE = 2 ** 18;
/** Measured: the library itself, with a large field's pieces in it. */
const LIBRARY_BYTES = 40 * 2 ** 20;
const FLOAT_CLASS = 1;
/** No deflate stream expands further than this. */
const MAX_COMPRESSION_RATIO = 1032;
/** Damage can send the library into an endless loop. A sound file takes a small share of this. */
const timeLimitMs = (bytes: number): number => 20_000 + Math.ceil(bytes / 1000);
let opened = 0;

/** The one such loop that is known: a heap of strings with an entry of length 0. */
function hasEndlessHeap(bytes: Buffer): boolean {
  const signature = "GCOL\x01\0\0\0";
  for (let heap = -1; (heap = bytes.indexOf(signature, heap + 1, "latin1")) >= 0 && heap + 16 <= bytes.length;) {
    const end = Math.min(heap + Number(bytes.readBigUInt64LE(heap + 8)), bytes.length);
    for (let at = heap + 16; at + 16 <= end; heap = at - 1) {
      const size = Number(bytes.readBigUInt64LE(at + 8));
      const room = bytes.readUInt16LE(at) === 0 ? size : 16 + 8 * Math.ceil(size / 8);
      if (room === 0 || at + room > end) return true;
      at += room;
    }
  }
  return false;
}

/** A file that need not be in memory. */
export interface Readable {
  readonly size: number;
  /** Gives how many bytes it put into the target. */
  readonly read: (target: Uint8Array, position: number) => number;
}

/** What is used of a file in the library's own file system. */
interface MemoryFile {
  usedBytes: number;
  stream_ops: Record<string, unknown>;
}

function mountFile(path: string, { size, read }: Readable): void {
  module.FS.writeFile(path, new Uint8Array());
  const file = module.FS.lookupPath(path, {}).node as unknown as MemoryFile;
  file.usedBytes = size;
  file.stream_ops = {
    ...file.stream_ops,
    read: (_: unknown, heap: Int8Array, offset: number, length: number, position: number) =>
      position < size ? read(new Uint8Array(heap.buffer, heap.byteOffset + offset, length), position) : 0,
  };
}

const damage = (file: string): FornixError =>
  badInput(`${file} is damaged or cut short: HDF5 cannot read it. Copy or download it again.`);

export function parseHdf5(content: Buffer, file: string, checkMemory: MemoryCheck): Member[] {
  if (hasEndlessHeap(content)) throw damage(file);
  return readHdf5(
    { size: content.length, read: (target, position) => content.copy(target, 0, position) },
    file,
    checkMemory,
  );
}

export function readHdf5(source: Readable, file: string, checkMemory: MemoryCheck): Member[] {
  const path = `/transform-${opened++}.h5`;
  mountFile(path, source);
  let root: File | undefined;
  const read = (): Member[] => readMembers((root = new File(path, "r")), file, source.size, checkMemory);
  try {
    return runInNewContext("read()", { read }, { timeout: timeLimitMs(source.size) }) as Member[];
  } catch (error) {
    throw error instanceof FornixError ? error : damage(file);
  } finally {
    try {
      root?.close();
    } catch {
      // A file that is too damaged to close has been refused already.
    }
    module.FS.unlink(path);
  }
}

const holdsFloats = ({ metadata: { type, size } }: Dataset): boolean => type === FLOAT_CLASS && [4, 8].includes(size);

/** Each piece takes the place of the last. The library's own `slice` would leave as much garbage as there is field. */
function* readPieces(dataset: Dataset, length: number, step: number): Generator<{ start: number; piece: Numbers }> {
  const { size } = dataset.metadata;
  const at = module._malloc(size * Math.min(step, length));
  if (at === 0) throw new RangeError("HDF5 is out of memory.");
  try {
    for (let start = 0; start < length; start += step) {
      const count = Math.min(step, length - start);
      module.get_dataset_data(dataset.file_id, dataset.path, [BigInt(count)], [BigInt(start)], [1n], BigInt(at));
      const heap = module.HEAPU8.buffer;
      yield { start, piece: size === 4 ? new Float32Array(heap, at, count) : new Float64Array(heap, at, count) };
    }
  } finally {
    module._free(at);
  }
}

function readMembers(root: File, file: string, fileBytes: number, checkMemory: MemoryCheck): Member[] {
  const groups = root.keys().includes("TransformGroup") ? root.get("TransformGroup") : undefined;
  if (!(groups instanceof Group)) throw badInput(`${file} is an HDF5 file, but has no TransformGroup as ITK's have.`);
  const count = groups.keys().length;
  if (count > MAX_MEMBERS) throw tooLarge(`${file} holds more than ${MAX_MEMBERS} transforms.`);
  let [values, bytes] = [0, 0];

  function numbers(group: Group, name: string): Numbers {
    // Older versions of ITK misspell both names.
    const key = group.keys().find((each) => each === `Transform${name}` || each === `Tranform${name}`);
    if (!key) return new Float64Array();
    const dataset = group.get(key);
    if (!(dataset instanceof Dataset) || dataset.shape?.length !== 1 || !holdsFloats(dataset)) {
      throw badInput(`${file} is damaged: ${group.path}/${key} is not a list of floating-point numbers.`);
    }
    const [length] = dataset.shape;
    checkNodes(Math.ceil((values += length) / 3), file);
    if (4 * values > fileBytes * MAX_COMPRESSION_RATIO) {
      throw badInput(`${file} is damaged: it is too small for the ${length} numbers of ${group.path}/${key}.`);
    }
    const chunk = dataset.metadata.chunks?.[0] ?? 1;
    const step = chunk * Math.ceil(VALUES_AT_ONCE / chunk);
    let all: Numbers = new Float32Array();
    for (const { start, piece } of readPieces(dataset, length, step)) {
      const Wanted = fitsFloat32(piece, file) ? Float32Array : Float64Array;
      if (length * Wanted.BYTES_PER_ELEMENT > all.byteLength) {
        const needed = bytes + all.BYTES_PER_ELEMENT * start + length * Wanted.BYTES_PER_ELEMENT;
        checkMemory(needed + Math.min(needed / 4, LIBRARY_BYTES));
        const done = all.subarray(0, start);
        (all = new Wanted(length)).set(done);
      }
      all.set(piece, start);
    }
    bytes += all.byteLength;
    return all;
  }

  return Array.from({ length: count }, (_, i) => {
    const group = groups.get(String(i));
    const type = group instanceof Group ? group.get("TransformType") : undefined;
    if (!(group instanceof Group && type instanceof Dataset) || type.metadata.total_size !== 1) {
      throw badInput(`${file} is damaged: /TransformGroup/${i} is missing or has no type.`);
    }
    return {
      type: String([type.json_value].flat()[0]),
      parameters: numbers(group, "Parameters"),
      fixed: numbers(group, "FixedParameters"),
    };
  });
}
