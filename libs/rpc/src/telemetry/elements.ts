/** What only a gateway knows: its elements, their stages, and how many wait. */
import { type Call, type Element, elementName, ElementState, type Outcome } from "@fornix/contracts";
import { type Activity, begin, type Ending, classifyEnding } from "./activity.js";

type Work<T> = (call: Call) => Promise<T>;

async function observe<T>(activity: Activity, call: Call, work: Work<T>, judge?: (result: T) => Ending): Promise<T> {
  const { traceContext, end } = begin(activity, call.traceContext);
  try {
    const result = await work({ ...call, traceContext });
    end(judge?.(result) ?? { status: "ok" });
    return result;
  } catch (error) {
    end(classifyEnding(error, call));
    throw error;
  }
}

export const observeElement = (element: Element, call: Call, work: Work<Outcome>): Promise<Outcome> =>
  observe({ kind: "element", element: elementName(element) }, call, work, ({ state, reason }) =>
    state === ElementState.FAILED ? { status: "failed", message: reason } : { status: "ok" },
  );

/** `name` is a label of a metric, so it is one of a fixed few. */
export const observeStage = <T>(name: string, call: Call, work: Work<T>): Promise<T> =>
  observe({ kind: "stage", name }, call, work);

type Count = () => number | Promise<number>;

const queues = new Set<Count>();

/** Adds a queue's waiting elements to the depth, until the function that it gives is called. NaN is unknown. */
export function countQueue(waiting: Count): () => void {
  queues.add(waiting);
  return () => void queues.delete(waiting);
}

export async function queueDepth(): Promise<number> {
  const counts = await Promise.all([...queues].map(async (waiting) => waiting()));
  return counts.reduce((sum, count) => sum + count, 0);
}
