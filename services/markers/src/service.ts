import { createCatalogue } from "@fornix/components";
import {
  type BranchFailure,
  type Call,
  type ComputeRequest,
  type ComputeResponse,
  createTraceRecorder,
  type Markers,
  type Preprocessing,
} from "@fornix/contracts";
import { required } from "@fornix/errors";
import type { Extension } from "@fornix/extensions";
import { programProblems } from "@fornix/programs";
import { createLayoutCache } from "@fornix/regions";
import { memoryFor, type Resources } from "@fornix/images/sources";
import { closingAfter } from "./closing.js";
import { computeElement } from "./element.js";
import { collectAggregations, markerKinds } from "./kinds.js";
import { sendResult } from "./results.js";
import { digestTemplate } from "./template-digest.js";
import { type BufferPool, createBufferPool } from "./voxels/buffers.js";
import { type BranchResult, failureOf } from "./work.js";

const MAX_LAYOUT_CACHE_BYTES = 512 * 2 ** 20;

export function createMarkers(
  preprocessing: Preprocessing,
  resources: Resources,
  extensions: readonly Extension[] = [],
): Markers {
  const aggregations = collectAggregations(extensions);
  const catalogue = createCatalogue(markerKinds(extensions, aggregations));
  const layouts = createLayoutCache(Math.min(resources.memoryBytes / 4, MAX_LAYOUT_CACHE_BYTES));

  const createBuffers = ({ source }: ComputeRequest): BufferPool =>
    createBufferPool(memoryFor(required(source, "The source"), resources), resources);

  /** Gives each branch with its failure, if it has one. */
  async function work(
    request: ComputeRequest,
    estimating: boolean,
    buffers: BufferPool,
    call: Call,
  ): Promise<{ peakBytes: number; branches: (BranchResult & { failure?: BranchFailure })[] }> {
    const tasks = request.markers.map(({ name, dataType, component, branch = "" }) => ({
      name,
      dataType,
      branch,
      ...catalogue.configure(component, dataType),
    }));
    const shared = { preprocessing, resources, buffers, layouts, aggregations };
    const { peakBytes, branches } = await computeElement({ ...shared, request, tasks, estimating, call });
    return {
      peakBytes,
      branches: branches.map((each) =>
        each.error === undefined ? each : { ...each, failure: failureOf(each.branch, each.error, request) },
      ),
    };
  }

  async function* respond(request: ComputeRequest, buffers: BufferPool, call: Call): AsyncGenerator<ComputeResponse> {
    for (const { branch, results, trace, failure } of (await work(request, false, buffers, call)).branches) {
      for (const whole of results)
        for await (const result of sendResult(whole, call.signal)) yield { part: { $case: "result", result } };
      yield {
        part: failure
          ? { $case: "failure", failure }
          : { $case: "trace", trace: { ...trace, holdings: [], branch: branch || undefined } },
      };
    }
  }

  return {
    describe: async (request) => ({ ...(await catalogue.describe(request)), namedImages: true }),

    check: (request, { signal }) =>
      catalogue.check(
        request,
        async ({ definition, parameters }) =>
          definition.inspect?.(parameters, request) ?? {
            problems: request.idle ? [] : await programProblems(definition.programs?.(parameters) ?? [], signal),
            needs: definition.needs(parameters, request.dataType),
            joinable: definition.joining?.(parameters) !== undefined,
            outputs: Object.entries(definition.outputs(parameters, request.dataType)).map(([name, kind]) => ({
              name,
              kind,
            })),
          },
      ),

    digestTemplate,

    async estimate(request, call) {
      const { peakBytes, branches } = await work(request, true, createBuffers(request), call);
      const recorder = createTraceRecorder();
      for (const { trace } of branches)
        for (const each of [...trace.runs.map((run) => run.trace), trace]) recorder.note(each);
      return {
        memoryBytes: peakBytes,
        failures: branches.flatMap(({ failure }) => failure ?? []),
        trace: recorder.trace(),
      };
    },

    async *compute(request, call) {
      const buffers = createBuffers(request);
      yield* closingAfter(respond(request, buffers, call), buffers.close, call.signal);
    },
  };
}
