import { deflateSync } from "node:zlib";
import fc from "fast-check";
import { damaged, freeSurferSurface, gifti, outcome } from "../testing/files.js";
import { meshOf } from "../testing/meshes.js";
import { parseSurface } from "./surface.js";

const mesh = meshOf(
  [
    [0.1, 2, 3],
    [-4.5, 5, 6],
    [7, 8e-7, 9],
    [10, 11, -12],
  ],
  [
    [0, 1, 2],
    [3, 2, 1],
  ],
);
const rounded = { ...mesh, vertices: mesh.vertices.map(Math.fround) };
const parse = (file) => parseSurface(Buffer.from(file), "lh.white");
const changed = (key, at, value) => ({ ...mesh, [key]: [...mesh[key]].with(at, value) });
const withData = (xml, data) => xml.replace(/<Data>[^<]*/, `<Data>${data}`);
const ENCODINGS = ["ASCII", "Base64Binary", "GZipBase64Binary"];
const [text, plain, packed] = ENCODINGS.map((encoding) => gifti(mesh, { encoding }));

test("a FreeSurfer surface is read, and what follows it is ignored", () => {
  expect(parse(Buffer.concat([freeSurferSurface(mesh), Buffer.from("valid = 1\n\n")]))).toEqual(rounded);
});

test.each(ENCODINGS)("GIFTI as %s gives the same untransformed mesh in every order and byte order", (encoding) => {
  for (const endian of ["LittleEndian", "BigEndian"]) {
    for (const order of ["RowMajorOrder", "ColumnMajorOrder"]) {
      expect(parse(gifti(mesh, { encoding, endian, order }))).toEqual(rounded);
      expect(parse(gifti(mesh, { encoding, endian, order, types: ["Float64", "BigInt64"] }))).toEqual(mesh);
    }
  }
});

test("a byte order mark, comments, CDATA, wrapped lines and other arrays do not disturb GIFTI", () => {
  const extras = `<!-- <Data> --><MetaData><MD><Value><![CDATA[é <Data>]]></Value></MD></MetaData>
    <DataArray Intent="NIFTI_INTENT_SHAPE"><Data/></DataArray>`;
  const file = packed
    .replace(/<Data>(.{8})([^<]*)/, "<Data>\n<![CDATA[$1\r\n$2]]>")
    .replace("<DataArray", `${extras}$&`);
  expect(parse(`\uFEFF${file}`)).toEqual(rounded);
});

test.each([
  ["an empty file", "", /^bad-input lh.white: neither a FreeSurfer triangle surface nor GIFTI/],
  ["a surface cut in its header", freeSurferSurface(mesh).subarray(0, 25), /^bad-input .*cut short in its header/],
  ["a surface cut in its data", freeSurferSurface(mesh).subarray(0, -1), /need 102 bytes, and there are 101/],
  ["an absurd count", freeSurferSurface(mesh, [2 ** 31 - 1, 2]), /^too-large .*2147483647 vertices/],
  ["a negative count", freeSurferSurface(mesh, [4, -1]), /^bad-input .*-1 triangles/],
  ["an index out of range", freeSurferSurface(changed("triangles", 4, 4)), /triangle 1 names vertex 4, .* 0 to 3/],
  ["an infinite coordinate", freeSurferSurface(changed("vertices", 7, Infinity)), /vertex 2 has the coordinate Inf/],
  ["a negative index", gifti(changed("triangles", 0, -1)), /triangle 0 names vertex -1/],
  ["a fractional index", gifti(changed("triangles", 0, 0.5)), /triangle 0 names vertex 0.5/],
  ["an index that would wrap round", gifti(changed("triangles", 0, 2 ** 32)), /names vertex 4294967296/],
  ["other XML", "<html></html>", /^bad-input .*not GIFTI/],
  ["XML cut between elements", text.slice(0, -8), /^bad-input .*XML is damaged or cut short/],
  ["XML cut in its data", text.slice(0, -30), /^bad-input .*cut short inside/],
  ["GIFTI that is no surface", text.replace("POINTSET", "SHAPE"), /0 NIFTI_INTENT_POINTSET arrays/],
  ["GIFTI with two sets of points", text.replace("TRIANGLE", "POINTSET"), /2 NIFTI_INTENT_POINTSET arrays/],
  ["an absurd Dim0", text.replace('Dim0="4"', 'Dim0="99999999999"'), /^too-large /],
  ["a Dim1 other than 3", text.replace('Dim1="3"', 'Dim1="4"'), /POINTSET array: .*Dim1 is "4"/],
  ["too few values", text.replace('Dim0="4"', 'Dim0="5"'), /12 of the 15 values/],
  ["too many values", text.replace('Dim0="2"', 'Dim0="1"'), /TRIANGLE array: .*more than the 3 values/],
  ["a word among the values", withData(text, "1 x"), /value 1 is "x"/],
  ["too few bytes", withData(plain, "AAAA"), /3 bytes, and its 12 values need 48/],
  ["a stray character in Base64", plain.replace("<Data>", "<Data>!"), /Base64 holds "!"/],
  ["data in another file", text.replace("ASCII", "ExternalFileBinary"), /Encoding is "ExternalFileBinary"/],
  ["binary data of unknown byte order", plain.replace(' Endian="LittleEndian"', ""), /Endian is missing/],
  ["a decompression bomb", withData(packed, deflateSync(Buffer.alloc(2 ** 24)).toString("base64")), /^too-large /],
  ["a flood of elements", `<GIFTI>${"<a/>".repeat(2 ** 20)}</GIFTI>`, /^too-large .*4 MiB of XML/],
  ["an entity", withData(text, "&a;").replace('SYSTEM "gifti.dtd"', '[<!ENTITY a "1">]'), /value 0 is "&a;"/],
])("%s is refused", (_, file, message) => {
  expect(outcome(() => parse(file)).refusal).toMatch(message);
});

test("any damage gives a sound mesh or a refusal that names the file", () => {
  const files = [freeSurferSurface(mesh), text, plain, packed].map((file) => damaged(Buffer.from(file)));
  fc.assert(
    fc.property(fc.oneof(...files), (bytes) => {
      const { value, refusal } = outcome(() => parse(bytes));
      if (refusal !== undefined) return /^(bad-input|too-large) lh\.white: /.test(refusal);
      const { vertices, triangles } = value;
      return vertices.every(Number.isFinite) && triangles.every((index) => index >= 0 && index < vertices.length / 3);
    }),
    { numRuns: 2000 },
  );
});
