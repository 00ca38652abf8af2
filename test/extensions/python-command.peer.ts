/** Python modules through the built command: processes, provenance, queued jobs and servers. */
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { stringify } from "yaml";
import { fornix, ROOT, start } from "../support/command.js";
import { readStore } from "../support/embedded.js";
import { scratch, smallStudy, write } from "../support/study.js";

const subjects = ["sub-01", "sub-02"];
const { folder, pipeline } = smallStudy({ subjects, volumes: 4, bold: (i, _j, _k, t) => 1 + i + t });
const installed = scratch();
write(installed, "fornix/__init__.py", "raise RuntimeError('Another version was imported.')");
const env = { FORNIX_OFFLINE: "1", FORNIX_PYTHON: "/usr/bin/python3", PYTHONPATH: installed };
const options = { cwd: folder, env };

const CODE = `import os, pathlib, subprocess, time
from fornix import measure
import factor

print("Imported.")

@measure(kind="Last", over="parcels", outputs={"last": "vector"})
def last(series):
    if meeting := os.environ.get("MEETING"):
        pathlib.Path(meeting, str(os.getpid())).touch()
        while len(os.listdir(meeting)) < 2:
            time.sleep(0.05)
    if os.environ.get("HANG"):
        subprocess.Popen(["sleep", "100"])
        print(f"Hanging in group {os.getpgrp()}.")
        sum(range(10**11))
    return factor.FACTOR * series[-1]
`;
write(folder, "lab.py", CODE);
write(folder, "factor.py", "FACTOR = 2");

function save(name, parts = {}) {
  const storage = { ...pipeline().storage, uri: `${name}.hdf5` };
  const markers = [{ kind: "Last", parcellation: "Slabs" }];
  return write(folder, `${name}.yaml`, stringify(pipeline({ with: ["lab.py"], markers, storage, ...parts })));
}
const stored = async (name) => (await readStore(join(folder, `${name}.hdf5`))).BOLD_Last_last.values;
const EXPECTED = { "sub-01": [9, 13, 17], "sub-02": [9, 13, 17] };

test("elements run side by side, versions are recorded, a result can be rerun, and a local module makes it stale", async () => {
  const file = save("embedded");
  // Each of the two calls waits for the other.
  const MEETING = scratch();
  const ran = await fornix(["run", file, "--jobs", "2"], { cwd: folder, env: { ...env, MEETING } });
  expect(ran).toMatchObject({ status: 0, stderr: expect.stringContaining("Imported.") });
  expect(await stored("embedded")).toEqual(EXPECTED);
  expect(readdirSync(join(ROOT, "dist/python"), { recursive: true }).join()).not.toContain("__pycache__");

  const { stdout } = await fornix(["provenance", "embedded.hdf5", "--element", "sub-01"], options);
  expect(stdout).toMatch(/factor\.py[^]*Needs numpy: \d+\.\d+/);
  expect(stdout).toMatch(/Needs python: 3\.\d+/);
  const again = await fornix(["rerun", "embedded.hdf5", "--with", "lab.py", "--jobs", "1"], options);
  expect(again).toMatchObject({ status: 0, stdout: expect.stringContaining("Reproduced 2 of 2 results") });

  write(folder, "factor.py", "FACTOR = 2.0");
  const status = await fornix(["status", file, "--json"], options);
  expect(JSON.parse(status.stdout)).toMatchObject(
    subjects.map(() => ({ state: "pending", reason: expect.stringContaining("lab.py") })),
  );
});

test("a queued job runs its copy of the module and of what that imports", async () => {
  write(folder, "job/lab.py", CODE);
  write(folder, "job/factor.py", "FACTOR = 2");
  const file = save("queued", { with: ["job/lab.py"], queue: { kind: "GNUParallelLocal" } });
  const copy = join(folder, "fornix_jobs/queued");
  expect(await fornix(["queue", file], options)).toMatchObject({ status: 0 });
  rmSync(join(folder, "job"), { recursive: true });
  const yaml = readdirSync(copy).find((name) => name.endsWith(".yaml"));
  expect(await fornix(["run", join(copy, yaml), "--jobs", "1"], options)).toMatchObject({ status: 0 });
  expect(await stored("queued")).toEqual(EXPECTED);
});

test("a server runs its operator's module, and nobody runs the caller's", async () => {
  const operators = scratch();
  write(operators, "factor.py", "FACTOR = 2");
  const serve = ["serve", "--listen", "127.0.0.1:0", "--jobs", "1", "--with", write(operators, "lab.py", CODE)];
  const server = start(serve, options);
  const [, address] = await server.printed(/listening on (\S+)\n/);
  const witness = join(folder, "it-ran");
  write(folder, "callers.py", `open(${JSON.stringify(witness)}, "w")`);
  const served = await fornix(["run", save("served", { with: ["callers.py"] }), "--gateway", address], options);
  server.child.kill();
  expect(served).toMatchObject({ status: 0, stderr: expect.stringContaining("Its code differs") });
  expect(await stored("served")).toEqual(EXPECTED);
  expect(existsSync(witness)).toBe(false);
});

/** Those that have not ended. */
const listGroup = (group) =>
  execFileSync("ps", ["-A", "-o", "pgid=,stat=,args="], { encoding: "utf8" })
    .split("\n")
    .filter((line) => new RegExp(`^\\s*${group} +[^Z ]`).test(line));

test.each(["SIGINT", "SIGKILL"])(
  "%s leaves neither a Python that is busy in native code nor its child",
  async (signal) => {
    const run = start(["run", save(signal), "--jobs", "1"], { cwd: folder, env: { ...env, HANG: "1" } });
    const [, group] = await run.printed(/Hanging in group (\d+)\./);
    expect(listGroup(group).length).toBeGreaterThanOrEqual(2);
    run.child.kill(signal);
    for (let tries = 0; tries < 200 && listGroup(group).length > 0; tries++) await setTimeout(100);
    expect(listGroup(group)).toEqual([]);
  },
);

test("a hang at import and a Python without NumPy stop the run, with the line and the install command", async () => {
  write(folder, "slow.py", "import time\ntime.sleep(100)");
  const bare = write(scratch(), "python", '#!/bin/sh\nexec /usr/bin/python3 -S "$@"');
  execFileSync("chmod", ["+x", bare]);
  const file = save("slow", { with: ["slow.py"] });
  const [slow, lacking] = await Promise.all(
    [{ FORNIX_PYTHON_TIMEOUT: "5" }, { FORNIX_PYTHON: bare }].map((more) =>
      fornix(["validate", file], { cwd: folder, env: { ...env, ...more } }),
    ),
  );
  expect(slow).toMatchObject({ status: 2, stderr: expect.stringMatching(/slow.py:2: .*did not finish in time/) });
  expect(lacking).toMatchObject({ status: 2, stderr: expect.stringContaining(`\`${bare} -m pip install numpy\``) });
});
