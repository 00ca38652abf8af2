import { existsSync, readdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Job } from "kubernetes-models/batch/v1";
import { parse } from "yaml";
import { fornix, ROOT } from "../support/command.js";
import { AWKWARD, cohort, execute, onPath, without } from "../support/jobs.js";
import { startSlurm } from "./slurm-cluster.js";

const SUBJECTS = ["sub-01", `sub ${AWKWARD}`, "sub-03"];
const LONG = 600_000;

async function queued({ file }, flags = [], env = {}) {
  const { status, stdout, stderr } = await fornix(["queue", file, "--json", ...flags], { env });
  if (stdout === "") throw new Error(stderr);
  return { status, stderr, ...JSON.parse(stdout) };
}

async function expectCleanScripts({ job }) {
  const scripts = readdirSync(job).filter((name) => /\.(sh|sbatch)$/.test(name));
  expect(scripts).toEqual(expect.arrayContaining(["run.sh", "collect.sh", "submit.sh"]));
  expect(await execute("shellcheck", scripts, { cwd: job })).toEqual({ status: 0, stdout: "", stderr: "" });
}

describe("Slurm", () => {
  let slurm;
  beforeAll(async () => (slurm = await startSlurm("MaxArraySize=2")));
  afterAll(() => slurm?.stop());

  test(
    "runs a cohort in arrays of the site's size, collects around a failure, and then runs only that one",
    async () => {
      const { env, ask } = slurm;
      const study = await cohort(SUBJECTS, { kind: "Slurm", extra_preamble: "#SBATCH --time=10\n#SBATCH --hold" });
      const repair = study.damage("sub-03");
      const first = await queued(study, ["--submit"], env);
      expect(first.status).toBe(0);
      await expectCleanScripts(study);
      const [a, b, collect] = study.read("state/submitted").trim().split("\n");
      const waiting = await ask("squeue", "--noheader", "--array", "--sort=i", "--format=%i %m %l");
      const memory = `${first.memory_bytes / 2 ** 20}M`;
      expect(waiting.split("\n").sort()).toEqual(
        [`${a}_0 ${memory} 10:00`, `${a}_1 ${memory} 10:00`, `${b}_0 ${memory} 10:00`, `${collect} 1G 10:00`].sort(),
      );
      expect(await study.states(env)).toEqual(["queued", "queued", "queued"]);
      const refused = await fornix(["queue", study.file, "--overwrite"], { env });
      expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining(`scancel ${a} ${b} ${collect}`) });
      expect(await execute(join(study.job, "submit.sh"), [], { env })).toMatchObject({
        status: 2,
        stderr: expect.stringMatching(/submitted already.*scancel/),
      });

      await ask("scontrol", "release", [a, b, collect].join());
      await slurm.drained();
      expect(await study.collected()).toEqual(without(study.local, "sub-03"));
      expect(study.read("logs/collect.log")).toMatch(/Collected 2 of 3 elements[^]*"sub-03"/);
      expect(await study.states(env)).toEqual(["stored", "stored", "failed"]);

      repair();
      expect((await queued(study, ["--overwrite", "--submit"], env)).jobs).toEqual([[{ subject: "sub-03" }]]);
      await ask("scontrol", "release", study.read("state/submitted").trim().replaceAll("\n", ","));
      await slurm.drained();
      expect(study.logs()).toEqual(["run_0.log"]);
      expect(await study.collected()).toEqual(study.local);
    },
    LONG,
  );

  test(
    "with on_success_only, a job that is killed shows as failed and nothing is collected",
    async () => {
      const queue = { kind: "Slurm", mem: "400M", collect: "on_success_only", max_parallel: 1, array_size: 1 };
      const study = await cohort(["sub-01", "sub-02"], { ...queue, pre_run: '[ "$1" = 0 ] || kill -9 $$' });
      await queued(study, ["--submit"], slurm.env);
      await expectCleanScripts(study);
      await slurm.drained();
      expect(await study.states(slurm.env)).toEqual(["stored", "failed"]);
      expect(existsSync(join(study.job, "logs/collect.log"))).toBe(false);
    },
    LONG,
  );
});

