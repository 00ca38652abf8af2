/** An image feature, from a server: by the JSON API, the commands and the library. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import tar from "tar-stream";
import { fornix, ROOT } from "../support/command.js";
import { scratch, write } from "../support/study.js";
import { ask, serveWeb, study } from "./support.js";

const FEATURE = "BOLD_clean_image";
const { folder, text } = study(["sub-1", "sub-2", "sub-3"]);
const store = join(folder, "features.hdf5");
const markers =
  "{ kind: PreprocessedImage, name: clean }\n  - { kind: ParcelAggregation, name: m, parcellation: Slabs }";
let server, run;
const api = (path, body = undefined) => ask(`${server.url}api/v1/${path}`, { body });

async function ran(elements) {
  const { json } = await api("runs", { text: text({ marker: markers }), elements });
  return (await api(`runs/${json.id}/events`)).events.at(-1).run;
}

beforeAll(async () => {
  server = await serveWeb([folder]);
  await ran([["sub-2"]]);
  run = await ran([["sub-1"], ["sub-3"]]);
});

async function unpack(bytes) {
  const files = {};
  for await (const entry of Readable.from([bytes]).pipe(tar.extract())) files[entry.header.name] = await buffer(entry);
  return files;
}

test("a run's stack has its own elements, and is the same by the API and by both commands", async () => {
  expect(run.features.map(({ image }) => image)).toEqual([true, undefined]);
  const { bytes, headers } = await api(`runs/${run.id}/stack?feature=${FEATURE}`);
  expect(headers["content-disposition"]).toContain(`"${FEATURE}.tar"`);
  const files = await unpack(bytes);
  expect(Object.keys(files)).toEqual([".nii.gz", "_mask.nii.gz", ".tsv"].map((ending) => FEATURE + ending));
  expect(`${files[`${FEATURE}.tsv`]}`).toBe(`subject\tmap\n${"sub-1\timage\n".repeat(2)}${"sub-3\timage\n".repeat(2)}`);
  const image = gunzipSync(files[`${FEATURE}.nii.gz`]);
  // Its number of volumes, and its last voxel: 10 i + t.
  expect([image.readInt16LE(48), image.readFloatLE(image.length - 4)]).toEqual([4, 51]);

  const cwd = scratch();
  const exclude = ["--exclude", write(cwd, "odd.txt", "sub-2\n")];
  for (const [i, command] of [
    ["runs", "results", run.id],
    ["export", store, ...exclude],
  ].entries()) {
    const flags = ["--feature", FEATURE, "--gateway", server.address, "-o", `${i}.nii`];
    expect(await fornix([...command, ...flags], { cwd })).toMatchObject({ status: 0 });
    expect(readFileSync(join(cwd, `${i}.nii`)).equals(image)).toBe(true);
  }
});

test("an image has no table, and a table no stack", async () => {
  const refusal = (end) => ({ status: 400, text: expect.stringContaining(`runs/${run.id}/${end}`) });
  expect(await api(`runs/${run.id}/table?feature=${FEATURE}`)).toMatchObject(refusal("stack"));
  expect(await api(`runs/${run.id}/stack?feature=BOLD_m_aggregation`)).toMatchObject(refusal("table"));
});

test.each([
  [["--transform", "degree"], "--transform is for tables"],
  [["--participants", "all.tsv"], "all.tsv is the participants' table"],
])("the command refuses %j for a stack", async (flags, message) => {
  const said = await fornix(["export", store, "-o", "all.nii.gz", ...flags], { cwd: scratch() });
  expect(said).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
});

test("the library reads the values that its file holds", () => {
  const script = `import { listFeatures, readFeature, readImage } from "fornix";
const [store, name] = process.argv.slice(1);
const { kind } = (await listFeatures(store)).find((feature) => feature.name === name);
for await (const { values, image } of readFeature(store, name)) {
  const file = await readImage(image.files[0]);
  const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
  console.log(kind, values.get(3, 0, 0, 1), same([values.shape, image.affine, image.repetitionTime], [file.data.shape, file.affine, file.repetitionTime]));
}`;
  const printed = execFileSync(process.execPath, ["--input-type=module", "-e", script, store, FEATURE], { cwd: ROOT });
  expect(`${printed}`).toBe("image 31 true\n".repeat(3));
});
