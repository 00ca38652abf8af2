import { gzipSync } from "node:zlib";
import { openImageFiles } from "./index.js";
import { nifti, refusalOf, sourceOf } from "./testing/files.js";

const bytesOf = (start) => Buffer.concat([Buffer.from(start, "latin1")], 2000);
const int32s = (...numbers) => Buffer.from(Int32Array.from(numbers).buffer).swap32();
const refusal = (bytes, name) => refusalOf(() => openImageFiles([sourceOf(bytes, Infinity, name)]));
const BLAME = /damaged|cut short|again/;

test.each([
  [/MINC.*mnc2nii/, bytesOf("CDF\x01")],
  [/MINC 2/, bytesOf("\x89HDF\r\n\x1a\n")],
  [/NRRD/, bytesOf("NRRD0004\n")],
  [/MetaImage/, bytesOf("ObjectType = Image\n")],
  [/DICOM.*dcm2niix/, bytesOf(`${"\0".repeat(128)}DICM`)],
  [/AFNI.*3dAFNItoNIFTI/, Buffer.from("\ntype = string-attribute\nname = TYPESTRING")],
  [/GIFTI/, Buffer.from('\ufeff<?xml version="1.0"?>\n<!DOCTYPE GIFTI SYSTEM "gifti.dtd">')],
  [/annotation/, int32s(163842, 0, 77, 1, 78, 2, 77)],
  [/annotation/, int32s(10242, 0, 77, 1, 78, 2, 77)],
  [/FreeSurfer surface, not/, bytesOf("\xff\xff\xfecreated by")],
  [/mri_surf2vol/, Buffer.concat([Buffer.of(255, 255, 255), int32s(10242, 20480, 1)])],
  [/mri_surf2vol/, nifti({ dim: [3, -1, 1, 1] })],
  [/PAR\/REC/, Buffer.from("# === DATA DESCRIPTION FILE ===")],
  [/MRtrix.*mrconvert/, bytesOf("mrtrix image\ndim: 1,2,3\n")],
  [/web page/, Buffer.from('\n<?xml version="1.0"?><!-- c -->\n<!DOCTYPE HTML><title>Log in</title>')],
  [/datalad get/, Buffer.from("../../.git/annex/objects/Xx/Yy/MD5E-s1--0.nii")],
  [/git lfs pull/, Buffer.from("version https://git-lfs.github.com/spec/v1\n")],
  [/ZIP/, bytesOf("PK\x03\x04")],
  [/tar -xf/, bytesOf(`${"a".padEnd(257, "\0")}ustar`)],
  [/bzip2/, bytesOf("BZh9")],
  [/is text/, Buffer.from("index\tname\n1\tA\n")],
  [/Analyze/, nifti().fill(0, 344, 348)],
  [/RGB/, nifti({ datatype: 128 })],
])("%s is told from the content, gzipped or not, and not called damaged", async (message, bytes) => {
  for (const content of [bytes, gzipSync(bytes)]) {
    const said = await refusal(content, "a.nii.gz");
    expect(said).toMatch(/^bad-input a\.nii\.gz /);
    expect(said).toMatch(message);
    expect(said).not.toMatch(BLAME);
  }
});

test.each([
  ["a+tlrc.BRIK.gz", /AFNI/],
  ["a.REC", /PAR\/REC/],
  ["a.dcm", /DICOM/],
])("%s has no signature and is told by its name, even if it starts as an image does", async (name, message) => {
  for (const first of [0, 1, 348]) {
    const said = await refusal(Buffer.concat([int32s(first)], 2000), name);
    expect(said).toMatch(message);
    expect(said).not.toMatch(BLAME);
  }
});

test("an unknown format is to be copied again only if its name promises an image", async () => {
  expect(await refusal(Buffer.alloc(999), "a.xyz")).toMatch(/convert it to NIfTI\.$/);
  expect(await refusal(Buffer.alloc(999), "a.nii")).toMatch(/else copy or download it again/);
});

test("a NIfTI image is read under any name", async () => {
  expect(await refusal(nifti(), "a.mnc")).toBeUndefined();
});
