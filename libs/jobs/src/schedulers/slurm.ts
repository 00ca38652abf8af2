import { lines, type Script, submitScript } from "../scripts.js";
import { queryScheduler, mebibytes, plainName, type Scheduler, type Workload } from "./scheduler.js";

/** Slurm runs a copy of this from its spool, in the folder that it was submitted from. */
function batchFile(step: "run" | "collect", workload: Workload, command: string): Script {
  const { settings, name, memoryBytes, collectBytes } = workload;
  const text = lines(
    "#!/bin/sh",
    `#SBATCH --job-name=${plainName(name)}_${step}`,
    "#SBATCH --ntasks=1",
    `#SBATCH --cpus-per-task=${step === "run" ? settings.cpus : 1}`,
    // Slurm refuses two ways of asking for memory.
    !/--mem-per-/.test(settings.extra_preamble ?? "") &&
      `#SBATCH --mem=${mebibytes(step === "run" ? memoryBytes : collectBytes)}M`,
    settings.disk && `#SBATCH --tmp=${mebibytes(settings.disk)}M`,
    `#SBATCH --output=logs/${step === "run" ? "scheduler" : "collect"}.log`,
    "#SBATCH --open-mode=append",
    settings.extra_preamble?.trimEnd(),
    command,
  );
  return { name: `${step}.sbatch`, text };
}

const SITE_LIMIT = String.raw`# The least of MaxArraySize and max_array_tasks.
config=$(scontrol show config)
size=$(printf '%s\n' "$config" |
  sed -n -e 's/^MaxArraySize *= *\([0-9]*\).*/\1/p' -e 's/^SchedulerParameters.*max_array_tasks=\([0-9]*\).*/\1/p' |
  sort -n | head -n 1)
case $size in "" | 0) echo "This Slurm allows no job arrays." >&2 && exit 2 ;; esac`;

function submission({ settings: { array_size, max_parallel, collect }, count }: Workload): string {
  // A throttle holds for one array only, so the arrays then run one after another.
  const [throttle, inTurn] = max_parallel ? [`%${max_parallel}`, ' ${ids:+"--dependency=afterany$ids"}'] : ["", ""];
  const after = collect === "yes" ? "afterany" : "afterok";
  return lines(
    array_size ? `size=${array_size}` : SITE_LIMIT,
    `count=${count} first=0 ids=`,
    'while [ "$first" -lt "$count" ]; do',
    "  length=$((count - first < size ? count - first : size))",
    `  id=$(sbatch --parsable --array="0-$((length - 1))${throttle}"${inTurn} run.sbatch "$first")`,
    '  echo "${id%%;*}" >>state/submitted',
    '  echo "Submitted the array $id."',
    '  ids="$ids:${id%%;*}" first=$((first + length))',
    "done",
    ...(collect === "no"
      ? []
      : [
          `id=$(sbatch --parsable --dependency="${after}$ids" --kill-on-invalid-dep=yes collect.sbatch)`,
          'echo "${id%%;*}" >>state/submitted',
          'echo "Submitted the collect job $id."',
        ]),
  );
}

export const slurm: Scheduler = {
  program: "sbatch",

  files: (workload) => [
    batchFile("run", workload, 'exec ./run.sh "$(($1 + SLURM_ARRAY_TASK_ID))"'),
    batchFile("collect", workload, "exec ./collect.sh"),
    submitScript(workload.launch, submission(workload)),
  ],

  async isActive(_, ids) {
    const { answer, complaint } = await queryScheduler("squeue", ["--noheader", "--format=%F", `--jobs=${ids.join()}`]);
    // Slurm forgets a job some minutes after its end.
    if (complaint.includes("Invalid job id")) return false;
    return answer === undefined ? undefined : answer.trim() !== "";
  },

  cancel: (_, ids) => `scancel ${ids.join(" ")}`,
};
