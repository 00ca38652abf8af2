import { mkdtempSync, readdirSync, rmSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { anyPath, readWhole, withinRoots } from "@fornix/io/files";
import { rememberingSource } from "@fornix/io/downloads";
import { digestFiles } from "./digests.js";

// From FIPS 180-2.
const ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
const MARK = "0".repeat(64);
const CACHE = process.env.FORNIX_CACHE;

let folder;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "fornix-test-"));
  process.env.FORNIX_CACHE = join(folder, "cache");
});
afterEach(() => {
  rmSync(folder, { recursive: true });
  process.env.FORNIX_CACHE = CACHE;
});

async function settledFile(name, content) {
  writeFileSync(join(folder, name), content);
  utimesSync(join(folder, name), 1e9, 1e9);
  await sleep(40);
  return join(folder, name);
}
const partsOf = async (path, known = [], guard = anyPath) =>
  (await digestFiles({ paths: [path], known }, guard, new AbortController())).files[0].parts;
const digestOf = async (path, known = []) => (await partsOf(path, known))[0].sha256;

/** Replaces what is remembered, so that an answer shows whether it came from there or from the file. */
function markMemos(content = MARK) {
  const memos = readdirSync(join(folder, "cache"), { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  for (const { parentPath, name } of memos) writeFileSync(join(parentPath, name), content);
}

test("a file that was read for its voxels is not read again for its digest", async () => {
  const path = await settledFile("bold.nii", "abc");
  readWhole(rememberingSource(path, () => undefined));
  markMemos();
  expect(await digestOf(path)).toBe(MARK);
});

test("a rewritten file is read again, though its size and time of modification are the same", async () => {
  const path = await settledFile("bold.nii", "xyz");
  await digestOf(path);
  expect(await digestOf(await settledFile("bold.nii", "abc"))).toBe(ABC);
});

test("a damaged or unwritable cache costs only a reading", async () => {
  const path = await settledFile("bold.nii", "abc");
  await digestOf(path);
  markMemos("ba78");
  expect(await digestOf(path)).toBe(ABC);
  process.env.FORNIX_CACHE = path;
  expect(await digestOf(path)).toBe(ABC);
});

test("a caller's word for a digest is not remembered", async () => {
  const path = await settledFile("bold.nii", "abc");
  expect([await digestOf(path, [{ path, sha256: MARK, size: 3 }]), await digestOf(path)]).toEqual([MARK, ABC]);
});

test("an image pair is both its files", async () => {
  await settledFile("bold.img", "abc");
  expect(await partsOf(await settledFile("bold.hdr", ""))).toMatchObject([{ size: 0 }, { size: 3, sha256: ABC }]);
});

test("an annexed file without its content is told by its key", async () => {
  symlinkSync(".git/annex/objects/aa/bb/MD5E-s3--90.nii/MD5E-s3--90.nii", join(folder, "bold.nii"));
  expect(await partsOf(join(folder, "bold.nii"))).toMatchObject([{ sha256: "", annexKey: "MD5E-s3--90.nii" }]);
});

test("a file outside the roots is refused, and a missing one is named", async () => {
  const path = await settledFile("bold.nii", "abc");
  await expect(partsOf(path, [], withinRoots([join(folder, "cache")]))).rejects.toMatchObject({ kind: "denied" });
  await expect(partsOf(`${path}.gz`)).rejects.toThrow(/bold.nii.gz: it does not exist/);
});
