/** Each gateway checks a run's pipeline once, and holds its study until the run ends. */
import type { Call, RunEvent, RunOptions, RunRequest } from "@fornix/contracts";
import { asFornixError, type FornixError } from "@fornix/errors";
import { warningEvent } from "../events.js";
import type { HeldStudy } from "../holding.js";
import type { Services } from "../plan.js";
import { holdPipeline } from "../open-study.js";

/** `told` has the pipeline's problems, also if it was refused. */
export type Opened = { readonly told: readonly RunEvent[] } & (
  | { readonly held: HeldStudy; readonly options?: RunOptions }
  | { readonly held?: undefined; readonly error: FornixError }
);

export interface OpenStudies {
  readonly ids: () => string[];
  /** Only a study that could be opened is remembered. */
  readonly open: (id: string, request: () => Promise<RunRequest>, call: Call) => Promise<Opened>;
  /** Ends the opening of a study, if that is still going on. */
  readonly interrupt: (id: string) => void;
  /** Gives warnings. */
  readonly close: (id: string) => Promise<string[]>;
}

export function openStudies(services: Services): OpenStudies {
  const studies = new Map<string, { opened: Promise<Opened>; stop: AbortController }>();

  async function hold(request: () => Promise<RunRequest>, call: Call): Promise<Opened> {
    const told: RunEvent[] = [];
    try {
      const asked = await request();
      const events = holdPipeline(asked, services, call);
      let next = await events.next();
      for (; !next.done; next = await events.next()) told.push(next.value);
      return { told: [...told, ...next.value.warnings.map(warningEvent)], held: next.value, options: asked.options };
    } catch (error) {
      return { told, error: asFornixError(error) };
    }
  }

  const interrupt = (id: string): void => studies.get(id)?.stop.abort();
  return {
    ids: () => [...studies.keys()],
    async open(id, request, call) {
      const stop = new AbortController();
      const study = studies.get(id) ?? { stop, opened: hold(request, { ...call, signal: stop.signal }) };
      studies.set(id, study);
      const opened = await study.opened;
      if (!opened.held && studies.get(id) === study) studies.delete(id);
      return opened;
    },
    interrupt,
    async close(id) {
      interrupt(id);
      const study = studies.get(id);
      studies.delete(id);
      const held = (await study?.opened)?.held;
      const warnings = (await held?.close()) ?? [];
      // A data grabber that was restarted leaves nothing behind of a study that it only read.
      return held?.fetches ? warnings : [];
    },
  };
}
