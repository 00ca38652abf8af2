/** Takes an image from the named back end that does its last step. */
import { backEndProgram, type Route } from "@fornix/components";
import type { Call, TraceRecorder, Preprocessing, Source, Step, StepReport } from "@fornix/contracts";
import { type Image, servedImage } from "@fornix/images/sources";

/** The back end also does the steps before its own, from its own datagrabber. `own` are those routed to it. */
export async function imageFromBackEnd(
  route: Route<Preprocessing>,
  source: Source,
  own: readonly Step[],
  recorder: TraceRecorder,
  call: Call,
): Promise<Image> {
  const signed = (report: StepReport): StepReport =>
    own.some(({ position, dataType }) => position === report.position && dataType === report.dataType)
      ? { ...report, facts: { ...report.facts, back_end: route.name } }
      : report;
  const note: TraceRecorder["note"] = (trace) => recorder.note({ ...trace, steps: trace?.steps?.map(signed) });
  note({
    programs: [await backEndProgram("preprocessing", route, call)],
    // In case the back end has nothing to report.
    steps: own.map(({ position, dataType, component }) => ({
      position,
      dataType,
      kind: component?.kind ?? "",
      facts: {},
      arrays: [],
    })),
  });
  const request = { source: { ...source, backEnd: route.name }, dataType: own[0].dataType };
  return servedImage(route.service, request, { ...recorder, note }, call);
}
