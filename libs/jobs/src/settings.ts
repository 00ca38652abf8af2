/** A pipeline's `queue` section. */
import { isAbsolute } from "node:path";
import { name } from "@fornix/components";
import * as z from "zod";

export const KINDS = ["HTCondor", "GNUParallelLocal", "Slurm", "Kubernetes"] as const;
export type Kind = (typeof KINDS)[number];

const text = z.string().min(1);
const count = z.int().min(1);
const MIN_MEMORY_BYTES = 300 * 2 ** 20;
const SIZE = /^(\d+(?:\.\d+)?) ?(?:([KMGT])i?B?)?$/i;

/** In bytes. A bare number has the unit that HTCondor gives it. */
const size = (bare: "K" | "M"): z.ZodType<number> =>
  z.union([z.string(), z.number()]).transform((written, context) => {
    const [, amount = "0", unit = bare] = SIZE.exec(String(written).trim()) ?? [];
    const bytes = Math.ceil(Number(amount) * 1024 ** ("KMGT".indexOf(unit.toUpperCase()) + 1));
    if (bytes === 0 || !Number.isSafeInteger(bytes))
      context.addIssue({ code: "custom", message: "Write a size with its unit, such as 600M or 4G.", continue: false });
    return bytes;
  });

const collect = z
  .union([z.enum(["yes", "on_success_only", "no"]), z.boolean().transform((yes) => (yes ? "yes" : "no"))])
  .nullish();

const level = z
  .union([
    z.string().regex(/^(error|warning|info|debug|\d+)$/i, "Write error, warning, info or debug."),
    z.int().min(0),
  ])
  .nullish();

const env = z
  .strictObject({
    kind: z.enum(["local", "conda", "venv"]).default("local"),
    name: name.nullish().describe("The conda environment, or the folder of the venv."),
    shell: z.enum(["bash", "zsh"]).default("bash"),
  })
  .refine((given) => given.kind === "local" || given.name, { path: ["name"], error: "Name the environment." });

const volume = z.strictObject({
  claim: text.describe("A PersistentVolumeClaim."),
  path: text
    .refine((path) => isAbsolute(path) && !path.includes(":"), "Write an absolute path without a colon.")
    .describe("Where this machine has the same volume."),
});

export const queueSchema = z
  .strictObject({
    kind: z
      .union([z.enum(KINDS), z.literal("SLURM").transform((): Kind => "Slurm")])
      .describe("The scheduler that runs the jobs."),
    jobname: name
      .refine((given) => /^[^./\\\p{Cc}][^/\\\p{Cc}]{0,99}$/u.test(given), {
        error: "It names a folder: write at most 100 characters, with no slash and no dot in front.",
      })
      .nullish()
      .describe("The job folder's name. Default: the pipeline's."),
    env: env.nullish().describe("The environment that each job activates."),
    pre_run: z.string().nullish().describe("Shell text that every job runs first."),
    pre_collect: z.string().nullish().describe("Shell text that the collect job runs after that."),
    verbose: level.describe("What the jobs log: error, warning, info or debug."),
    verbose_datalad: level.describe("Has no effect."),
    cpus: count.max(9999).nullish().describe("Cores for each job. Default: 1."),
    mem: size("M")
      .refine((bytes) => bytes >= MIN_MEMORY_BYTES, "fornix needs at least 300M.")
      .nullish()
      .describe("Memory for each job, such as 4G. Default: from fornix's estimate."),
    disk: size("K").nullish().describe("Local disk for each job."),
    extra_preamble: z.string().nullish().describe("Lines for HTCondor's submit files, or #SBATCH lines."),
    collect: collect.describe("Whether a last job collects the results. Default: yes."),
    collect_task: collect.describe("Another name for `collect`."),
    ria: text.nullish().describe("A RIA store, through which the jobs fill a DataLad dataset of results."),
    batch: count.nullish().describe("Elements in each job. Default: 1."),
    max_parallel: count.nullish().describe("The most jobs that run at once."),
    array_size: count.nullish().describe("Slurm: the most jobs in one array. Default: the site's limit."),
    image: text.nullish().describe("Kubernetes: a container image that has fornix."),
    namespace: text.nullish().describe("Kubernetes: the namespace. Default: kubectl's."),
    volumes: z
      .array(volume)
      .min(1)
      .nullish()
      .describe("Kubernetes: what holds the job folder, the data and the store."),
  })
  .superRefine((given, context) => {
    const fault = (key: string, message: string): void => context.addIssue({ code: "custom", path: [key], message });
    if (given.collect && given.collect_task)
      fault("collect_task", "It is another name for `collect`. Keep one of them.");
    for (const key of given.kind === "Kubernetes" ? (["image", "volumes"] as const) : [])
      if (!given[key]) fault(key, "It is required for Kubernetes.");
    const lines = given.kind === "Slurm" ? (given.extra_preamble ?? "").split("\n") : [];
    // sbatch stops reading options at the first command, in silence.
    if (lines.some((line) => !/^(#|\s*$)/.test(line)))
      fault("extra_preamble", "Start each line with #SBATCH. Commands belong in `pre_run`.");
  })
  .transform(({ collect, collect_task, cpus, batch, ...rest }) => ({
    ...rest,
    collect: collect ?? collect_task ?? "yes",
    cpus: cpus ?? 1,
    batch: batch ?? 1,
  }));

export type QueueSettings = z.output<typeof queueSchema>;

const ONLY_FOR: Partial<Record<keyof QueueSettings, readonly Kind[]>> = {
  disk: ["HTCondor", "Slurm", "Kubernetes"],
  extra_preamble: ["HTCondor", "Slurm"],
  array_size: ["Slurm"],
  image: ["Kubernetes"],
  namespace: ["Kubernetes"],
  volumes: ["Kubernetes"],
};

/** The keys that are given, but mean nothing to this scheduler. */
export const idleKeys = (settings: QueueSettings): string[] =>
  Object.entries(ONLY_FOR).flatMap(([key, kinds]) =>
    settings[key as keyof QueueSettings] && !kinds.includes(settings.kind) ? [key] : [],
  );
