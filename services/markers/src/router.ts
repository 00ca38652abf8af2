/** One markers service made of the built-in one and named back ends. */
import { backEndProgram, type BackEnds, type Route, chooseRoute, withBackEnds } from "@fornix/components";
import {
  type Call,
  type ComputeRequest,
  createTraceRecorder,
  type TraceRecorder,
  type Markers,
} from "@fornix/contracts";
import { FornixError } from "@fornix/errors";

interface Share {
  /** Undefined for the built-in markers. */
  readonly route: Route<Markers> | undefined;
  readonly request: ComputeRequest;
}

export function routeMarkers(own: Markers, backEnds: BackEnds<Markers>): Markers {
  if (backEnds.size === 0) return own;

  /** One request for each service, so that its markers still share a read. */
  async function shareOut(request: ComputeRequest, recorder: TraceRecorder, call: Call): Promise<Share[]> {
    if (request.forwarded) return [{ route: undefined, request }];
    const shares = new Map<string | undefined, Share>();
    for (const marker of request.markers) {
      const route = await chooseRoute(marker.component, own, backEnds, call);
      const share = shares.get(route?.name) ?? { route, request: { ...request, markers: [], forwarded: true } };
      share.request.markers.push(marker);
      shares.set(route?.name, share);
    }
    for (const { route } of shares.values()) {
      if (route) recorder.note({ programs: [await backEndProgram("markers", route, call)] });
    }
    return [...shares.values()];
  }

  return {
    ...own,
    ...withBackEnds(own, backEnds),

    async estimate(whole, call) {
      const recorder = createTraceRecorder();
      let memoryBytes = 0;
      for (const { route, request } of await shareOut(whole, recorder, call)) {
        const response = await (route?.service ?? own).estimate(request, call);
        memoryBytes = Math.max(memoryBytes, response.memoryBytes);
        recorder.note(response.trace);
      }
      return { memoryBytes, failures: [], trace: recorder.trace() };
    },

    // One share after another, since each may take all the element's memory.
    async *compute(whole, call) {
      const recorder = createTraceRecorder();
      for (const { route, request } of await shareOut(whole, recorder, call)) {
        let traced = false;
        for await (const { part } of (route?.service ?? own).compute(request, call)) {
          traced = part?.$case === "trace";
          if (part?.$case === "trace") recorder.note(part.trace);
          else yield { part };
        }
        if (!traced) throw new FornixError("internal", `The back end markers.${route?.name} ended without its trace.`);
      }
      yield { part: { $case: "trace", trace: recorder.trace() } };
    },
  };
}
