// Decodes four stretches of a block at once. Each symbol's place is known only once the one before is decoded, so a
// single decoder leaves the processor waiting. But a decoder that starts at any bit soon falls into step with the true
// symbols (Klein and Wiseman 2003). So four lanes start at guessed bits, and note what they find. A lane's notes are
// used only from a bit where the true decoding arrives, in the same table: from there on, they cannot differ from it.
// The serial decoder takes whatever lies between, and every unusual symbol.
import { LANE_NOTES, LITERAL_TABLE, OUTPUT_END } from "./layout";
import { decodeSerially } from "./serial";
import { copyMatch, history, MORE, position, seek, setWritten, written } from "./stream";
import { IS_LENGTH, IS_SPECIAL, LAG, offsetOf, valueOf } from "./tables";

const LANES: u32 = 4;
/** A step is one look into a table: a literal, a length or a distance. */
const STEPS: u32 = 384;
const MAX_STEP_BYTES: u32 = 3;
/** About how many steps a lane should share with the next, for that one to fall into step. */
const OVERLAP: u32 = 24;

// A note is a step's table entry and the bits that it was found by, a u32 each. A lane's entries come after a zero,
// and are followed by a special one.
const LANE_BYTES: u32 = 4 * STEPS + 64;
const ENTRIES: usize = LANE_NOTES + 64;
const BITS: usize = ENTRIES + LANES * LANE_BYTES;
// Of one lane at a time: a byte for each step, and a bit that marks those that are no literal.
const LITERALS: usize = BITS + LANES * LANE_BYTES;
const MARKS: usize = LITERALS + STEPS + 64;
/** The bit at which each lane stopped. */
const ENDS: usize = MARKS + STEPS / 8;

/** The bits from one lane's start to the next. Whole bytes, since codes that all have 8 bits never change step. */
let spacing: u32 = 8 * STEPS;

function entryAfter(before: u32, bits: u64): u32 {
  return load<u32>(inline.always(offsetOf(bits)) | (before & IS_LENGTH), LITERAL_TABLE);
}

function distrust(note: u32): void {
  store<u32>(note, (load<u32>(note, ENTRIES) & 0xffff) | IS_SPECIAL, ENTRIES);
}

/** Takes four steps from a bit, and gives the bit after them. */
function advance(note: u32, bit: u32): u32 {
  let bits = load<u64>(bit >>> 3) >>> (bit & 7);
  let entry = load<u32>(note, ENTRIES - 4);
  let consumed: u32 = 0;
  // Written out, since only a constant offset is free.
  store<u32>(note, <u32>bits, BITS);
  consumed += entry = inline.always(entryAfter(entry, bits));
  store<u32>(note, entry, ENTRIES);
  store<u32>(note, <u32>(bits >>>= entry), BITS + 4);
  consumed += entry = inline.always(entryAfter(entry, bits));
  store<u32>(note, entry, ENTRIES + 4);
  store<u32>(note, <u32>(bits >>>= entry), BITS + 8);
  consumed += entry = inline.always(entryAfter(entry, bits));
  store<u32>(note, entry, ENTRIES + 8);
  store<u32>(note, <u32>(bits >>>= entry), BITS + 12);
  consumed += entry = inline.always(entryAfter(entry, bits));
  store<u32>(note, entry, ENTRIES + 12);
  consumed &= 0xff;
  // The load is sure of 57 bits. That is always enough for two steps, and nearly always for four.
  if (consumed > 57 - LAG) {
    inline.always(distrust(note + 8));
    inline.always(distrust(note + 12));
  }
  return bit + consumed;
}

function runLanes(start: u32): void {
  let first = start - LAG;
  let second = first + spacing;
  let third = second + spacing;
  let fourth = third + spacing;
  for (let note: u32 = 0; note < 4 * STEPS; note += 16) {
    first = inline.always(advance(note, first));
    second = inline.always(advance(note + LANE_BYTES, second));
    third = inline.always(advance(note + 2 * LANE_BYTES, third));
    fourth = inline.always(advance(note + 3 * LANE_BYTES, fourth));
  }
  store<u32>(ENDS, first + LAG);
  store<u32>(ENDS + 4, second + LAG);
  store<u32>(ENDS + 8, third + LAG);
  store<u32>(ENDS + 12, fourth + LAG);
}

