/** Gateways on the test's own thread, over a given store of runs. */
import { setTimeout } from "node:timers/promises";
import { assembleResults, elementName } from "@fornix/contracts";
import { createGateway, createRuns } from "@fornix/gateway";
import { CALL, embedded, requestFor } from "../support/embedded.js";
import { smallStudy } from "../support/study.js";

const opened = [];
afterEach(() => Promise.all(opened.splice(0).map((close) => close())));

/**
 * `computing(name, call)` is awaited before markers computes an element, and `computed` lists those. `wrap` is as for
 * `embedded`. `die` cuts the gateway off from its store without a word.
 */
export function gatewayOn(
  store,
  { jobs = 2, computing = undefined, wrap = (_role, service) => service, ...more } = {},
) {
  const [computed, reports] = [[], []];
  const observed = (markers) => ({
    ...markers,
    async *compute(request, call) {
      computed.push(elementName(request.source.element));
      await computing?.(computed.at(-1), call);
      yield* markers.compute(request, call);
    },
  });
  const services = embedded({ wrap: (role, service) => wrap(role, role === "markers" ? observed(service) : service) });
  const capacity = { jobs, memoryBytes: 2 ** 32, retryDelaysMs: [1, 1] };
  const runs = createRuns(store, { services, capacity, report: (error) => reports.push(error), ...more });
  let closed;
  const die = () => (closed ??= store.close());
  opened.push(() => runs.drain(AbortSignal.abort()).finally(die));
  return { ...createGateway(services, capacity, runs), runs, computed, reports, die };
}

export const as = (name, maxRuns = 10) => ({ ...CALL, caller: { name, roots: ["/"], maxRuns } });

/** Keeps elements waiting until `open()`, or until their call is cancelled. */
export function authenticator(applies = undefined) {
  let open;
  const isOpen = new Promise((resolve) => (open = resolve));
  async function computing(name, { signal }) {
    if ((applies?.(name) ?? true) && !signal.aborted)
      await Promise.race([isOpen, new Promise((resolve) => signal.addEventListener("abort", resolve))]);
    signal.throwIfAborted();
  }
  return { open, computing };
}

/** Every voxel of a subject is 1 more at each volume, so a parcel's mean is too. */
export function study(count, parts = undefined) {
  const subjects = Array.from({ length: count }, (_, i) => `sub-${i + 1}`);
  const { folder, pipeline } = smallStudy({ subjects, volumes: 2, bold: (i, _j, _k, t) => 10 * i + t });
  const written = pipeline(parts?.(pipeline()));
  const request = (options = {}, elements = []) => {
    const made = requestFor(folder, written, elements);
    return { ...made, options: { ...made.options, ...options }, requestId: "" };
  };
  return { folder, subjects, request, written };
}
export const VALUES = [5, 25, 45, 6, 26, 46];

export async function all(stream) {
  const found = [];
  for await (const each of stream) found.push(each);
  return found;
}

export const submit = async (gateway, request, call = CALL) => (await gateway.submitRun(request, call)).run.id;

/** To the end. `of(kind)` gives the events of a kind. */
export async function watched(gateway, id, call = CALL, after = 0) {
  const responses = await all(gateway.watchRun({ id, after }, call));
  const events = responses.slice(0, -1).map(({ part }) => part.event.event);
  const of = (kind) => events.filter(({ $case }) => $case === kind).map((event) => event[kind]);
  return { responses, events, of, run: responses.at(-1).part.ended };
}

/** The values by element. An element that comes twice is an error. */
export async function results(gateway, id, call = CALL, feature = "") {
  const [assembler, values] = [assembleResults(), {}];
  let name;
  for await (const { part } of gateway.readResults({ id, feature }, call)) {
    if (part.$case === "result") values[name] = Array.from(assembler.add(part.result)?.values ?? []);
    else expect(values).not.toHaveProperty([(name = elementName(part.element))]);
  }
  return values;
}

export const valuesOf = (subjects) => Object.fromEntries(subjects.map((name) => [name, VALUES]));

export async function eventually(check, reconnectDelaysMs = 60_000) {
  for (const end = Date.now() + reconnectDelaysMs; !(await check()); await setTimeout(20))
    if (Date.now() > end) throw new Error(`It never came to ${check}`);
}
