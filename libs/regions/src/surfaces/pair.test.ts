import { gzipSync } from "node:zlib";
import { defineMaps, defineMask, defineParcellation, parcelNumbers } from "../index.js";
import { annot, curv, giftiValues } from "../testing/surface-files.js";

const pair = (left, right, names = ["a", "b"]) => ({
  name: "Pair",
  space: "fsLR",
  hemispheres: true,
  files: [left, right].map((content, side) => ({ name: names[side], content: Buffer.from(content) })),
});

/** The names, and each vertex's parcel by name. */
async function parcels(entry, labels = undefined) {
  const { region } = await defineParcellation(entry, labels && { ...labels, origin: "labels.tsv" });
  const names = region.labels.map(({ name }) => name);
  return [names, Array.from((await parcelNumbers(region)).values, (number) => names[number - 1] ?? "").join()];
}

const TABLE = { 0: "unknown", 1: "front", 2: "back", 3: "absent", 4: "Background+Wall", 5: "one" };
const KEYS = [
  [2, 0, 1, 4, 9, 5],
  [1, 1, 0, 2],
];
const EXPECTED = [
  ["lh_front", "lh_back", "one", "rh_front", "rh_back"],
  "lh_back,,lh_front,,,one,rh_front,rh_front,,rh_back",
];

test.each([1, 2])(
  "annotations with a table of version %d lose their background, and share names by side",
  async (version) => {
    expect(await parcels(pair(...KEYS.map((keys) => annot(keys, TABLE, version))))).toEqual(EXPECTED);
  },
);

test("an annotation's first entry is a parcel unless its name says otherwise, and indices may skip", async () => {
  const files = [annot([7, 0, 3], { 0: "first", 3: "Unknown", 7: "größe" }), annot([40, 40], { 40: "last" })];
  expect(await parcels(pair(...files))).toEqual([["first", "größe", "last"], "größe,first,,last,last"]);
});

test("GIFTI's background is key 0 whatever its name, and a name counts as shared only if it occurs twice", async () => {
  const names = { 0: "wall", 2: "unknown", 10: "A &amp; &#233;", 11: "<![CDATA[<größe> &amp;]]>" };
  const files = [giftiValues([[10, 0, 2]], { names }), gzipSync(giftiValues([[11, 12, 0]], { names }))];
  expect(await parcels(pair(...files))).toEqual([
    ["unknown", "A & é", "<größe> &amp;", "12"],
    "A & é,,unknown,<größe> &amp;,12,",
  ]);
});

test("the user's labels go by key in both hemispheres, or in order as a list", async () => {
  const entry = pair(curv([2, 1, 0]), giftiValues([[0, 3, 1]]));
  const labels = ["x", "y", "z"].map((name, i) => ({ name, value: i + 1 }));
  expect((await parcels(entry))[0]).toEqual(["lh_1", "2", "rh_1", "3"]);
  expect((await parcels(entry, { kind: "values", labels }))[1]).toBe("y,lh_x,,,z,rh_x");
  expect((await parcels(entry, { kind: "names", names: ["p", "q", "r", "s"] }))[1]).toBe("q,p,,,s,r");
  await expect(parcels(entry, { kind: "names", names: ["p"] })).rejects.toThrow("1 name, but a and b has 4 parcels");
});

const [ones, other] = [giftiValues([[1, 1]]), giftiValues([[1, 2]])];

test.each([
  ["metadata", pair(giftiValues([[1]], { structure: "CortexRight" }), ones), /a is given as the left .*CortexRight/],
  ["FreeSurfer's name", pair(ones, other, ["x/rh.a.gii", "x/lh.a.gii"]), /rh.a.gii is given as the left/],
  ["a BIDS name", pair(ones, other, ["hemi-L_a.gii", "b_hemi-L_a.gii"]), /b_hemi-L_a.gii is given as the right/],
  ["one file for both", pair(ones, ones, ["a", "a"]), /a is given as both/],
])("the wrong hemisphere is known by %s", async (_, entry, message) => {
  for (const define of [defineParcellation, defineMaps, defineMask])
    await expect(define(entry, undefined)).rejects.toThrow(message);
});

test.each([
  [defineParcellation, pair(curv([0.5, 1]), ones), /a is not a parcellation: it holds 0.5/],
  [defineParcellation, pair(curv([0, 0]), curv([0, 0])), /no parcel/],
  [defineMaps, pair(giftiValues([[1], [2]]), ones), /a has 2 volumes, but b has 1/],
  [defineMask, pair(curv([0, 0]), curv([0, 0])), /a and b is empty/],
])("unfit files are refused by name (%#)", async (define, entry, message) => {
  await expect(define(entry, undefined)).rejects.toThrow(message);
});

test("an annotation that is cut short anywhere is bad input", async () => {
  const whole = annot(KEYS[1], { 1: "a", 2: "b" });
  for (let length = 0; length < whole.length; length++) {
    const entry = pair(whole.subarray(0, length), whole, ["lh.a.annot", "rh.a.annot"]);
    await expect(parcels(entry)).rejects.toMatchObject({
      kind: "bad-input",
      message: expect.stringContaining("lh.a.annot"),
    });
  }
});