/** The upper halves of eight entries. */
function valuesAt(note: u32): v128 {
  const low = i32x4.shr_s(v128.load(note, ENTRIES), 16);
  return i16x8.narrow_i32x4_s(low, i32x4.shr_s(v128.load(note, ENTRIES + 16), 16));
}

/** Fills LITERALS and MARKS. */
function lineUp(lane: u32): void {
  const byte = i16x8.splat(0xff);
  for (let step: u32 = 0; step < STEPS; step += 16) {
    const low = inline.always(valuesAt(lane + 4 * step));
    const high = inline.always(valuesAt(lane + 4 * step + 32));
    v128.store(step, i8x16.narrow_i16x8_u(v128.and(low, byte), v128.and(high, byte)), LITERALS);
    store<u16>(step >>> 3, ~i8x16.bitmask(i8x16.narrow_i16x8_s(low, high)), MARKS);
  }
  store<u32>(lane + 4 * STEPS, IS_SPECIAL, ENTRIES);
}

/** Always 32 of them: what follows overwrites those that were none. */
function copyLiterals(to: usize, step: u32): void {
  v128.store(to, v128.load(step, LITERALS));
  v128.store(to, v128.load(step, LITERALS + 16), 16);
}

function stopAt(step: u32, to: usize): u32 {
  setWritten(to);
  return step;
}

/** Writes a lane's symbols from a step on, until the output is full or one is unusual. Gives the step after them. */
function writeOut(lane: u32, step: u32): u32 {
  const earliest = history;
  let to = written;
  while (step < STEPS && to < OUTPUT_END) {
    const group = step & ~31;
    let marks = load<u32>(group >>> 3, MARKS) & (u32.MAX_VALUE << step);
    inline.always(copyLiterals(to, step));
    while (marks) {
      const mark = group + ctz(marks);
      const note = lane + 4 * mark;
      to += mark - step;
      const ofLength = load<u32>(note, ENTRIES);
      const ofDistance = load<u32>(note, ENTRIES + 4);
      const distance = <usize>inline.always(valueOf(ofDistance, load<u32>(note, BITS + 4)));
      if ((ofLength | ofDistance) & IS_SPECIAL) return inline.always(stopAt(mark, to));
      if (to - distance < earliest) return inline.always(stopAt(mark, to));
      const end = to + inline.always(valueOf(ofLength, load<u32>(note, BITS)));
      inline.always(copyMatch(to, distance, end));
      to = end;
      step = mark + 2;
      marks &= (u32.MAX_VALUE << 2) << mark;
      inline.always(copyLiterals(to, step));
    }
    const next = max(step, group + 32);
    to += next - step;
    step = next;
  }
  return stopAt(step, to);
}

function bitsOfStep(lane: u32, step: u32): u32 {
  return load<u8>(lane + 4 * step, ENTRIES);
}

/** Takes the true decoding to the end of a lane, by its notes wherever they hold. The lane began at `bit`. */
function follow(lane: u32, bit: u32, end: u32): i32 {
  lineUp(lane);
  let step: u32 = 0;
  while (position < end) {
    for (; bit < position; step++) bit += bitsOfStep(lane, step);
    if (bit === position && !(load<u32>(lane + 4 * step, ENTRIES - 4) & IS_LENGTH)) {
      const stop = writeOut(lane, step);
      // It mostly stops at the end, or just before.
      for (step = STEPS, bit = end; step > stop;) bit -= bitsOfStep(lane, --step);
      seek(bit);
    }
    if (position >= end || written >= OUTPUT_END) break;
    const outcome = decodeSerially(bit >>> 3);
    if (outcome !== MORE) return outcome;
  }
  return MORE;
}

/** Decodes a few kilobytes of a block, and like the serial decoder stops at the block's end or a full output. */
export function decodeInLanes(inputLimit: usize): i32 {
  const start = position;
  const lastStart = start + (LANES - 1) * spacing;
  if (<usize>((lastStart >>> 3) + MAX_STEP_BYTES * STEPS) >= inputLimit) return decodeSerially(inputLimit);
  runLanes(start);
  let covered: u32 = 0;
  for (let lane: u32 = 0; lane < LANES; lane++) {
    const bit = start + lane * spacing;
    const end = load<u32>(4 * lane, ENDS);
    const outcome = follow(lane * LANE_BYTES, bit, end);
    if (outcome !== MORE || written >= OUTPUT_END) return outcome;
    covered += end - bit;
  }
  spacing = ((covered * (STEPS - OVERLAP)) / (STEPS * LANES) + 8) & ~7;
  return MORE;
}
