/** No path stands in these files, since DAGMan splits at spaces and HTCondor expands `$(...)` in every value. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { lines, quote, type Script, submitScript } from "../scripts.js";
import { mebibytes, plainName, type Scheduler, type Workload } from "./scheduler.js";

const DAG = "jobs.dag";

/** Of `$DAG_STATUS`. A FINAL node would run even after `condor_rm`. */
const REMOVED = 4;

/** What a job inherits. They are named, since a pool may forbid `getenv = True`. */
const VARIABLES = [
  "PATH,HOME,USER,LOGNAME,LANG,LC_*,TZ,LD_LIBRARY_PATH,XDG_CACHE_HOME,XDG_CONFIG_HOME",
  "FORNIX_*,JUNIFER_*,TEMPLATEFLOW_*,NODE_*,OTEL_*",
  // Environments and modules.
  "CONDA_*,MAMBA_*,VIRTUAL_ENV,PYTHONPATH,BASH_ENV,MODULE*,LOADEDMODULES,LMOD_*",
  // Outside programs, and their containers.
  "ANTS*,ITK_*,FSL*,AFNI_*,FREESURFER*,OMP_NUM_THREADS,APPTAINER*,SINGULARITY*,DOCKER_*",
  // DataLad, and the way to its sources.
  "DATALAD_*,GIT_*,SSL_CERT_*,http_proxy,https_proxy,no_proxy,HTTP_PROXY,HTTPS_PROXY,NO_PROXY",
].join();

/** DAGMan submits the jobs, and can hand on only what it was given itself. `extra_preamble` may ask for others. */
function environmentFlag({ settings }: Workload): string {
  const written =
    [...(settings.extra_preamble ?? "").matchAll(/^[ \t]*getenv[ \t]*=(.*)$/gim)].at(-1)?.[1].trim() ?? "";
  if (/^true$/i.test(written)) return "-import_env";
  const more = /^false$/i.test(written) ? [] : written.split(/[\s,;]+/).filter(Boolean);
  return `-include_env ${quote([VARIABLES, ...more].join())}`;
}

function submitFile(step: "run" | "collect", { settings, memoryBytes, collectBytes }: Workload): Script {
  const text = lines(
    "universe = vanilla",
    "executable = /usr/bin/env",
    `arguments = "${step === "run" ? "./run.sh $(job_number)" : "./collect.sh"}"`,
    "transfer_executable = False",
    "should_transfer_files = NO",
    `getenv = ${VARIABLES}`,
    `request_cpus = ${step === "run" ? settings.cpus : 1}`,
    `request_memory = ${mebibytes(step === "run" ? memoryBytes : collectBytes)}M`,
    `request_disk = ${mebibytes(settings.disk ?? 2 ** 30)}M`,
    "log = logs/scheduler.log",
    step === "collect" && "output = logs/collect.log\nerror = logs/collect.log",
    settings.extra_preamble?.trimEnd(),
    "queue",
  );
  return { name: `${step}.submit`, text };
}

function buildDag({ settings: { collect, max_parallel }, count }: Workload): string {
  const nodes = Array.from({ length: count }, (_, i) =>
    lines(
      `JOB run${i} run.submit`,
      `VARS run${i} job_number="${i}"`,
      max_parallel && `CATEGORY run${i} runs`,
      collect === "on_success_only" && `PARENT run${i} CHILD collect`,
    ),
  );
  return lines(
    collect === "on_success_only" && "JOB collect collect.submit",
    nodes.join("").trimEnd(),
    max_parallel && `MAXJOBS runs ${max_parallel}`,
    collect === "yes" && "FINAL collect collect.submit",
    collect === "yes" && `SCRIPT PRE collect /usr/bin/env test $DAG_STATUS -ne ${REMOVED}`,
  );
}

export const htcondor: Scheduler = {
  program: "condor_submit_dag",

  files: (workload) => [
    submitFile("run", workload),
    submitFile("collect", workload),
    { name: DAG, text: buildDag(workload) },
    submitScript(
      workload.launch,
      lines(
        "# Without -force, the files of an earlier attempt would be in the way.",
        `condor_submit_dag -force ${environmentFlag(workload)} -batch-name ${plainName(`fornix_${workload.name}`)} ${DAG}`,
        `rm -f ${DAG}.metrics`,
        `echo ${plainName(`fornix_${workload.name}`)} >state/submitted`,
      ),
    ),
  ],

  /** DAGMan holds a lock file while it runs, and writes its metrics as it exits. In between, nothing tells. */
  isActive({ folder }) {
    if (existsSync(join(folder, `${DAG}.lock`))) return Promise.resolve(true);
    return Promise.resolve(existsSync(join(folder, `${DAG}.metrics`)) ? false : undefined);
  },

  cancel: (_, [name]) => `condor_rm -constraint 'JobBatchName == "${name}"'`,
};
