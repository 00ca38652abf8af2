// Decodes a block's symbols one after the other. This handles every symbol, and finds all damage.
import { DISTANCE_TABLE, LITERAL_TABLE, OUTPUT_END } from "./layout";
import { copyMatch, DAMAGED, ENDED, history, MORE, position, seek, setWritten, written } from "./stream";
import { IS_END, IS_LINK, IS_SPECIAL, LAG, linkedEntry, offsetOf, valueOf } from "./tables";

function literalEntry(bits: u64): u32 {
  return load<u32>(inline.always(offsetOf(bits)), LITERAL_TABLE);
}

/** Says where decoding failed, so that a file that ends there can be told from a damaged one. */
function failAt(from: usize, held: u32): i32 {
  seek(8 * <u32>from - (held & 63) + LAG);
  return DAMAGED;
}

/**
 * Decodes at least one symbol, and goes on to about the byte `inputLimit`, the block's end or a full output.
 *
 * `bits` holds the next `held` bits; only the low six bits of `held` and of a shift count matter, so
 * whole entries are subtracted and shifted by. Each entry is looked up before the work on the one before is done.
 */
export function decodeSerially(inputLimit: usize): i32 {
  const start = position - LAG;
  let from: usize = (start >>> 3) + 7;
  let bits = load<u64>(start >>> 3) >>> (start & 7);
  let held: u32 = 56 - (start & 7);
  let to = written;
  let outcome = MORE;
  let entry = inline.always(literalEntry(bits));
  do {
    bits |= load<u64>(from) << held;
    from += 7 - ((held >>> 3) & 7);
    held |= 56;
    // Up to four literals for each refill. With only one, integer scans take up to a tenth longer.
    if (<i32>entry < 0) {
      bits >>>= entry;
      held -= entry;
      store<u8>(to, entry >>> 16);
      entry = inline.always(literalEntry(bits));
      to++;
      if (<i32>entry < 0) {
        bits >>>= entry;
        held -= entry;
        store<u8>(to, entry >>> 16);
        entry = inline.always(literalEntry(bits));
        to++;
        if (<i32>entry < 0) {
          bits >>>= entry;
          held -= entry;
          store<u8>(to, entry >>> 16);
          entry = inline.always(literalEntry(bits));
          to++;
          if (<i32>entry < 0) {
            bits >>>= entry;
            held -= entry;
            store<u8>(to, entry >>> 16);
            entry = inline.always(literalEntry(bits));
            to++;
            continue;
          }
        }
      }
    }
    if (entry & IS_LINK) {
      bits >>>= entry;
      held -= entry;
      entry = inline.always(linkedEntry(LITERAL_TABLE, entry, bits));
      // After three literals, so long a code could leave too few bits to look up its distance.
      bits |= load<u64>(from) << held;
      from += 7 - ((held >>> 3) & 7);
      held |= 56;
      if (<i32>entry < 0) {
        bits >>>= entry;
        held -= entry;
        store<u8>(to, entry >>> 16);
        entry = inline.always(literalEntry(bits));
        to++;
        continue;
      }
    }
    if (entry & IS_SPECIAL) {
      if (!(entry & IS_END)) return failAt(from, held);
      held -= entry;
      outcome = ENDED;
      break;
    }
    const end = to + inline.always(valueOf(entry, bits));
    bits >>>= entry;
    held -= entry;
    // At most 49 of the 64 bits that a refill leaves in `bits` are gone, so these are still good.
    entry = load<u32>(inline.always(offsetOf(bits)), DISTANCE_TABLE);
    bits |= load<u64>(from) << held;
    from += 7 - ((held >>> 3) & 7);
    held |= 56;
    if (entry & IS_SPECIAL) {
      if (!(entry & IS_LINK)) return failAt(from, held);
      bits >>>= entry;
      held -= entry;
      entry = inline.always(linkedEntry(DISTANCE_TABLE, entry, bits));
      if (entry & IS_SPECIAL) return failAt(from, held);
    }
    const distance = <usize>inline.always(valueOf(entry, bits));
    bits >>>= entry;
    held -= entry;
    entry = inline.always(literalEntry(bits));
    if (to - distance < history) return failAt(from, held);
    inline.always(copyMatch(to, distance, end));
    to = end;
  } while (from < inputLimit && to < OUTPUT_END);
  seek(8 * <u32>from - (held & 63) + LAG);
  setWritten(to);
  return outcome;
}
