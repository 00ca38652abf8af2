import { promisify } from "node:util";
import { constants, crc32, deflateRawSync, gunzip, gunzipSync, gzipSync } from "node:zlib";
import { memorySource } from "@fornix/io/files";
import fc from "fast-check";
import { readContent } from "./inflate.js";
import { drawing, oddGzip, trailerOf } from "./testing/deflate.js";

async function read(bytes, chunkBytes = 2 ** 17) {
  const chunks = [];
  for await (const chunk of readContent(memorySource("scan.nii.gz", bytes), chunkBytes))
    chunks.push(Buffer.from(chunk));
  return Buffer.concat(chunks);
}

/** Runs, short cycles, far repeats and bytes of very unequal frequency, which need the longest codes. */
function content(seed, length) {
  const draw = drawing(seed);
  const bytes = Buffer.alloc(length);
  for (let at = 0; at < length;) {
    const [style, end] = [draw(4), Math.min(length, at + 1 + draw(2 ** draw(13)))];
    const distance = 1 + draw(2 ** draw(16));
    for (; at < end; at++) {
      if (style === 0) bytes[at] = draw(256);
      else if (style === 1 || distance > at) bytes[at] = Math.clz32(draw(2 ** 20));
      else bytes[at] = bytes[at - distance];
    }
  }
  return bytes;
}

/** Noise around a level, between stretches of background: mostly literals, in long blocks. */
function voxels(seed, count, Type = Float32Array) {
  const draw = drawing(seed);
  const values = new Type(count);
  for (let at = 0; at < count; at += draw(2 ** draw(12))) {
    for (let left = draw(5000); left > 0; left--) values[at++] = 100 + draw(2 ** 20) / 2 ** 14;
  }
  return Buffer.from(values.buffer);
}

const { Z_DEFAULT_STRATEGY, Z_FIXED, Z_HUFFMAN_ONLY, Z_RLE } = constants;
const options = fc.record({
  level: fc.integer({ min: 0, max: 9 }),
  memLevel: fc.integer({ min: 1, max: 9 }),
  strategy: fc.constantFrom(Z_DEFAULT_STRATEGY, Z_FIXED, Z_HUFFMAN_ONLY, Z_RLE),
});
const member = fc.record({ seed: fc.integer(), length: fc.oneof(fc.nat(300), fc.nat(400_000)), options });

test("whatever zlib compresses comes back, in any members, padding and chunks", async () => {
  const chunkBytes = fc.constantFrom(7, 1000, 4096, 2 ** 17, 2 ** 20);
  await fc.assert(
    fc.asyncProperty(
      fc.array(member, { minLength: 1, maxLength: 3 }),
      fc.nat(5000),
      chunkBytes,
      async (members, padding, chunk) => {
        const parts = members.map(({ seed, length }) => content(seed, length));
        const file = Buffer.concat([
          ...parts.map((part, i) => gzipSync(part, members[i].options)),
          Buffer.alloc(padding),
        ]);
        expect((await read(file, chunk)).equals(Buffer.concat(parts))).toBe(true);
      },
    ),
    { numRuns: 120 },
  );
});

test("noisy voxels of any type come back", async () => {
  const type = fc.constantFrom(Uint8Array, Int16Array, Float32Array, Float64Array);
  const chunkBytes = fc.constantFrom(5000, 2 ** 17);
  await fc.assert(
    fc.asyncProperty(fc.integer(), type, options, chunkBytes, async (seed, Type, options, chunk) => {
      const plain = voxels(seed, 100_000, Type);
      expect((await read(gzipSync(plain, options), chunk)).equals(plain)).toBe(true);
    }),
    { numRuns: 60 },
  );
});

test("any valid code is read as zlib reads it, also where the longest symbols follow each other", async () => {
  const block = fc.record({
    symbols: fc.constantFrom(0, 300, 6000),
    longest: fc.constantFrom(9, 11, 15),
    steep: fc.boolean(),
    matchPercent: fc.constantFrom(0, 5, 30, 90),
  });
  await fc.assert(
    fc.asyncProperty(fc.integer(), fc.array(block, { minLength: 2, maxLength: 4 }), async (seed, blocks) => {
      const { file, plain } = oddGzip(seed, blocks);
      expect(gunzipSync(file).equals(plain)).toBe(true);
      expect((await read(file)).equals(plain)).toBe(true);
    }),
    { numRuns: 60 },
  );
});

