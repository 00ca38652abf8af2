// The tables that turn a block's bits into symbols.
import { COUNTS, DISTANCE_TABLE, LENGTH_CODE_TABLE, LITERAL_TABLE, SORTED, STARTS } from "./layout";

/** The literal table and the distance table look at this many bits. A longer code is linked to a second table. */
export const TABLE_BITS = 11;
const MAX_CODE_BITS = 15;

// A table entry has the bits to consume in its low byte, a code's own length in the next, and a value from bit 16.
// That of a literal is negative.
const IS_LITERAL: u32 = 0x80000000;
/** A distance follows. This flag is also how far the distance table lies from the literal table. */
export const IS_LENGTH: u32 = <u32>(DISTANCE_TABLE - LITERAL_TABLE);
/** A link, the block's end, or no valid symbol. */
export const IS_SPECIAL: u32 = 0x4000;
export const IS_LINK: u32 = 0x2000;
export const IS_END: u32 = 0x1000;

/** A bit buffer starts this far before the next bit, so that a mask alone turns it into an offset in a table. */
export const LAG: u32 = 2;

export function offsetOf(bits: u64): u32 {
  return (<u32>bits) & (((1 << TABLE_BITS) - 1) << LAG);
}

export function linkedEntry(table: usize, link: u32, bits: u64): u32 {
  return load<u32>(table + 4 * ((link >>> 16) + (((<u32>bits) >>> LAG) & ((1 << (MAX_CODE_BITS - TABLE_BITS)) - 1))));
}

/** The entry's base plus the extra bits that follow its code. */
export function valueOf(entry: u32, bits: u64): u32 {
  return (entry >>> 16) + <u32>(((bits >>> LAG) & ~(u64.MAX_VALUE << entry)) >>> (entry >>> 8));
}

/** What a symbol means, with its number of extra bits in the low byte. */
function meaningOf(table: usize, symbol: u32): u32 {
  if (table === LENGTH_CODE_TABLE) return symbol << 16;
  if (table === DISTANCE_TABLE) {
    if (symbol >= 30) return IS_SPECIAL;
    const extra = symbol < 4 ? 0 : (symbol >>> 1) - 1;
    return ((symbol < 4 ? symbol + 1 : ((2 + (symbol & 1)) << extra) + 1) << 16) | extra;
  }
  if (symbol < 256) return IS_LITERAL | (symbol << 16);
  if (symbol === 256) return IS_SPECIAL | IS_END;
  if (symbol >= 285) return symbol === 285 ? (258 << 16) | IS_LENGTH : IS_SPECIAL;
  const index = symbol - 257;
  const extra = index < 8 ? 0 : (index >>> 2) - 1;
  return ((index < 8 ? index + 3 : ((4 + (index & 3)) << extra) + 3) << 16) | IS_LENGTH | extra;
}

/** Builds the table of a canonical Huffman code. False if the lengths are no such code. */
export function buildTable(table: usize, bits: u32, lengths: usize, symbols: u32): bool {
  memory.fill(COUNTS, 0, 64);
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const count = COUNTS + 4 * <usize>load<u8>(lengths + symbol);
    store<u32>(count, load<u32>(count) + 1);
  }
  let unused: i32 = 1;
  let coded: u32 = 0;
  for (let length = 1; length <= MAX_CODE_BITS; length++) {
    store<u32>(STARTS + 4 * length, coded);
    coded += load<u32>(COUNTS + 4 * length);
    unused = 2 * unused - load<i32>(COUNTS + 4 * length);
    if (unused < 0) return false;
  }
  // Only a code of one symbol, or of none, may leave bit patterns unused.
  if (unused > 0 && (coded > 1 || coded !== load<u32>(COUNTS + 4) || table === LENGTH_CODE_TABLE)) return false;
  store<u32>(STARTS, coded);
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const start = STARTS + 4 * <usize>load<u8>(lengths + symbol);
    store<u16>(SORTED + 2 * load<u32>(start), symbol);
    store<u32>(start, load<u32>(start) + 1);
  }

  // The table doubles as the codes grow longer. Codes are read from their first bit, so they count in mirror image.
  store<u32>(table, IS_SPECIAL);
  const linkedBits = MAX_CODE_BITS - bits;
  let code: u32 = 0;
  let next = SORTED;
  let linked: u32 = (1 << bits) - (1 << linkedBits);
  let lastPrefix: u32 = u32.MAX_VALUE;
  for (let length: u32 = 1; length <= <u32>MAX_CODE_BITS; length++) {
    if (length <= bits) memory.copy(table + (2 << length), table, 2 << length);
    for (let count = load<u32>(COUNTS + 4 * length); count > 0; count--, next += 2) {
      const meaning = inline.always(meaningOf(table, load<u16>(next)));
      if (length <= bits) {
        store<u32>(table + 4 * code, meaning + length * 0x101);
      } else {
        const prefix = code & ((1 << bits) - 1);
        if (prefix !== lastPrefix) {
          lastPrefix = prefix;
          linked += 1 << linkedBits;
          store<u32>(table + 4 * prefix, (linked << 16) | IS_SPECIAL | IS_LINK | bits);
        }
        for (let rest = code >>> bits; rest < (<u32>1) << linkedBits; rest += 1 << (length - bits)) {
          store<u32>(table + 4 * (linked + rest), meaning + (length - bits) * 0x101);
        }
      }
      const carry: u32 = 0x80000000 >>> clz(code ^ ((1 << length) - 1));
      code = (code & (carry - 1)) | carry;
    }
  }
  return true;
}
