// Shortens the output to what has the same CRC-32, for zlib to finish.
import { OUTPUT, QUOTIENT, REMAINDER } from "./layout";
import { written } from "./stream";

// x^300 + x^155 + x^117 + x^89 + 1 is a multiple of CRC-32's polynomial, and so is its 128th power, whose terms lie
// whole vectors apart. Dividing by that needs only exclusive ors, and keeps the checksum (Russell 2024, "Chorba").
const FOLD_BYTES: usize = 300 * 16;

function foldedAt(at: usize): v128 {
  const far = v128.xor(v128.load(at, QUOTIENT - FOLD_BYTES), v128.load(at, QUOTIENT - FOLD_BYTES + 89 * 16));
  const near = v128.xor(
    v128.load(at, QUOTIENT - FOLD_BYTES + 117 * 16),
    v128.load(at, QUOTIENT - FOLD_BYTES + 155 * 16),
  );
  return v128.xor(v128.load(at, OUTPUT), v128.xor(far, near));
}

/**
 * Writes a few thousand bytes to REMAINDER that take an empty CRC register where the new output takes `register`.
 * Gives their number, or 0 if the output is too short for this.
 */
export function fold(register: u32): usize {
  const length = written - OUTPUT;
  if (length < 2 * FOLD_BYTES) return 0;
  const divided = (length & ~15) - FOLD_BYTES;
  store<u32>(QUOTIENT - FOLD_BYTES, register);
  for (let at: usize = 0; at < divided; at += 16) v128.store(at, inline.always(foldedAt(at)), QUOTIENT);
  memory.fill(QUOTIENT + divided, 0, FOLD_BYTES);
  for (let at: usize = 0; at < FOLD_BYTES; at += 16) v128.store(at, inline.always(foldedAt(divided + at)), REMAINDER);
  memory.copy(REMAINDER + FOLD_BYTES, OUTPUT + (length & ~15), length & 15);
  return FOLD_BYTES + (length & 15);
}
