import { spawn } from "node:child_process";
import { once } from "node:events";
import { realpathSync } from "node:fs";
import { basename, join, parse } from "node:path";
import { exactly, readSelectors } from "@fornix/client";
import { copyPipeline } from "@fornix/client/copy";
import { copyDownloads, fetchDownloads } from "@fornix/client/downloads";
import { parseWith, problem } from "@fornix/components";
import { type Element, ElementState, elementToJson } from "@fornix/contracts";
import { parseSource } from "@fornix/datalad";
import { badRequest, counted, formatBytes } from "@fornix/errors";
import { NOT_FETCHED } from "@fornix/gateway";
import { loadModules, modulesOf } from "@fornix/host";
import { budgetOf, checkMounted, checkReplaceable, estimateRequest, type Validate } from "@fornix/jobs/queue";
import { loadPipeline, parsePipeline } from "@fornix/pipeline";
import { findOnPath } from "@fornix/programs";
import * as jobs from "@fornix/jobs";
import { type Command, Option } from "commander";
import { neededBy, stopAtErrors } from "../atlas/pipeline.js";
import { byReason, follow } from "../follow.js";
import { verboseOption, verbosityOf } from "../options.js";
import { EXIT, print, printJson, say, warn } from "../output.js";
import { describeReplacing } from "../print-run.js";
import { adoptOption, elementOption, type PipelineFlags, submit } from "../submit.js";

interface QueueFlags extends PipelineFlags {
  readonly overwrite?: boolean;
  readonly submit?: boolean;
}

/** Collecting holds a chunk of the store and a record of every element, whatever an element needed. */
const MIN_COLLECT_BYTES = 2 ** 30;

function resolveSettings(file: string): jobs.QueueSettings {
  const { value, problems, locate } = parsePipeline(loadPipeline(file).pipeline.text);
  stopAtErrors(file, problems);
  const { queue } = value as { queue?: unknown };
  if (!queue) throw badRequest(`${file} has no \`queue\` section. Add one, such as: queue: { kind: Slurm }`);
  const parsed = parseWith(jobs.queueSchema, queue);
  const found =
    parsed.problems ?? jobs.idleKeys(parsed.value).map((key) => problem([key], "This kind ignores it.", true));
  stopAtErrors(
    file,
    found.map((each) => locate({ ...each, path: ["queue", ...each.path] })),
  );
  return jobs.queueSchema.parse(queue);
}

const inBatches = <T>(items: readonly T[], size: number): T[][] =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size));

interface Ria {
  readonly address: string;
  /** The pipeline's copy in the dataset of results. Only it can tell what the jobs have left to do. */
  readonly saved: string;
}

async function prepareRia(
  file: string,
  flags: QueueFlags,
  { ria: address }: jobs.QueueSettings,
): Promise<Ria | undefined> {
  if (!address) return undefined;
  return { address, saved: await (await import("../datalad/queue.js")).prepareQueue(file, flags, address) };
}

interface QueueRequest {
  readonly file: string;
  readonly flags: QueueFlags;
  readonly settings: jobs.QueueSettings;
  readonly folder: string;
  readonly elements: readonly Element[];
  readonly ria?: Ria;
}

const validator =
  (file: string, flags: QueueFlags): Validate =>
  async (elements, jobs, memory) => {
    const { outcomes, summary } = await submit(
      file,
      { ...flags, selectors: exactly(elements), jobs, memory },
      {
        computing: true,
        send: (gateway, request, call) => gateway.validate(request, call),
        receive: (responses) => follow(responses, { file, verbose: Infinity, listing: true }),
      },
    );
    return { outcomes, summary, unfetched: outcomes.some(({ warnings }) => warnings.includes(NOT_FETCHED)) };
  };

async function prepare({
  file,
  flags,
  settings,
  folder,
  elements,
  ria,
}: QueueRequest): Promise<{ job: jobs.Job; memoryBytes: number }> {
  const { pipeline } = loadPipeline(file);
  const batches = inBatches(elements, settings.batch);
  const fetched = await fetchDownloads(await neededBy(file, true), warn);
  const sizes = [...pipeline.files.map(({ content }) => content.length), ...fetched.map(({ bytes }) => bytes)];
  const demand = {
    elements,
    jobs: Math.min(settings.cpus, batches[0].length),
    fileBytes: sizes.reduce((a, b) => a + b, 0),
  };
  const memoryBytes = settings.mem ?? (await estimateRequest(demand, validator(file, flags), warn));
  const collectBytes = settings.mem ?? Math.max(memoryBytes, MIN_COLLECT_BYTES);
  const launch: jobs.Launch = { program: [process.execPath, realpathSync(process.argv[1])], base: pipeline.folder };
  const workload = {
    settings,
    launch,
    folder,
    name: basename(folder),
    count: batches.length,
    memoryBytes,
    collectBytes,
  };
  const job = await jobs.writeJob(folder, async (draft) => {
    const copy = await copyPipeline(file, draft, {
      name: jobs.CONFIG,
      modules: modulesOf(undefined),
      loadModules,
      warn,
    });
    const { storage, datagrabber } = copy as Record<string, Record<string, unknown>>;
    const grabbers = [datagrabber.datagrabbers ?? datagrabber].flat() as Record<string, unknown>[];
    checkMounted(settings, [
      folder,
      storage.uri,
      ria && parseSource(ria.address, folder)?.folder,
      ...grabbers.map(({ datadir }) => datadir),
    ]);
    copyDownloads(fetched, draft);
    return {
      scripts: [...jobs.jobScripts(settings, launch), ...jobs.SCHEDULERS[settings.kind].files(workload)],
      manifest: {
        pipeline: basename(file),
        kind: settings.kind,
        namespace: settings.namespace ?? undefined,
        element_keys: elements[0].entities.map(({ key }) => key),
        batches: batches.map((batch) => batch.map(({ entities }) => entities.map(({ value }) => value))),
        selectors: readSelectors(flags.element).map(({ values }) => values),
        cpus: settings.cpus,
        memory_bytes: budgetOf(memoryBytes),
        verbose: settings.verbose?.toString(),
        ticket: ria && (await (await import("../datalad/queue.js")).publishJobs(ria.saved, ria.address, batches)),
      },
    };
  });
  return { job, memoryBytes };
}