test(
  "GNU parallel runs a cohort without delays, collects around a failure, and then runs only that one",
  async () => {
    // The first job waits a while for the second to start, and logs which have.
    const pre_run = "for _ in $(seq 200); do [ -e state/1 ] || [ -e ../../again ] && break; sleep 0.1; done\nls state";
    const study = await cohort(SUBJECTS, { kind: "GNUParallelLocal", batch: 2, max_parallel: 2, pre_run });
    const repair = study.damage("sub-01");
    const first = await queued(study, ["--submit"]);
    expect(first).toMatchObject({ status: 1, jobs: [{ length: 2 }, { length: 1 }] });
    await expectCleanScripts(study);
    expect(study.read("logs/run_0.log")).toMatch(/^0\n1\n/);
    expect(await study.collected()).toEqual(without(study.local, "sub-01"));

    repair();
    await execute("touch", [join(study.folder, "again")]);
    expect(await queued(study, ["--overwrite", "--submit"])).toMatchObject({
      status: 0,
      jobs: [[{ subject: "sub-01" }]],
    });
    expect(await study.collected()).toEqual(study.local);
    expect(await queued(study, ["--overwrite", "--submit"])).toMatchObject({ status: 0, jobs: [], submitted: false });
  },
  LONG,
);

/** The forms that "DAGMan Quick Reference" in HTCondor's manual gives. */
const DAG_COMMANDS = [
  /^(JOB|FINAL) \w+ [\w.]+$/,
  /^VARS \w+( \w+="[^"\\]*")+$/,
  /^PARENT( \w+)+ CHILD( \w+)+$/,
  /^SCRIPT PRE \w+( \S+)+$/,
  /^CATEGORY run\d+ \w+$/,
  /^MAXJOBS \w+ \d+$/,
];

/** Commands of condor_submit's manual page, with the values that they take. */
const SUBMIT_COMMANDS = {
  universe: /^vanilla$/,
  executable: /^\/\S+$/,
  arguments: /^"[^"']*"$/,
  transfer_executable: /^(True|False)$/,
  should_transfer_files: /^(YES|NO|IF_NEEDED)$/,
  getenv: /^\w+\*?(,\w+\*?)+$/,
  request_cpus: /^\d+$/,
  request_memory: /^\d+[KMGT]$/,
  request_disk: /^\d+[KMGT]$/,
  log: /^\S+$/,
  output: /^\S+$/,
  error: /^\S+$/,
  priority: /^\d+$/,
};

function submitDescription(text) {
  const rows = text.trimEnd().split("\n");
  expect(rows.pop()).toBe("queue");
  const commands = Object.fromEntries(rows.map((row) => row.split(" = ")));
  for (const [key, value] of Object.entries(commands)) expect(value).toMatch(SUBMIT_COMMANDS[key]);
  return commands;
}

test.each(["yes", "on_success_only"])(
  "HTCondor's DAG with collect: %s has the manual's forms, and its commands work",
  async (collect) => {
    const queue = { kind: "HTCondor", cpus: 2, mem: "2G", batch: 2, max_parallel: 5, collect };
    const study = await cohort(SUBJECTS, { ...queue, extra_preamble: "priority = 3", pre_collect: "echo before" });
    const env = onPath({ condor_submit_dag: 'for last; do :; done; test -f "$last"' });
    expect((await queued(study, ["--submit"], env)).status).toBe(0);
    await expectCleanScripts(study);
    const dag = study.read("jobs.dag").trimEnd().split("\n");
    expect(dag.filter((row) => !DAG_COMMANDS.some((form) => form.test(row)))).toEqual([]);
    const ending =
      collect === "yes"
        ? ["FINAL collect collect.submit"]
        : ["JOB collect collect.submit", "PARENT run0 CHILD collect", "PARENT run1 CHILD collect"];
    expect(dag).toEqual(expect.arrayContaining(ending));
    expect(submitDescription(study.read("run.submit"))).toMatchObject({
      request_cpus: "2",
      request_memory: "2048M",
      request_disk: "1024M",
      priority: "3",
    });

    async function runNode(node) {
      const file = dag.find((row) => new RegExp(`^(JOB|FINAL) ${node} `).test(row)).split(" ")[2];
      const [, macro, value] = /(\w+)="(.*)"/.exec(dag.find((row) => row.startsWith(`VARS ${node} `))) ?? [];
      const { executable, arguments: written } = submitDescription(study.read(file));
      return execute(executable, written.slice(1, -1).replace(`$(${macro})`, value).split(" "), { cwd: study.job });
    }
    for (const node of ["run0", "run1"]) expect((await runNode(node)).status).toBe(0);
    for (const row of dag.filter((each) => each.startsWith("SCRIPT PRE collect "))) {
      const [program, ...args] = row.split(" ").slice(3);
      const before = (status) =>
        execute(
          program,
          args.map((word) => word.replace("$DAG_STATUS", status)),
        );
      // 2 means that a node failed, and 4 that the DAG was removed.
      expect([(await before(2)).status, (await before(4)).status]).toEqual([0, 1]);
    }
    expect(await runNode("collect")).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^before\nCollected 3/),
    });
    expect(await study.collected()).toEqual(study.local);
  },
  LONG,
);

