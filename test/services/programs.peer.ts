/** Outside programs, and the processes and threads that start them. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { build } from "esbuild";
import { fornix, ROOT, start } from "../support/command.js";
import { expectClose, readStore } from "../support/embedded.js";
import { isAlive, standIns, until } from "../support/stand-ins.js";
import { scratch, smallStudy } from "../support/study.js";
import { saved, SUSAN } from "./support.js";

test("a program and its files go even when fornix is killed outright", async () => {
  const { fault, hanging: started, onPath } = standIns();
  fault("susan", "hang");
  const { child } = start(["run", saved(smallStudy(), SUSAN)], { env: onPath });
  const { ids, folder } = await started();
  child.kill("SIGKILL");
  await until(() => !ids.some(isAlive) && !existsSync(folder));
});

test("a program and its files go even when their thread is terminated", async () => {
  const { fault, hanging: started, onPath } = standIns();
  fault("susan", "hang");
  const scratchFolder = scratch();
  const contents = `
    import { createTraceRecorder } from "@fornix/contracts";
    import { openProgramSession } from "./libs/programs/src/session.ts";
    const site = { signal: new AbortController().signal, recorder: createTraceRecorder(), bufferLimits: ${JSON.stringify({ scratchFolder })} };
    openProgramSession(site).run("susan", []);`;
  const outfile = join(scratchFolder, "thread.mjs");
  await build({
    stdin: { contents, resolveDir: ROOT },
    outfile,
    bundle: true,
    platform: "node",
    format: "esm",
    mainFields: ["module", "main"],
    external: ["h5wasm"],
    tsconfig: join(ROOT, "tsconfig.json"),
    logLevel: "error",
  });
  const worker = new Worker(outfile, { env: onPath });
  const { ids, folder } = await started();
  await worker.terminate();
  await until(() => !ids.some(isAlive) && !existsSync(folder));
});

test("markers are computed by a separate process that has their program, and the provenance says so", async () => {
  const study = smallStudy({ volumes: 4 });
  const flags = ["--listen", "127.0.0.1:0", "--root", study.folder];
  const backEnd = start(["serve", "markers", "preprocessing", "datagrabber", ...flags], { env: standIns().onPath });
  const [, address] = await backEnd.printed(/listening on (\S+)\n/);
  const markers = ["builtin", "afni"].map((using) => ({
    kind: "ReHoParcels",
    name: using,
    parcellation: "Slabs",
    using,
  }));
  const ran = await fornix(["run", saved(study, { markers })], {
    env: { PATH: "", FORNIX_CONNECT: `markers.afni=${address}` },
  });
  backEnd.child.kill();
  expect(ran).toMatchObject({ status: 0 });
  const store = join(study.folder, "out/features.hdf5");
  const { BOLD_afni_reho, BOLD_builtin_reho } = await readStore(store);
  expectClose(BOLD_afni_reho.values["sub-01"], BOLD_builtin_reho.values["sub-01"]);
  const { stdout } = await fornix(["provenance", store, "--json"]);
  for (const fact of ["markers.afni", "3dReHo", "AFNI_26.2.03"]) expect(stdout).toContain(fact);
});
