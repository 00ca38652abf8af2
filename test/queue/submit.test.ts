/** `submit.sh` with scripts in place of the schedulers, which note their calls. */
import { rmSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { fornix } from "../support/command.js";
import { cohort, execute, onPath } from "../support/jobs.js";
import { write } from "../support/study.js";

const noting = (rest = "") => `echo "$*" >>calls\n${rest}`;

async function queued(queue) {
  const study = await cohort(["sub-01"], { mem: "1G", collect: "no", ...queue });
  expect((await fornix(["queue", study.file])).status).toBe(0);
  return { ...study, submit: (env) => execute(join(study.job, "submit.sh"), [], { env }) };
}

/** For each scheduler: its programs, and the files that make its jobs look active and then ended. */
const SCHEDULERS = [
  {
    queue: { kind: "Slurm", array_size: 5 },
    programs: { sbatch: noting("echo 7"), squeue: "cat answer" },
    active: { answer: "7" },
    ended: { answer: "" },
    cancel: "scancel 7",
  },
  {
    queue: { kind: "Kubernetes", image: "fornix", volumes: [{ claim: "all", path: "/" }] },
    programs: { kubectl: `[ "$1" = get ] && exec cat answer\n${noting("echo job.batch/a")}` },
    active: { answer: "" },
    ended: { answer: "Failed" },
    cancel: "kubectl delete job.batch/a",
  },
  {
    queue: { kind: "HTCondor" },
    // Like the real one, it refuses its own earlier files unless it is forced.
    programs: { condor_submit_dag: `[ ! -e calls ] || [ "$1" = -force ] || exit 1\n${noting()}` },
    active: {},
    ended: { "jobs.dag.metrics": "" },
    cancel: "condor_rm",
  },
  {
    queue: { kind: "GNUParallelLocal" },
    programs: { parallel: noting("cat >/dev/null") },
    active: { "state/submitted": `${process.pid} ${hostname()}\n`, "state/ended": null },
    ended: { "state/ended": "" },
    cancel: `-P ${process.pid}`,
  },
];

test.each(SCHEDULERS)(
  "$queue.kind: a second submit.sh is refused until the jobs have ended, and erases no state",
  async ({ queue, programs, active, ended, cancel }) => {
    const study = await queued(queue);
    const env = onPath(programs);
    const arrange = (files) =>
      Object.entries(files).forEach(([name, text]) =>
        text === null ? rmSync(join(study.job, name)) : write(study.job, name, text),
      );
    const calls = () => study.read("calls").trim().split("\n").length;
    expect((await study.submit(env)).status).toBe(0);
    arrange({ ...active, "state/0": "broken\n" });

    const refused = await study.submit(env);
    expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining("submitted already") });
    expect(refused.stderr).toContain(cancel);
    expect([calls(), study.read("state/0")]).toEqual([1, "broken\n"]);

    arrange(ended);
    expect((await study.submit(env)).status).toBe(0);
    expect([calls(), study.read("state/0")]).toEqual([2, "broken\n"]);
  },
);

test("HTCondor's jobs and DAGMan are given the same variables by name, and DAGMan also those of the preamble", async () => {
  const study = await queued({ kind: "HTCondor", extra_preamble: "getenv = PATH, LAB_*" });
  await study.submit(onPath({ condor_submit_dag: noting() }));
  const [, names] = /^getenv = (.*)$/m.exec(study.read("run.submit"));
  expect(names.split(",")).toEqual(expect.arrayContaining(["PATH", "HOME", "FORNIX_*", "JUNIFER_*"]));
  expect(study.read("calls")).toBe(`-force -include_env ${names},PATH,LAB_* -batch-name fornix_pipeline jobs.dag\n`);
});
