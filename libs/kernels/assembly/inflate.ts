// Decodes a deflate stream (RFC 1951) in instalments, block by block. Unlike the other kernels it has a memory of its own.
import { decodeInLanes } from "./deflate/lanes";
import { DISTANCE_TABLE, LENGTH_CODE_TABLE, LENGTHS, LITERAL_TABLE, OUTPUT_END } from "./deflate/layout";
import { decodeSerially } from "./deflate/serial";
import {
  DAMAGED,
  ENDED,
  forgetOutput,
  MORE,
  position,
  seek,
  setWritten,
  slideWindow,
  take,
  written,
} from "./deflate/stream";
import { buildTable, TABLE_BITS } from "./deflate/tables";

export { fold } from "./deflate/checksum";
export { INPUT, INPUT_BYTES, INPUT_MARGIN, OUTPUT, REMAINDER } from "./deflate/layout";
export { position, written } from "./deflate/stream";

const LENGTH_CODE_BITS = 7;

const AT_HEADER = 0;
const IN_STORED = 1;
const IN_LITERALS = 2;
const IN_MATCHES = 3;

let stage = AT_HEADER;
let isLast = false;
let storedBytes: usize = 0;

export function begin(): void {
  stage = AT_HEADER;
  isLast = false;
  forgetOutput();
}

/** Reads the code lengths of a block that brings its own codes. */
function readLengths(symbols: u32, lengthCodes: u32): bool {
  memory.fill(LENGTHS, 0, 19);
  for (let i: u32 = 0; i < lengthCodes; i++) {
    // They come in the order 16, 17, 18, 0, 8, 7, 9, 6, 10, ...
    const symbol = i < 3 ? 16 + i : i === 3 ? 0 : i & 1 ? 7 - ((i - 5) >>> 1) : 6 + (i >>> 1);
    store<u8>(LENGTHS + symbol, take(3));
  }
  if (!buildTable(LENGTH_CODE_TABLE, LENGTH_CODE_BITS, LENGTHS, 19)) return false;
  let filled: u32 = 0;
  while (filled < symbols) {
    const entry = load<u32>(LENGTH_CODE_TABLE + 4 * take(LENGTH_CODE_BITS));
    seek(position - LENGTH_CODE_BITS + (entry & 0xff));
    const symbol = entry >>> 16;
    if (symbol < 16) {
      store<u8>(LENGTHS + filled++, symbol);
      continue;
    }
    if (symbol === 16 && filled === 0) return false;
    const repeats = symbol === 16 ? 3 + take(2) : symbol === 17 ? 3 + take(3) : 11 + take(7);
    memory.fill(LENGTHS + filled, symbol === 16 ? load<u8>(LENGTHS + filled - 1) : 0, repeats);
    filled += repeats;
  }
  return filled === symbols && load<u8>(LENGTHS + 256) > 0;
}

/** Whether, by the lengths of their codes, literals are over 5/8 of a block's symbols. With fewer, lanes gain nothing. */
function isMostlyLiterals(): bool {
  let share: u32 = 0;
  // A code of n bits has the share 2^-n. The mask drops unused symbols, whose length is 0.
  for (let symbol: u32 = 0; symbol < 256; symbol++) share += (0x8000 >>> load<u8>(LENGTHS + symbol)) & 0x7fff;
  return share > 0x5000;
}

function readHeader(): bool {
  isLast = take(1) === 1;
  const type = take(2);
  if (type === 0) {
    seek((position + 7) & ~7);
    storedBytes = take(16);
    stage = IN_STORED;
    return take(16) === ((<u32>storedBytes) ^ 0xffff);
  }
  let literals: u32 = 288;
  let distances: u32 = 32;
  if (type === 1) {
    memory.fill(LENGTHS, 8, 288);
    memory.fill(LENGTHS + 144, 9, 112);
    memory.fill(LENGTHS + 256, 7, 24);
    memory.fill(LENGTHS + 288, 5, 32);
  } else {
    literals = 257 + take(5);
    distances = 1 + take(5);
    if (type === 3 || literals > 286 || distances > 30 || !readLengths(literals + distances, 4 + take(4))) return false;
  }
  stage = isMostlyLiterals() ? IN_LITERALS : IN_MATCHES;
  return (
    buildTable(LITERAL_TABLE, TABLE_BITS, LENGTHS, literals) &&
    buildTable(DISTANCE_TABLE, TABLE_BITS, LENGTHS + literals, distances)
  );
}

function decodeBlock(inputLimit: usize): i32 {
  if (stage === IN_LITERALS) return decodeInLanes(inputLimit);
  if (stage === IN_MATCHES) return decodeSerially(inputLimit);
  const count = min(storedBytes, min(inputLimit - (position >>> 3), OUTPUT_END - written));
  memory.copy(written, position >>> 3, count);
  seek(position + 8 * <u32>count);
  setWritten(written + count);
  storedBytes -= count;
  return storedBytes === 0 ? ENDED : MORE;
}

/**
 * Decodes from bit `start` until the output is full, the stream ends or the input is used up to `inputLimit`. There
 * must be INPUT_MARGIN readable bytes beyond that limit. The new output runs from OUTPUT to `written`.
 */
export function inflate(start: u32, inputLimit: usize): i32 {
  slideWindow();
  seek(start);
  while (<usize>(position >>> 3) < inputLimit && written < OUTPUT_END) {
    if (stage === AT_HEADER) {
      if (!readHeader()) return DAMAGED;
      continue;
    }
    const outcome = decodeBlock(inputLimit);
    if (outcome === DAMAGED) return DAMAGED;
    if (outcome === MORE) continue;
    stage = AT_HEADER;
    if (isLast) return ENDED;
  }
  return MORE;
}