/** What the scheduler says is progress, so it goes to standard error. */
async function submitJobs({ folder }: jobs.Job): Promise<void> {
  const child = spawn(join(folder, "submit.sh"), { stdio: ["ignore", process.stderr, process.stderr] });
  const [status] = (await once(child, "close")) as [number | null];
  if (status === 0) return;
  process.exitCode = EXIT.failed;
  say(`error: Not every job was submitted, or succeeded. See \`fornix status\`, and ${join(folder, "logs")}.`);
}

/** Here and once, since jobs would each compare and write the same. */
async function adoptResults(file: string, flags: QueueFlags, { ria }: jobs.QueueSettings): Promise<void> {
  if (ria)
    throw badRequest(
      "With `ria`, adopt first: `fornix run --datalad --adopt`, with --element for one that junifer finished.",
    );
  await submit(file, flags, {
    computing: true,
    send: (gateway, { pipeline, options }, call) =>
      gateway.run({ pipeline, options: { ...options, adopt: true, adoptOnly: true } }, call),
    receive: (responses) => follow(responses, { file, verbose: flags.verbose, listing: true }),
  });
}

async function queue(file: string, { adopt, ...flags }: QueueFlags): Promise<void> {
  const settings = resolveSettings(file);
  const folder = jobs.jobFolderOf(file, settings.jobname ?? (parse(file).name.replace(/^\.+/, "") || "job"));
  const { program } = jobs.SCHEDULERS[settings.kind];
  if (flags.submit && !findOnPath(program))
    throw badRequest(
      `${settings.kind} needs \`${program}\`, which is not on the PATH. Without --submit, only the job folder is written.`,
    );
  await checkReplaceable(folder, file, flags.overwrite ?? false, warn);
  if (adopt) await adoptResults(file, flags, settings);
  const ria = await prepareRia(file, flags, settings);
  const { outcomes, summary } = await submit(ria?.saved ?? file, ria ? { verbose: flags.verbose } : flags, {
    send: (gateway, request, call) => gateway.survey(request, call),
    receive: (responses) => follow(responses, { file, verbose: flags.verbose, listing: true }),
  });
  const due = outcomes.filter(({ state }) => state === ElementState.PENDING || state === ElementState.FAILED);
  if (due.length === 0) {
    if (flags.json) return printJson({ folder: null, jobs: [], memory_bytes: null, submitted: false });
    return print(`Nothing to queue: none of the ${counted(outcomes.length, "element")} is missing, stale or failed.`);
  }
  if (verbosityOf(flags.verbose).progress)
    say([`Queueing ${due.length} of ${counted(outcomes.length, "element")}:`, ...byReason(due)].join("\n"));
  if (verbosityOf(flags.verbose).warnings && summary.forecast?.replacedResults)
    warn(`The jobs replace ${describeReplacing(summary.forecast)}.`);
  const { job, memoryBytes } = await prepare({
    file,
    flags,
    settings,
    folder,
    elements: due.map(({ element }) => element),
    ria,
  });
  if (!flags.json) {
    print(
      `Wrote ${counted(job.batches.length, "job")} for ${job.kind}, with ${formatBytes(memoryBytes)} each, in ${folder}.`,
    );
    if (!flags.submit) print(`To submit: ${jobs.quote(join(folder, "submit.sh"))}`);
  }
  if (flags.submit) await submitJobs(job);
  const listed = job.batches.map((_, batch) => jobs.elementsOf(job, batch).map(elementToJson));
  if (flags.json) printJson({ folder, jobs: listed, memory_bytes: memoryBytes, submitted: flags.submit ?? false });
}

export function addQueueCommand(program: Command): void {
  program
    .command("queue")
    .description("write jobs for what is missing or failed: HTCondor, Slurm, Kubernetes or GNU parallel")
    .argument("<file>", "the pipeline, in YAML, with a `queue` section")
    .addOption(elementOption())
    .addOption(adoptOption())
    .option("--overwrite", "replace the job folder of an earlier call")
    .option("--submit", "also hand the jobs to the scheduler")
    .addOption(verboseOption())
    .addOption(new Option("--verbose-datalad <level>").hideHelp())
    .option("--json", "print JSON")
    .action(queue);
}
