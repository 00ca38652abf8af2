/** The gzip format (RFC 1952), around a kernel that inflates noisy voxels faster than zlib and allocates nothing. */
import { setImmediate } from "node:timers/promises";
import { badInput, type FornixError } from "@fornix/errors";
import type { ByteSource } from "@fornix/io/files";
import { acquireInflater, type Inflater } from "@fornix/kernels";

const [MAGIC, DEFLATE] = [0x8b1f, 8];
const [HAS_CHECKSUM, HAS_EXTRA, HAS_NAME, HAS_COMMENT, RESERVED] = [2, 4, 8, 16, 0xe0];

/** After this many chunks, the thread gets to hear of other calls and of cancellation. */
const CHUNKS_PER_TURN = 64;

/**
 * A file's content, inflated if it is gzip, whatever its name. The source is read to its end, so that its digest
 * and the gzip checksums are complete. A chunk is valid only until the next is asked for.
 */
export async function* readContent(source: ByteSource, chunkBytes: number): AsyncGenerator<Uint8Array> {
  const chunks = source.chunks(chunkBytes)[Symbol.iterator]();
  const inflater = acquireInflater();
  try {
    const damaged = (why: string): FornixError => badInput(`${source.name} is ${why}. Copy or download it again.`);
    const input = createInput(inflater, chunks, damaged);
    input.fill();
    const isGzip = input.end >= 2 && inflater.input[0] + 256 * inflater.input[1] === MAGIC;
    let count = 0;
    for (const chunk of isGzip ? members(input, inflater, damaged) : input.rest()) {
      if (chunk.length > 0) yield chunk;
      if (++count % CHUNKS_PER_TURN === 0) await setImmediate();
    }
  } finally {
    inflater.release();
    chunks.return?.();
  }
}

type Damaged = (why: string) => FornixError;

const CUT_SHORT = "cut short: its gzip stream breaks off";

/** The inflater's buffer, kept filled from the file. */
interface Input {
  /** The next bit to read. */
  bit: number;
  /** How many bytes the buffer holds. */
  end: number;
  /** Whether they are the file's last. */
  exhausted: boolean;
  /** Makes sure of more than the inflater's margin, unless the file ends first. */
  fill(): void;
  /** Reads a little-endian number, from the next whole byte. */
  number(bytes: number): number;
  /** Skips zero bytes, and says whether anything follows them. */
  skipPadding(): boolean;
  /** All that is left, as it is. */
  rest(): Generator<Uint8Array>;
}

function createInput(
  { input: buffer, capacity, margin }: Inflater,
  chunks: Iterator<Uint8Array>,
  damaged: Damaged,
): Input {
  let pending: Uint8Array = new Uint8Array();
  const input: Input = {
    bit: 0,
    end: 0,
    exhausted: false,
    fill() {
      const used = input.bit >>> 3;
      if (input.exhausted || input.end - used > 2 * margin) return;
      buffer.copyWithin(0, used, input.end);
      input.bit &= 7;
      input.end -= used;
      while (input.end <= 2 * margin && !input.exhausted) {
        const next = pending.length > 0 ? { done: false, value: pending } : chunks.next();
        input.exhausted = next.done === true;
        const chunk = input.exhausted ? pending : (next.value as Uint8Array);
        const taken = Math.min(chunk.length, capacity - input.end);
        buffer.set(chunk.subarray(0, taken), input.end);
        input.end += taken;
        pending = chunk.subarray(taken);
      }
      if (input.exhausted) buffer.fill(0, input.end, input.end + margin);
    },
    number(bytes) {
      input.bit = (input.bit + 7) & ~7;
      input.fill();
      const at = input.bit >>> 3;
      if (at + bytes > input.end) throw damaged(CUT_SHORT);
      input.bit += 8 * bytes;
      return buffer.subarray(at, at + bytes).reduceRight((value, byte) => 256 * value + byte, 0);
    },
    skipPadding() {
      for (input.fill(); input.bit < 8 * input.end; input.bit += 8, input.fill()) {
        if (buffer[input.bit >>> 3] !== 0) return true;
      }
      return false;
    },
    *rest() {
      yield buffer.subarray(input.bit >>> 3, input.end);
      yield pending;
      for (let next = chunks.next(); !next.done; next = chunks.next()) yield next.value;
    },
  };
  return input;
}

function* members(input: Input, inflater: Inflater, damaged: Damaged): Generator<Uint8Array> {
  do {
    skipHeader(input, damaged);
    inflater.begin();
    let [checksum, size] = [0, 0];
    for (let ended = false; !ended;) {
      input.fill();
      const { status, bit, output } = inflater.inflate(input.bit, input.end - (input.exhausted ? 0 : inflater.margin));
      // A whole stream is followed by its checksum, so it never reaches the end of the file.
      if (input.exhausted && bit >= 8 * input.end) throw damaged(CUT_SHORT);
      if (status === "damaged") throw damaged("damaged: its gzip stream cannot be decoded");
      input.bit = bit;
      ended = status === "ended";
      if (output.length > 0) checksum = inflater.checksum(checksum);
      size += output.length;
      yield output;
    }
    if (input.number(4) !== checksum || input.number(4) !== size % 2 ** 32)
      throw damaged("damaged: its gzip checksum is wrong");
  } while (input.skipPadding());
}

function skipHeader(input: Input, damaged: Damaged): void {
  if (input.number(2) !== MAGIC) throw damaged("damaged: something else follows its gzip stream");
  const [method, flags] = [input.number(1), input.number(1)];
  if (method !== DEFLATE || flags & RESERVED) throw damaged("damaged: its gzip header is not valid");
  // The time, the level and the system.
  input.number(6);
  for (let extra = flags & HAS_EXTRA ? input.number(2) : 0; extra > 0; extra--) input.number(1);
  for (const text of [HAS_NAME, HAS_COMMENT]) while (flags & text && input.number(1) !== 0);
  if (flags & HAS_CHECKSUM) input.number(2);
}