test("a file that is not gzip passes through", async () => {
  for (const length of [0, 1, 3000, 300_000]) {
    const plain = content(7, length).fill(1, 0, Math.min(length, 1));
    for (const chunk of [100, 2 ** 20]) expect((await read(plain, chunk)).equals(plain)).toBe(true);
  }
});

test("optional header fields are skipped", async () => {
  const head = Buffer.concat([
    Buffer.of(0x1f, 0x8b, 8, 0x1e, 0, 0, 0, 0, 0, 3, 0x10, 0x27),
    Buffer.alloc(10_000, 9),
    Buffer.from("name\0comment\0"),
  ]);
  const tail = trailerOf(Buffer.from("voxels"));
  const file = Buffer.concat([head, Buffer.from(Uint16Array.of(crc32(head)).buffer), deflateRawSync("voxels"), tail]);
  expect(gunzipSync(file).toString()).toBe("voxels");
  expect((await read(file)).toString()).toBe("voxels");
});

test("a file cut anywhere is refused", async () => {
  for (const level of [0, 1, 9]) {
    const file = gzipSync(content(3, 1500), { level });
    for (let length = 2; length < file.length; length++) {
      await expect(read(file.subarray(0, length))).rejects.toThrow(/scan\.nii\.gz is cut short/);
    }
  }
});

test("a damaged file is refused by name, or gives its true content", async () => {
  const small = fc.record({ seed: fc.integer(), length: fc.integer({ min: 1, max: 5000 }), options });
  const flips = fc.array(fc.tuple(fc.nat(), fc.integer({ min: 1, max: 255 })), { minLength: 1, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(small, flips, async ({ seed, length, options }, changes) => {
      const plain = content(seed, length);
      const file = gzipSync(plain, options);
      for (const [at, bits] of changes) file[2 + (at % (file.length - 2))] ^= bits;
      const outcome = await read(file).catch((error) => error);
      if (Buffer.isBuffer(outcome)) expect(outcome.equals(plain)).toBe(true);
      else expect(outcome).toMatchObject({ kind: "bad-input", message: expect.stringMatching(/^scan\.nii\.gz is /) });
    }),
    { numRuns: 2000 },
  );
});

test("damage or a cut deep in a long block is refused", async () => {
  const file = gzipSync(voxels(5, 20_000), { level: 1 });
  await fc.assert(
    fc.asyncProperty(fc.noBias(fc.integer({ min: 1000, max: file.length - 20 })), fc.nat(7), async (at, bit) => {
      await expect(read(file.subarray(0, at))).rejects.toThrow(/scan\.nii\.gz is cut short/);
      const damaged = Buffer.from(file);
      damaged[at] ^= 1 << bit;
      const outcome = await read(damaged).catch((error) => error);
      // A match of zeros may still be one of zeros.
      if (Buffer.isBuffer(outcome)) expect(outcome.equals(gunzipSync(file))).toBe(true);
      else expect(outcome).toMatchObject({ kind: "bad-input", message: expect.stringMatching(/^scan\.nii\.gz is /) });
    }),
    { numRuns: 500 },
  );
});

test("a match cannot reach back into an earlier file or member", async () => {
  const earlier = Buffer.from("what another subject's file held");
  const stream = deflateRawSync(earlier, { dictionary: earlier });
  const tail = trailerOf(earlier);
  const file = Buffer.concat([gzipSync(earlier), gzipSync("").subarray(0, 10), stream, tail]);
  await expect(read(file)).rejects.toThrow(/cannot be decoded/);
});

test("nor can a match deep in a long block", async () => {
  const blocks = [{ symbols: 5000, longest: 9, matchPercent: 5 }];
  const files = Array.from({ length: 30 }, (_, seed) => oddGzip(2 * seed, blocks, 500).file);
  const refused = [];
  for (const file of files) await promisify(gunzip)(file).catch(() => refused.push(file));
  expect(refused.length).toBeGreaterThan(10);
  for (const file of refused) await expect(read(file)).rejects.toThrow(/cannot be decoded/);
});

test("bytes after the last member are damage", async () => {
  await expect(read(Buffer.concat([gzipSync("voxels"), Buffer.from("<html>")]))).rejects.toThrow(
    /something else follows/,
  );
});

test("two files can be read in turn on one thread", async () => {
  const parts = [content(1, 600_000), content(2, 500_000)];
  expect((await Promise.all(parts.map((part) => read(gzipSync(part))))).map((got, i) => got.equals(parts[i]))).toEqual([
    true,
    true,
  ]);
});
