/** What every call on a pipeline starts with: compiling it, holding its data and selecting its elements. */
import type { Call, RunEvent, RunRequest } from "@fornix/contracts";
import { badRequest, required, suggest } from "@fornix/errors";
import { compile } from "./compile.js";
import { type Events, warningEvent } from "./events.js";
import { type HeldStudy, holdStudy } from "./holding.js";
import type { Plan, Services } from "./plan.js";
import { accepted, buildStudy, resolveSelection, type Study } from "./study.js";

/** Checks a pipeline and holds its study, which the caller must close. */
export async function* holdPipeline(
  { pipeline: sent, options }: RunRequest,
  services: Services,
  call: Call,
  computing = true,
): AsyncGenerator<RunEvent, HeldStudy> {
  const pipeline = required(sent, "The pipeline");
  const compiled = await compile(pipeline, services, call, computing);
  const plan = narrowed(yield* accepted(pipeline, compiled.plan, compiled.problems), options?.features ?? []);
  return holdStudy(plan, services.datagrabber, call);
}

export async function* withStudy(
  request: RunRequest,
  services: Services,
  call: Call,
  use: (study: Study) => Events,
  computing = true,
): Events {
  const held = yield* holdPipeline(request, services, call, computing);
  let summary, warnings;
  try {
    yield* held.warnings.map(warningEvent);
    const selected = yield* resolveSelection(held, held.plan, request.options?.selectors ?? []);
    summary = yield* use(buildStudy(held, selected, services));
  } finally {
    warnings = await held.close();
  }
  yield* warnings.map(warningEvent);
  return summary;
}

function narrowed(plan: Plan, features: readonly string[]): Plan {
  if (features.length === 0) return plan;
  const known = plan.recorded.recipes.map(({ name }) => name);
  const unknown = features.find((name) => !known.includes(name));
  if (unknown !== undefined) throw badRequest(`The pipeline makes no feature "${unknown}". ${suggest(unknown, known)}`);
  return { ...plan, markers: plan.markers.filter((each) => each.features.some(({ name }) => features.includes(name))) };
}
