/** Computes an element as a run would, but keeps its results in memory. */
import { assembleResults, type Call, ElementState, type Result, type Storage } from "@fornix/contracts";
import { parseRecordedInputs, type SharedFile } from "@fornix/provenance";
import { type RunContext, runElement, type Task } from "../element.js";

export interface Recomputed {
  /** By feature name. */
  readonly results: ReadonlyMap<string, Result>;
  /** The templates that were read. */
  readonly templates: readonly SharedFile[];
  /** Why some result is absent. */
  readonly reason: string;
}

export async function recompute(
  task: Task,
  context: Omit<RunContext, "checkStaleness">,
  call: Call,
): Promise<Recomputed> {
  const results = new Map<string, Result>();
  const templates: SharedFile[] = [];
  const write: Storage["write"] = async (requests) => {
    const assembler = assembleResults();
    for await (const { result: part, record } of requests) {
      const result = part && assembler.add(part);
      if (result) results.set(result.feature, result);
      templates.push(...(parseRecordedInputs(record?.basis)?.shared.filter(({ template }) => template) ?? []));
    }
    return { warnings: [] };
  };
  const { plan, services } = context.study;
  // A plan that was written is taken to be known to storage, so this one is a copy.
  const study = {
    ...context.study,
    plan: { ...plan },
    services: { ...services, storage: { ...services.storage, write } },
  };
  const checkStaleness: RunContext["checkStaleness"] = (element) => Promise.resolve({ element, findings: [] });
  const { state, reason } = await runElement(task, { ...context, study, checkStaleness }, call);
  return { results, templates, reason: state === ElementState.STORED ? "it gave no result" : reason };
}
