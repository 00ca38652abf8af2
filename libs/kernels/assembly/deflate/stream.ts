// Where decoding stands, in the input and in the output.
import { OUTPUT, WINDOW_BYTES } from "./layout";

// How decoding a block, or a stream, has gone.
export const MORE = 0;
export const ENDED = 1;
export const DAMAGED = 2;

/** The next bit of input, as 8 times its address. */
export let position: u32 = 0;
/** The next byte of output. */
export let written: usize = 0;
/** The earliest byte of output that a match may copy. */
export let history: usize = 0;

export function seek(bit: u32): void {
  position = bit;
}

export function setWritten(end: usize): void {
  written = end;
}

export function take(count: u32): u32 {
  const value = (load<u32>(position >>> 3) >>> (position & 7)) & ((1 << count) - 1);
  position += count;
  return value;
}

export function forgetOutput(): void {
  history = written = OUTPUT;
}

/** Empties the output, but for what a match may still copy. */
export function slideWindow(): void {
  memory.copy(OUTPUT - WINDOW_BYTES, written - WINDOW_BYTES, WINDOW_BYTES);
  history = max(history - (written - OUTPUT), OUTPUT - WINDOW_BYTES);
  written = OUTPUT;
}

function copyLongMatch(to: usize, distance: usize, end: usize): void {
  // Where the match overlaps itself, each store has only `distance` good bytes.
  const step = min<usize>(distance, 16);
  const isShortCycle = distance <= 4 && distance !== 3;
  if (isShortCycle) {
    const seed = load<u32>(to - distance);
    const cycle = distance === 4 ? seed : distance === 2 ? (seed & 0xffff) * 0x10001 : (seed & 0xff) * 0x1010101;
    for (; to < end; to += 16) v128.store(to, i32x4.splat(cycle));
  } else {
    for (; to < end; to += step) v128.store(to, v128.load(to - distance));
  }
}

/** May write up to 15 bytes past the match. */
export function copyMatch(to: usize, distance: usize, end: usize): void {
  v128.store(to, v128.load(to - distance));
  if (end - to > min<usize>(distance, 16)) inline.always(copyLongMatch(to, distance, end));
}