test(
  "the Kubernetes Jobs fit the API's schema, are created in turn, and their commands work",
  async () => {
    const volumes = [{ claim: "data", path: tmpdir() }];
    const study = await cohort(SUBJECTS, {
      kind: "Kubernetes",
      image: "fornix:1",
      namespace: "lab",
      batch: 2,
      volumes,
    });
    const env = onPath({
      kubectl: 'echo "$*" >>calls\ncase $2 in create) echo "job.batch/$4" ;; get) printf Failed ;; esac',
      fornix: `exec '${process.execPath}' '${ROOT}dist/fornix.js' "$@"`,
    });
    expect((await queued(study, ["--submit"], env)).status).toBe(0);
    await expectCleanScripts(study);
    expect(study.read("calls")).toMatch(
      /^--namespace=lab create \S+ run.yaml .*\n.* get job.batch\/run.yaml .*\n.* create \S+ collect.yaml/,
    );

    const [run, collect] = ["run.yaml", "collect.yaml"].map((name) => parse(study.read(name), { version: "1.1" }));
    for (const job of [run, collect]) new Job(job).validate();
    expect(() => new Job({ ...run, spec: { ...run.spec, completions: "2" } }).validate()).toThrow();
    expect(run.spec).toMatchObject({ completionMode: "Indexed", completions: 2, backoffLimitPerIndex: 0 });
    function runPod(job, index) {
      const [{ command, workingDir }] = job.spec.template.spec.containers;
      return execute(command[0], command.slice(1), { cwd: workingDir, env: { ...env, JOB_COMPLETION_INDEX: index } });
    }
    for (const [job, index] of [
      [run, "0"],
      [run, "1"],
      [collect, ""],
    ])
      expect((await runPod(job, index)).status).toBe(0);
    expect(await study.collected()).toEqual(study.local);
  },
  LONG,
);

test("a job runs under zsh, in a conda environment", async () => {
  const env = { kind: "conda", name: AWKWARD, shell: "zsh" };
  const study = await cohort(["sub-01"], { kind: "Slurm", mem: "1G", env, pre_run: 'echo "${ZSH_NAME} in $ACTIVE"' });
  await queued(study);
  const conda = onPath({ conda: `[ "$*" = "shell.zsh hook" ] && echo 'conda() { ACTIVE=$2; }'` });
  expect((await execute(join(study.job, "run.sh"), ["0"], { env: conda })).status).toBe(0);
  expect(study.read("logs/run_0.log").split("\n")[0]).toBe(`zsh in ${AWKWARD}`);
});

test("Kubernetes is refused a store that lies outside its volumes", async () => {
  const study = await cohort(["sub-01"], {
    kind: "Kubernetes",
    image: "fornix",
    mem: "1G",
    volumes: [{ claim: "a", path: "/mnt/a" }],
  });
  expect(await fornix(["queue", study.file])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/would not see .*features.hdf5/),
  });
  expect(existsSync(join(study.folder, "fornix_jobs"))).toBe(false);
});
