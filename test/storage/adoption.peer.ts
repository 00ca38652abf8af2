/** Completes the cohorts that junifer began, and reads them as junifer does. */
import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { ROOT } from "../support/command.js";
import { scratch, SPACE } from "../support/study.js";
import { statesOf, watchedStudy } from "../support/upkeep.js";

const FILES = join(process.env.FORNIX_TEST_DATA, "junifer-files");
const PYTHON = process.env.PYTHON ?? "/usr/bin/python3";

test.each(["hdf5_single", "hdf5_single_0.0.7", "hdf5_multi", "sqlite_single", "sqlite_multi"])("%s", async (name) => {
  const [format, folder] = [name.split("_")[0], scratch()];
  cpSync(join(FILES, name), join(folder, "out"), { recursive: true });
  for (const path of ["", ...readdirSync(join(folder, "out"))]) chmodSync(join(folder, "out", path), 0o700);
  const { datagrabber, markers, storage } = parse(readFileSync(join(FILES, "recipe", `${name}.yaml`), "utf8"));
  const uri = join(folder, `out/features.${format}`);
  const atlas = { name: "Tiny3", path: join(FILES, "recipe/atlas.nii.gz"), labels: ["A", "B", "Cé"], space: SPACE };
  const pipeline = {
    register: { parcellations: [atlas] },
    datagrabber: { ...datagrabber, datadir: join(FILES, "recipe/data") },
    markers: markers.filter(({ kind }) => kind !== "Kinds"),
    storage: { ...storage, uri },
  };
  const { call } = watchedStudy({ subjects: [] });
  expect((await call("run", pipeline, { adopt: true })).summary).toMatchObject({ succeeded: 6, upToDate: 3 });
  expect(Object.values(statesOf(await call("collectResults", pipeline)))).toEqual(Array(6).fill("stored"));

  const text = execFileSync(PYTHON, [`${ROOT}test/storage/junifer_reader.py`, format, uri], { encoding: "utf8" });
  const tables = JSON.parse(text);
  for (const { name: feature, columns, index, data } of Object.values(
    JSON.parse(readFileSync(`${uri}.read_df.json`, "utf8")),
  )) {
    const { rows } = tables[feature];
    expect(tables[feature].columns).toEqual(columns);
    expect(rows).toEqual(expect.arrayContaining(data.map((values, i) => [...index[i], ...values])));
    expect(new Set(rows.map((row) => row.slice(0, 2).join())).size).toBe(feature.includes("kinds") ? 3 : 6);
  }
  expect(readFileSync(`${uri}.junifer-backup`)).toEqual(readFileSync(join(FILES, name, `features.${format}`)));
});
