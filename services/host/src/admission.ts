/** On a server, heavy calls wait until there is a slot and memory for them. */
import { randomUUID } from "node:crypto";
import {
  type Call,
  type CapacityServiceDefinition,
  type ComputeRequest,
  type Markers,
  type Service,
  type ServiceDefinition,
  type Source,
} from "@fornix/contracts";
import { type Capacity, shareOut } from "@fornix/gateway";
import {
  type Admission,
  createAdmission,
  type Intercepted,
  intercept,
  callMethod,
  retryWithMoreMemory,
} from "@fornix/rpc";

/**
 * Calls go only from markers to preprocessing to the datagrabber, and each waits in a queue that none of its callees
 * uses, so waiting cannot go round in a circle. Markers and preprocessing share one: in one process they call directly.
 */
export interface Queues {
  readonly elements: Admission;
  readonly reads: Admission;
  readonly writes: Admission;
  readonly uploads: Admission;
}

/** A read's frames on their way from the file to the connection. */
const READ_BYTES = 32 * 2 ** 20;
const MAX_READS_PER_THREAD = 4;

export function createQueues(capacity: Capacity): Queues {
  const { jobs, elementBytes } = shareOut(capacity);
  const reads = jobs * Math.min(Math.floor(elementBytes / READ_BYTES), MAX_READS_PER_THREAD);
  const memoryBytes = jobs * elementBytes;
  return {
    elements: createAdmission({ slots: jobs, memoryBytes }),
    reads: createAdmission({ slots: reads, memoryBytes: reads * READ_BYTES }),
    writes: createAdmission({ slots: 2 * jobs, memoryBytes }),
    uploads: createAdmission({ slots: 4 * jobs, memoryBytes }),
  };
}

const shareOf = ({ slots, memoryBytes }: Admission): number => Math.floor(memoryBytes / slots);

/** For calls that all take about the same. */
export const bySlot = <S extends object>(definition: ServiceDefinition, service: S, queue: Admission): S =>
  intercept(definition, service, [
    async function* ({ request, call }, proceed) {
      const leave = await queue.enter(shareOf(queue), call);
      try {
        yield* proceed(request, call);
      } finally {
        leave();
      }
    },
  ]);

/**
 * For work on an element. It first gets an equal share of the memory, within which its buffers spill to disk. If its
 * arrays do not fit, which shows before they are made, it queues again for as much as it is estimated to need.
 */
export function byMemory<S extends object>(definition: ServiceDefinition, service: S, queue: Admission): S {
  async function* admitted({ method, request, call }: Intercepted): AsyncGenerator<unknown, void> {
    const { source } = request as { source?: Source };
    const within = (memoryBytes: number): unknown =>
      source ? { ...(request as object), source: { ...source, memoryBytes } } : request;
    const { id = randomUUID(), via = [] } = call.work ?? {};
    const own: Call = { ...call, work: { id, via: [...via, definition.name] } };
    // Back ends may call each other in both directions, so one that is called by another must not wait.
    if (via.filter((name) => name === definition.name).length > 1)
      return yield* callMethod(service, method, within(Math.min(source?.memoryBytes || Infinity, shareOf(queue))), own);

    const most = source ? Math.min(source.memoryBytes || Infinity, queue.memoryBytes) : shareOf(queue);
    async function estimated(bytes: number): Promise<number> {
      if (method !== "compute") return most;
      const { memoryBytes } = await (service as Markers).estimate(within(most) as ComputeRequest, own);
      return memoryBytes > bytes ? memoryBytes : most;
    }
    // A failed attempt keeps its slot until the next, for the estimate. Nothing is retried after the first response.
    let leave: (() => void) | undefined;
    let responses: AsyncGenerator<unknown, void> | undefined;
    async function start(bytes: number): Promise<IteratorResult<unknown>> {
      leave?.();
      leave = undefined;
      leave = await queue.enter(bytes, own);
      responses = callMethod(service, method, within(bytes), own);
      return responses.next();
    }
    try {
      const first = await retryWithMoreMemory({ first: shareOf(queue), max: most }, start, estimated);
      if (!first.done) yield first.value;
      yield* responses ?? [];
    } finally {
      await responses?.return().finally(leave);
    }
  }
  return intercept(definition, service, [admitted]);
}

export function capacityService({ elements, reads, writes }: Queues): Service<CapacityServiceDefinition> {
  const instance = randomUUID();
  const queues = new Map([
    ["MarkersService", elements],
    ["PreprocessingService", elements],
    ["DatagrabberService", reads],
    ["StorageService", writes],
  ]);
  const none = { slots: 0, working: 0, waiting: 0, memoryBytes: 0, reservedBytes: 0 };
  return { getCapacity: ({ service }) => Promise.resolve({ instance, ...(queues.get(service)?.load() ?? none) }) };
}
