/** An element of several runs. They are read one after another, and only what the markers make of each is kept. */
import { createTraceRecorder, type Element, type Join, type Source, Trace } from "@fornix/contracts";
import { asFornixError, counted, excluded, hasReason, inContext, required } from "@fornix/errors";
import { type Header, resolveRepetitionTime } from "@fornix/images";
import { memoryFor } from "@fornix/images/sources";
import type { Engine, Joining } from "./marker.js";
import { buildResults, type MarkerResult } from "./results.js";
import { branchesOf, createReservations, type MarkerTask, runTasks } from "./run.js";
import { type BranchResult, contextFor, type ElementResult, type ElementWork } from "./work.js";

/** What one run gave on one branch. */
interface RunOutcome {
  readonly name: string;
  readonly trace: Trace;
  readonly error?: unknown;
  readonly headers: ReadonlyMap<MarkerTask, Header>;
  readonly values: ReadonlyMap<MarkerTask, unknown>;
}

const isExclusion = (error: unknown): boolean => error !== undefined && hasReason(error, "excluded");
const hasFailed = ({ error }: RunOutcome): boolean => error !== undefined && !isExclusion(error);

const joiningOf = ({ definition, parameters, name }: MarkerTask): Joining =>
  required(definition.joining?.(parameters), `A way to join runs for the marker "${name}"`);

/** "run=1,direction=AP": the keys that the joined element has lost. */
function nameRun(run: Element | undefined, joined: Element | undefined): string {
  const own = (run?.entities ?? []).filter(({ key }) => !joined?.entities.some((kept) => kept.key === key));
  return own.map(({ key, value }) => `${key}=${value}`).join(",");
}

export async function joinRuns(source: Source, join: Join, work: ElementWork): Promise<ElementResult> {
  const outcomes = new Map(branchesOf(work.tasks).map((branch): [string, RunOutcome[]] => [branch, []]));
  let peakBytes = 0;
  for (const { element, files } of join.runs) {
    const tasks = work.tasks.filter(({ branch }) => !outcomes.get(branch)?.some(hasFailed));
    const context = contextFor({ ...source, element, files }, work);
    const headers = new Map<MarkerTask, Header>();
    const { values, errors, ...needs } = await runTasks(tasks, context, async (task, engine) => {
      headers.set(task, (await engine.image(task.dataType)).header);
      return joiningOf(task).computeRun(engine);
    });
    peakBytes = Math.max(peakBytes, needs.peakBytes);
    const name = nameRun(element, source.element);
    for (const branch of branchesOf(tasks)) {
      const trace = context.images.workspace(branch).recorder.trace();
      outcomes.get(branch)?.push({ name, trace, error: errors.get(branch), headers, values });
    }
  }
  const { reserve } = createReservations(memoryFor(source, work.resources));
  reserve(work.buffers.heldBytes(), "the images of the runs");
  const branches: BranchResult[] = [];
  for (const [branch, runs] of outcomes) branches.push(await combineBranch(branch, runs, join, reserve, work));
  return { branches, peakBytes };
}

async function combineBranch(
  branch: string,
  runs: readonly RunOutcome[],
  { minTime }: Join,
  reserve: Engine["reserve"],
  { tasks: all, estimating, request, call, buffers }: ElementWork,
): Promise<BranchResult> {
  const tasks = all.filter((task) => task.branch === branch);
  const used = runs.filter(({ error }) => error === undefined);
  const headerOf = (run: RunOutcome, task: MarkerTask): Header => required(run.headers.get(task), "The run's header");
  // A 3D image has no length, so a series tells it.
  const timed = tasks.find((task) => used.some((run) => headerOf(run, task).acquiredVolumes > 1));
  const recorder = createTraceRecorder();
  let firstVolume = 0;
  const joined = runs.map((run) => {
    const { steps, series, summaries, models, ...rest } = run.trace;
    recorder.note(rest);
    const reason = isExclusion(run.error) ? asFornixError(run.error).message : undefined;
    if (reason) recorder.warn(`The run ${run.name} is left out${branch && ` of the branch "${branch}"`}. ${reason}`);
    const told = {
      name: run.name,
      excluded: reason,
      firstVolume,
      trace: { ...Trace.create(), steps, series, summaries, models },
    };
    if (timed && used.includes(run)) firstVolume += headerOf(run, timed).volumes;
    return told;
  });

  async function combine(task: MarkerTask): Promise<MarkerResult[]> {
    const parts = used.map((run) => ({ value: run.values.get(task), header: headerOf(run, task) }));
    const context = {
      recorder,
      reserve,
      createBuffer: buffers.reserving(reserve),
      signal: call.signal,
      element: request.source?.element,
      dataType: task.dataType,
    };
    try {
      return buildResults(task, await joiningOf(task).combine(parts, context));
    } catch (error) {
      throw inContext(`Marker "${task.name}"`, error);
    }
  }

  const results: MarkerResult[] = [];
  try {
    const failed = runs.find(hasFailed);
    if (failed) throw inContext(`The run ${failed.name}`, failed.error);
    if (used.length === 0)
      throw excluded(`No run is left. ${joined.map(({ name, excluded }) => `${name}: ${excluded}`).join(" ")}`);
    if (timed && minTime > 0)
      checkLength(
        used.map((run) => headerOf(run, timed)),
        minTime,
      );
    for (const task of estimating ? [] : tasks) results.push(...(await combine(task)));
  } catch (error) {
    return { branch, results: [], trace: recorder.trace(), error };
  }
  return { branch, results, trace: { ...recorder.trace(), runs: joined } };
}

/** Repetition times are stored in single precision, so 600 volumes of 0.8 s may fall a hair short of 480 s. */
const ROUNDING = 1e-6;

function checkLength(headers: readonly Header[], minTime: number): void {
  const seconds = headers.reduce((sum, header) => sum + header.volumes * resolveRepetitionTime(header, null, "t_r"), 0);
  if (seconds >= minTime * (1 - ROUNDING)) return;
  throw excluded(
    `Only ${Number(seconds.toFixed(2))} s are left of ${counted(headers.length, "run")}, less than the \`min_time\` of \`join\`, ${minTime} s.`,
  );
}
