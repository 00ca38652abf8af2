import { spawnSync } from "node:child_process";
import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { FORMAT_VERSION as HDF5_VERSION } from "../../services/storage/src/hdf5/layout.js";
import { installCommand } from "../../services/storage/src/sqlite/native.js";
import { FORMAT_VERSION as SQLITE_VERSION } from "../../services/storage/src/sqlite/layout.js";
import { HDF5, SQLITE, storageOf } from "../../services/storage/src/testing/client.js";
import { workspaceOf } from "../../services/storage/src/workspace.js";
import { ROOT } from "../support/command.js";
import { requestFor } from "../support/embedded.js";
import { scratch, smallStudy } from "../support/study.js";
import { expectWhole, fixtures } from "./whole-fixture.js";

test("each format has a store of each of its versions", () => {
  expect([fixtures(".hdf5").length, fixtures(".sqlite").length]).toEqual([HDF5_VERSION, SQLITE_VERSION]);
});

test.each([...fixtures(".hdf5"), ...fixtures(".sqlite")])("%s is read whole", expectWhole);

test.each(fixtures(".part"))("%s, left by an interrupted run, is taken into the store", async (path) => {
  const store = storageOf(HDF5);
  cpSync(path, join(workspaceOf(store.uri).parts, "1.part"));
  await store.commit();
  expect(await store.values()).toEqual({ series_2d: { "sub-01": [1, 2, 3, 4] }, table: { "sub-01": [5, 6] } });
});

test("without sqlite3 the bundle uses WebAssembly, and says how to install the native build if that is asked for", () => {
  const project = scratch();
  const installed = join(project, "node_modules/fornix");
  cpSync(`${ROOT}dist`, join(installed, "dist"), { recursive: true });
  cpSync(`${ROOT}package.json`, join(installed, "package.json"));
  symlinkSync(`${ROOT}node_modules/node-sqlite3-wasm`, join(project, "node_modules/node-sqlite3-wasm"));
  const { folder, pipeline } = smallStudy();
  requestFor(folder, pipeline({ storage: { kind: SQLITE, uri: "f.sqlite", single_output: true } }));
  const command = (FORNIX_SQLITE, ...args) =>
    spawnSync(process.execPath, [join(installed, "dist/fornix.js"), ...args], {
      cwd: folder,
      env: { ...process.env, NODE_PATH: "", FORNIX_SQLITE },
      encoding: "utf8",
    });
  expect(command("native", "run", "pipeline.yaml")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(`sqlite3, which is not installed. Run \`npm install sqlite3@6\` in ${project},`),
  });
  expect(command("", "run", "pipeline.yaml")).toMatchObject({ status: 0 });
  expect(command("", "wtf").stdout).toContain("sqlite: WebAssembly (node-sqlite3-wasm); sqlite3 is not installed");
});

test.each([
  ["/usr/local/lib/node_modules/fornix/dist/chunk.js", "`npm install --global sqlite3@6`"],
  ["/home/me/fornix/dist/chunk.js", "`npm run sqlite` in /home/me/fornix"],
])("for %s the remedy is %s", (file, remedy) => expect(installCommand(file)).toBe(remedy));
