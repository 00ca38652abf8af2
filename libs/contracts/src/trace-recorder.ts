import { badInput } from "@fornix/errors";
import type {
  FileDigest,
  Holding,
  ModelReport,
  Notice,
  Program,
  SeriesReport,
  StepReport,
  Summary,
  Trace,
} from "./generated/fornix/v1/provenance.js";

/** Collects the trace of one call. Noting a thing twice keeps it once. */
export interface TraceRecorder {
  readonly note: (trace: Partial<Trace> | undefined) => void;
  readonly warn: (message: string) => void;
  readonly trace: () => Trace;
}

export function createTraceRecorder(): TraceRecorder {
  const inputs = new Map<string, FileDigest>();
  const steps = new Map<string, StepReport>();
  const programs = new Map<string, Program>();
  const series = new Map<string, SeriesReport>();
  const summaries = new Map<string, Summary>();
  const models = new Map<string, ModelReport>();
  const holdings = new Map<string, Holding>();
  const warnings = new Set<string>();
  const notices = new Map<string, Notice>();
  return {
    note(trace) {
      for (const input of trace?.inputs ?? []) {
        if ((inputs.get(input.path) ?? input).sha256 !== input.sha256) {
          throw badInput(`${input.path} changed while it was being used. Run again once it is complete.`);
        }
        inputs.set(input.path, input);
      }
      for (const step of trace?.steps ?? []) {
        const key = `${step.position} ${step.dataType}`;
        // A step is reported whenever its image is opened, but takes its time only when the image is read.
        const seconds = step.seconds ?? steps.get(key)?.seconds;
        steps.set(key, seconds === undefined ? step : { ...step, seconds });
      }
      for (const each of trace?.programs ?? []) programs.set(`${each.name} ${each.version} ${each.origin}`, each);
      for (const each of trace?.series ?? []) series.set(each.dataType, each);
      for (const each of trace?.summaries ?? [])
        summaries.set(each.dataType, merged(summaries.get(each.dataType), each));
      for (const each of trace?.models ?? []) models.set(`${each.dataType} ${each.marker}`, each);
      for (const each of trace?.holdings ?? [])
        if (each.bytes >= (holdings.get(each.key)?.bytes ?? 0)) holdings.set(each.key, each);
      for (const each of trace?.notices ?? [])
        if ((each.severity ?? 0) > (notices.get(each.topic)?.severity ?? -1)) notices.set(each.topic, each);
      for (const warning of trace?.warnings ?? [])
        if (!trace?.notices?.some(({ message }) => message === warning)) warnings.add(warning);
    },
    warn: (message) => void warnings.add(message),
    trace: () => ({
      inputs: [...inputs.values()].sort((a, b) => (a.path < b.path ? -1 : 1)),
      steps: [...steps.values()].sort((a, b) => a.position - b.position),
      warnings: [...warnings, ...Array.from(notices.values(), ({ message }) => message)],
      notices: [...notices.values()],
      programs: [...programs.values()].sort((a, b) => (a.name < b.name ? -1 : 1)),
      series: [...series.values()].sort((a, b) => (a.dataType < b.dataType ? -1 : 1)),
      summaries: [...summaries.values()].sort((a, b) => (a.dataType < b.dataType ? -1 : 1)),
      models: [...models.keys()].sort().flatMap((key) => models.get(key) ?? []),
      holdings: [...holdings.values()],
      runs: [],
    }),
  };
}

/** Each service adds its own part. */
function merged(earlier: Summary | undefined, later: Summary): Summary {
  const regions = new Map([...(earlier?.regions ?? []), ...later.regions].map((each) => [each.regions, each]));
  return {
    dataType: later.dataType,
    picture: later.picture ?? earlier?.picture,
    motion: later.motion ?? earlier?.motion,
    regions: [...regions.values()],
  };
}
