import { createCatalogue } from "@fornix/components";
import {
  type Call,
  type ComputeRequest,
  createTraceRecorder,
  type Markers,
  type Preprocessing,
  resultParts,
} from "@fornix/contracts";
import { required } from "@fornix/errors";
import type { Extension } from "@fornix/extensions";
import { programProblems } from "@fornix/programs";
import { createLayoutCache } from "@fornix/regions";
import type { Resources } from "@fornix/images/sources";
import { computeElement, type ElementWork, estimateElement } from "./element.js";
import { collectAggregations, markerKinds } from "./kinds.js";
import { digestTemplate } from "./template-digest.js";
import { openWorkspace } from "./workspace.js";

const MAX_LAYOUT_CACHE_BYTES = 512 * 2 ** 20;

export function createMarkers(
  preprocessing: Preprocessing,
  resources: Resources,
  extensions: readonly Extension[] = [],
): Markers {
  const aggregations = collectAggregations(extensions);
  const catalogue = createCatalogue(markerKinds(extensions, aggregations));
  const layouts = createLayoutCache(Math.min(resources.memoryBytes / 4, MAX_LAYOUT_CACHE_BYTES));

  const workOf = ({ source, markers }: ComputeRequest, call: Call): ElementWork => ({
    tasks: markers.map(({ name, dataType, component }) => ({
      name,
      dataType,
      ...catalogue.configure(component, dataType),
    })),
    workspace: openWorkspace(required(source, "The source"), preprocessing, resources, createTraceRecorder(), call),
    layouts,
    aggregations,
  });

  return {
    describe: catalogue.describe,

    check: (request, { signal }) =>
      catalogue.check(request, async ({ definition, parameters }) => ({
        problems: request.idle ? [] : await programProblems(definition.programs?.(parameters) ?? [], signal),
        needs: definition.needs(parameters, request.dataType),
        outputs: Object.entries(definition.outputs(parameters, request.dataType)).map(([name, kind]) => ({
          name,
          kind,
        })),
      })),

    digestTemplate,

    async estimate(request, call) {
      const work = workOf(request, call);
      return { memoryBytes: await estimateElement(work), failures: [], trace: work.workspace.recorder.trace() };
    },

    async *compute(request, call) {
      const work = workOf(request, call);
      for (const whole of await computeElement(work)) {
        for (const result of resultParts(whole)) yield { part: { $case: "result", result } };
      }
      yield { part: { $case: "trace", trace: { ...work.workspace.recorder.trace(), holdings: [] } } };
    },
  };
}
