/** An element's results on each of its branches. */
import { required } from "@fornix/errors";
import { joinRuns } from "./joined-runs.js";
import { buildResults } from "./results.js";
import { branchesOf, runTasks } from "./run.js";
import { contextFor, type ElementResult, type ElementWork } from "./work.js";

export async function computeElement(work: ElementWork): Promise<ElementResult> {
  const { request, tasks } = work;
  const source = required(request.source, "The source");
  if (request.graph?.join) return joinRuns(source, request.graph.join, work);
  const context = contextFor(source, work);
  const { values, errors, peakBytes } = await runTasks(tasks, context, async (task, engine) =>
    buildResults(task, await task.definition.compute(engine, task.parameters)),
  );
  const branches = (tasks.length > 0 ? branchesOf(tasks) : [""]).map((branch) => ({
    branch,
    results: tasks.flatMap((task) => (task.branch === branch && !errors.has(branch) ? (values.get(task) ?? []) : [])),
    trace: context.images.workspace(branch).recorder.trace(),
    error: errors.get(branch),
  }));
  return { branches, peakBytes };
}
