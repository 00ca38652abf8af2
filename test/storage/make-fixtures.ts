/**
 * Makes the stores of a new format version, after a build: `node scripts/run-ts.js test/storage/make-fixtures.ts 2`.
 * Those of earlier versions are never made again, since they stand for the files that users have.
 */
import { execFileSync } from "node:child_process";
import { constants, copyFileSync, cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { Readable } from "node:stream";
import { Axes, encodeNumbers, ElementState, resultParts, WriteRequest } from "@fornix/contracts";
import { anyPath } from "@fornix/io/files";
import { niftiHeaderBytes } from "@fornix/images";
import { createStorage } from "@fornix/storage";
import { stringify } from "yaml";

const version = process.argv[2];
const folder = mkdtempSync(join(tmpdir(), "fornix-fixture-"));
const space = "MNI152NLin6Asym";
const call = { signal: new AbortController().signal };

/** Three voxels, one for each parcel. */
function writeImage(name, volumes) {
  const grid = { shape: [3, 1, 1], affine: [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0] };
  const content = [niftiHeaderBytes(grid, volumes.length, 2), encodeNumbers(Float32Array.from(volumes.flat()))];
  writeFileSync(join(folder, name), Buffer.concat(content));
}

mkdirSync(join(folder, "study"));
writeImage("atlas.nii", [[1, 2, 3]]);
for (const s of [1, 2]) {
  const volumes = [
    [1, 1, -1],
    [-1, 1, 1],
    [1, -1, -1],
    [-1, -1, 1],
  ];
  writeImage(
    `study/sub-0${s}_bold.nii`,
    volumes.map((volume) => volume.map((value) => 100 * s + value)),
  );
  writeImage(`study/sub-0${s}_gm.nii`, [[s / 4, s / 8, NaN]]);
}
for (const type of ["bold", "gm"]) writeFileSync(join(folder, `study/sub-03_${type}.nii`), "no image");

const pipeline = {
  register: { parcellations: [{ name: "Three", path: "atlas.nii", labels: ["A", "B", "Cé"], space }] },
  datagrabber: {
    kind: "PatternDataGrabber",
    datadir: "study",
    types: ["BOLD", "VBM_GM"],
    replacements: ["subject"],
    patterns: { BOLD: { pattern: "{subject}_bold.nii", space }, VBM_GM: { pattern: "{subject}_gm.nii", space } },
  },
  markers: [
    { kind: "ParcelAggregation", name: "mean", parcellation: "Three" },
    { kind: "FunctionalConnectivityParcels", name: "fc", parcellation: "Three", conn_method: "correlation" },
    { kind: "PreprocessedImage", name: "clean", on: "BOLD" },
  ],
};

/** The two kinds that those markers do not give, an annotation, and a step's array. */
function otherKinds(storage) {
  const names = { columns: ["A", "B"], rows: ["x"] };
  const results = [
    {
      feature: "series_2d",
      axes: Axes.create({ kind: "RESULT_KIND_TIMESERIES_2D", ...names }),
      shape: [2, 1, 2],
      values: Float64Array.of(1, 2, 3, 4),
      annotations: [{ name: "onset", values: ["0.5", "8"], numeric: true }],
    },
    {
      feature: "table",
      axes: Axes.create({ kind: "RESULT_KIND_SCALAR_TABLE", rowAxis: "eigenvalue", ...names }),
      shape: [1, 2],
      values: Float64Array.of(5, 6),
    },
  ];
  const record = {
    outcome: { element: { entities: [{ key: "subject", value: "sub-01" }] }, state: ElementState.STORED },
    features: results.map(({ feature }, i) => ({ id: `f${i}`, name: feature })),
    trace: { steps: [{ arrays: [{ name: "design", shape: [2], values: encodeNumbers(Float64Array.of(0.1, NaN)) }] }] },
  };
  const parts = results.flatMap((result) => [...resultParts({ ...result, coverage: [] })]);
  return [WriteRequest.create({ storage, record }), ...parts.map((result) => WriteRequest.create({ result }))];
}

const keep = (path, name) => copyFileSync(path, join("test/storage/fixtures", name), constants.COPYFILE_EXCL);

for (const [kind, suffix] of Object.entries({ HDF5FeatureStorage: "hdf5", SQLiteFeatureStorage: "sqlite" })) {
  const name = `version-${version}.${suffix}`;
  const parameters = { uri: name, single_output: true };
  writeFileSync(join(folder, "pipeline.yaml"), stringify({ ...pipeline, storage: { kind, ...parameters } }));
  try {
    execFileSync(process.execPath, [resolve("dist/fornix.js"), "run", "pipeline.yaml"], { cwd: folder });
  } catch (error) {
    // sub-03 is meant to fail.
    if (error.status !== 1) throw error;
  }
  const storage = { kind, parameters: { ...parameters, uri: join(folder, name) } };
  const service = createStorage(anyPath);
  await service.write(Readable.from(otherKinds(storage)), call);
  const parts = join(folder, `.${name}.fornix/parts`);
  if (suffix === "hdf5") keep(join(parts, readdirSync(parts)[0]), `version-${version}.part`);
  await service.commit({ storage }, call);
  keep(join(folder, name), name);
  cpSync(join(folder, `${name}.images`), `test/storage/fixtures/${name}.images`, { recursive: true });
}
rmSync(folder, { recursive: true });
