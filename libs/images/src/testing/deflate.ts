/** Writes gzip files with codes that no compressor would choose: common symbols may have the longest. */
import { crc32 } from "node:zlib";

/** A whole number below `below`, from a seed. */
export function drawing(seed) {
  let state = seed | 1;
  return (below) => ((state = (Math.imul(state, 1664525) + 1013904223) | 0) >>> 8) % below;
}

/** The first value and the extra bits of each symbol, as in RFC 1951, section 3.2.5. */
function ranges(count, first, perWidth) {
  return Array.from({ length: count }, (_, symbol) => {
    const extra = Math.max(0, Math.floor(symbol / perWidth) - 1);
    return { base: (first += 2 ** extra) - 2 ** extra, extra };
  });
}

const [LENGTHS, DISTANCES] = [[...ranges(28, 3, 4), { base: 258, extra: 0 }], ranges(30, 1, 2)];
const LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/** A complete code, grown by splitting leaves at random. */
function codeLengths(count, longest, draw) {
  const lengths = [1, 1];
  while (lengths.length < count) {
    const at = draw(lengths.length);
    if (lengths[at] < longest) lengths.splice(draw(lengths.length + 1), 0, ++lengths[at]);
  }
  return lengths;
}

/** A complete code in which nearly all symbols have 11 bits, and the last ones up to `longest`. */
function steepLengths(count, longest) {
  const lengths = [1, 1];
  while (lengths.length < count) {
    const limit = lengths.length < count - 16 ? Math.min(longest, 11) : longest;
    const at = lengths.findLastIndex((length) => length < limit);
    lengths.splice(at, 0, ++lengths[at]);
  }
  return lengths;
}

/** The canonical codes, as strings of bits. */
function codesOf(lengths) {
  const codes = [];
  for (let length = 1, next = 0; length <= 15; length++, next *= 2) {
    lengths.forEach((own, symbol) => {
      if (own === length) codes[symbol] = (next++).toString(2).padStart(length, "0");
    });
  }
  return codes;
}

const lowFirst = (value, count) => Array.from({ length: count }, (_, bit) => (value >>> bit) & 1).join("");

function block({ symbols, longest, steep, matchPercent }, isLast, plain, draw) {
  const lengths = [286, 30].map((count) => (steep ? steepLengths(count, longest) : codeLengths(count, longest, draw)));
  const [literalCodes, distanceCodes] = lengths.map(codesOf);
  const bits = [
    lowFirst(isLast ? 5 : 4, 3) + lowFirst(29, 5) + lowFirst(29, 5) + lowFirst(15, 4),
    ...LENGTH_ORDER.map((symbol) => lowFirst(symbol < 16 ? 4 : 0, 3)),
    ...lengths.flat().map((length) => length.toString(2).padStart(4, "0")),
  ];
  for (let i = 0; i < symbols; i++) {
    const [l, d] = [draw(LENGTHS.length), draw(DISTANCES.length)];
    const [more, further] = [LENGTHS[l], DISTANCES[d]].map(({ extra }) => draw(2 ** extra));
    const distance = DISTANCES[d].base + further;
    if (draw(100) < matchPercent && distance <= plain.length) {
      bits.push(literalCodes[257 + l], lowFirst(more, LENGTHS[l].extra));
      bits.push(distanceCodes[d], lowFirst(further, DISTANCES[d].extra));
      for (let left = LENGTHS[l].base + more; left > 0; left--) plain.push(plain[plain.length - distance]);
    } else {
      plain.push(draw(256));
      bits.push(literalCodes[plain.at(-1)]);
    }
  }
  return bits.join("") + literalCodes[256];
}

/** What follows a gzip member's stream. */
export const trailerOf = (plain) => Buffer.from(Uint32Array.of(crc32(plain), plain.length).buffer);

/** Each block has `symbols` literals and matches, in codes of up to `longest` bits. Matches may reach `before` the start. */
export function oddGzip(seed, blocks, before = 0) {
  const [draw, values] = [drawing(seed), Array(before).fill(0)];
  const bits = blocks.map((each, i) => block(each, i === blocks.length - 1, values, draw)).join("");
  const stream = Buffer.alloc(Math.ceil(bits.length / 8));
  for (let i = 0; i < bits.length; i++) if (bits[i] === "1") stream[i >>> 3] |= 1 << (i & 7);
  const plain = Buffer.from(values.slice(before));
  return { plain, file: Buffer.concat([Buffer.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3), stream, trailerOf(plain)]) };
}
