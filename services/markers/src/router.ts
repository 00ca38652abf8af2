/** One markers service made of the built-in one and named back ends. */
import { tmpdir } from "node:os";
import { backEndProgram, type BackEnds, chooseRoute, type Route, withBackEnds } from "@fornix/components";
import {
  type BranchFailure,
  type Call,
  type ComputeRequest,
  type ComputeResponse,
  createTraceRecorder,
  type Markers,
  onBranch,
  type Preprocessing,
  type ResultPart,
  type TraceRecorder,
} from "@fornix/contracts";
import { asFornixError, badRequest, FornixError, required } from "@fornix/errors";
import { createSpool, type Spool } from "@fornix/images";
import { frameFromWire, frameToWire } from "@fornix/images/sources";
import { closingAfter } from "./closing.js";
import { failureOf } from "./work.js";

/** One service's part of a request. */
interface Share {
  /** Undefined for the built-in markers. */
  readonly route: Route<Markers> | undefined;
  /** A back end gets one branch at a time, as a plain source. */
  readonly branch: string;
  readonly request: ComputeRequest;
}

/** All that the shares gave on one branch. */
interface Gathered {
  readonly results: (() => ResultPart)[];
  readonly recorder: TraceRecorder;
  failure?: BranchFailure;
}

/** The most of a call's images that waits in memory. */
const SPOOL_BYTES = 4 * 2 ** 20;

/**
 * A branch's results can be passed on only when every service has ended it without a failure. Until then the frames
 * of its images wait in the spool.
 */
function setAside(result: ResultPart, spool: Spool): () => ResultPart {
  return result.part?.$case === "frame" ? asPart(spool.add(frameFromWire(result.part.frame))) : constant(result);
}

// Made apart from `setAside`, so that they do not keep its frame alive.
const asPart = (get: ReturnType<Spool["add"]>) => (): ResultPart => ({
  part: { $case: "frame", frame: frameToWire(get()) },
});
const constant = (result: ResultPart) => (): ResultPart => result;

/** `preprocessing` is asked whether a run is excluded, which a back end can only pass on as a failure. */
export function routeMarkers(
  own: Markers,
  backEnds: BackEnds<Markers>,
  preprocessing?: Preprocessing,
  scratchFolder = tmpdir(),
): Markers {
  if (backEnds.size === 0) return own;

  /** As few as can be, so that their markers still share a read. */
  async function shareOut(whole: ComputeRequest, call: Call): Promise<Share[]> {
    const shares = new Map<string, Share>();
    for (const marker of whole.markers) {
      const route = await chooseRoute(marker.component, own, backEnds, call);
      if (route && whole.graph?.join) throw badRequest(`The back end markers.${route.name} cannot join runs.`);
      const branch = route && whole.graph?.branches.find(({ name }) => name === marker.branch);
      const source = branch ? onBranch(required(whole.source, "The source"), branch) : whole.source;
      const request = { ...whole, source, graph: route ? undefined : whole.graph, markers: [], forwarded: true };
      const key = JSON.stringify([route?.name, branch?.name]);
      const share: Share = shares.get(key) ?? { route, branch: branch?.name ?? "", request };
      share.request.markers.push(route ? { ...marker, branch: undefined } : marker);
      shares.set(key, share);
    }
    return [...shares.values()];
  }

  async function explain(error: unknown, { source, markers }: ComputeRequest, call: Call): Promise<unknown> {
    if (asFornixError(error).kind !== "bad-input") return error;
    const opened = preprocessing?.openImage({ source, dataType: markers[0].dataType }, call);
    const cause = await opened?.then(() => undefined, asFornixError);
    return cause?.reason === "excluded" ? cause : error;
  }

  /** Has `ask` put each share to its service. One after another, since each may take all the element's memory. */
  async function gather(
    whole: ComputeRequest,
    shares: readonly Share[],
    call: Call,
    ask: (service: Markers, share: Share, on: (branch?: string) => Gathered) => Promise<void>,
  ): Promise<Map<string, Gathered>> {
    const gathered = new Map<string, Gathered>();
    for (const share of shares) {
      const { route } = share;
      function on(branch = share.branch): Gathered {
        const found = gathered.get(branch) ?? { results: [], recorder: createTraceRecorder() };
        gathered.set(branch, found);
        return found;
      }
      try {
        if (route) on().recorder.note({ programs: [await backEndProgram("markers", route, call)] });
        await ask(route?.service ?? own, share, on);
      } catch (error) {
        if (!route || call.signal.aborted) throw error;
        on().failure ??= failureOf(share.branch, await explain(error, share.request, call), whole);
      }
    }
    return gathered;
  }

  async function* computeShares(
    whole: ComputeRequest,
    shares: readonly Share[],
    spool: Spool,
    call: Call,
  ): AsyncGenerator<ComputeResponse> {
    const gathered = await gather(whole, shares, call, async (service, { route, request }, on) => {
      const results: Gathered["results"] = [];
      let ended = false;
      for await (const { part } of service.compute(request, call)) {
        ended = part?.$case === "trace" || part?.$case === "failure";
        if (part?.$case === "result") results.push(setAside(part.result, spool));
        if (part?.$case === "failure") on(part.failure.branch).failure ??= part.failure;
        if (part?.$case !== "trace") continue;
        on(part.trace.branch).recorder.note(part.trace);
        for (const result of results.splice(0)) on(part.trace.branch).results.push(result);
      }
      if (!ended) throw new FornixError("internal", `The back end markers.${route?.name} ended without its trace.`);
    });
    for (const [branch, { results, recorder, failure }] of gathered) {
      for (const get of failure ? [] : results) yield { part: { $case: "result", result: get() } };
      const trace = { ...recorder.trace(), branch: branch || undefined };
      yield { part: failure ? { $case: "failure", failure } : { $case: "trace", trace } };
    }
  }

  const isOwn = ({ forwarded, graph }: ComputeRequest): boolean => forwarded === true || graph?.join !== undefined;

  return {
    ...own,
    ...withBackEnds(own, backEnds),

    async estimate(whole, call) {
      if (isOwn(whole)) return own.estimate(whole, call);
      const recorder = createTraceRecorder();
      let memoryBytes = 0;
      const gathered = await gather(whole, await shareOut(whole, call), call, async (service, { request }, on) => {
        const response = await service.estimate(request, call);
        memoryBytes = Math.max(memoryBytes, response.memoryBytes);
        recorder.note(response.trace);
        for (const failure of response.failures ?? []) on(failure.branch).failure ??= failure;
      });
      for (const each of gathered.values()) recorder.note(each.recorder.trace());
      const failures = [...gathered.values()].flatMap(({ failure }) => failure ?? []);
      return { memoryBytes, failures, trace: recorder.trace() };
    },

    async *compute(whole, call) {
      if (isOwn(whole)) return void (yield* own.compute(whole, call));
      const shares = await shareOut(whole, call);
      if (shares.length === 1 && !shares[0].route) return void (yield* own.compute(shares[0].request, call));
      const spool = createSpool({ bytes: SPOOL_BYTES, scratchFolder });
      yield* closingAfter(computeShares(whole, shares, spool, call), () => spool.close(), call.signal);
    },
  };
}
