import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { digestOfValue, fileSource, readWhole, replaceFile, withinRoots } from "./index.js";

let top;
beforeEach(() => (top = mkdtempSync(join(tmpdir(), "fornix-files-"))));
afterEach(() => rmSync(top, { recursive: true }));

describe("a guard of roots", () => {
  let guard;
  beforeEach(() => {
    for (const folder of ["lab", "lab-other"]) mkdirSync(join(top, folder));
    guard = withinRoots([join(top, "lab")]);
  });
  const expectDenied = (path) => expect(() => guard(path)).toThrow(expect.objectContaining({ kind: "denied" }));

  test("lets through what is inside, whether or not it exists yet", () => {
    for (const path of ["lab", "lab/new/file"]) expect(guard(join(top, path))).toBe(join(top, path));
  });

  test("refuses a neighbour with a longer name, a way up, and a relative path", () => {
    for (const path of [`${top}/lab-other/file`, `${top}/lab/../file`, `${top}/lab/new/../../file`, "file"]) {
      expectDenied(path);
    }
  });

  test("checks a link by where it leads, even if nothing is there yet", () => {
    symlinkSync("../lab-other", join(top, "lab/folder"));
    symlinkSync("../lab-other/absent", join(top, "lab/dangling"));
    symlinkSync("lab", join(top, "inwards"));
    for (const path of ["folder/file", "folder/../file", "dangling"]) expectDenied(`${top}/lab/${path}`);
    expect(() => guard(join(top, "inwards/file"))).not.toThrow();
  });

  test("ends a loop of links", () => {
    symlinkSync("loop", join(top, "lab/loop"));
    expect(() => guard(join(top, "lab/loop"))).toThrow(/loop/);
  });
});

test("a replacement that fails leaves the old file, and nothing beside it", async () => {
  const path = join(top, "store");
  writeFileSync(path, "old");
  const failing = (temporary) => {
    writeFileSync(temporary, "half");
    throw new Error("The disk is full.");
  };
  await expect(replaceFile(path, failing)).rejects.toThrow(/disk is full/);
  expect([readdirSync(top), readFileSync(path, "utf8")]).toEqual([["store"], "old"]);
  await replaceFile(path, (temporary) => writeFileSync(temporary, "new"));
  expect([readdirSync(top), readFileSync(path, "utf8")]).toEqual([["store"], "new"]);
});

test("a file's digest is its SHA-256", () => {
  const path = join(top, "abc");
  writeFileSync(path, "abc");
  const digests = [];
  readWhole(fileSource(path, (digest) => digests.push(digest)));
  // The first example of FIPS 180.
  const sha256 = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
  expect(digests).toEqual([{ path, sha256, size: 3 }]);
});

test("a value's digest ignores the order of keys and a new parameter that is null", () => {
  expect(digestOfValue({ a: 1, b: { c: 2, added: null } })).toBe(digestOfValue({ b: { c: 2 }, a: 1 }));
  expect(digestOfValue({ a: [1, null] })).not.toBe(digestOfValue({ a: [null, 1] }));
});
