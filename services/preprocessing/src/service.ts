import { type BackEnds, createCatalogue, type Describing, withBackEnds } from "@fornix/components";
import {
  type Call,
  createTraceRecorder,
  type Datagrabber,
  type TraceRecorder,
  decodeNumbers,
  type OpenImageRequest,
  type Preprocessing,
} from "@fornix/contracts";
import { required } from "@fornix/errors";
import { definitionsOf, type Extension, widened } from "@fornix/extensions";
import { checkSelection, type Selection, voxelCount } from "@fornix/images";
import { imageOrder, pointsOrder, programProblems, type SessionContext, warpImage, warpPoints } from "@fornix/programs";
import {
  computeFootprint,
  headerToWire,
  type Image,
  readFlagged,
  type Resources,
  sendFrames,
} from "@fornix/images/sources";
import { openWorkspace } from "./chain.js";
import { dumpStages } from "./dump.js";
import { createStep } from "./extension-step.js";
import type { StepDefinition } from "./step.js";
import { confoundRemover } from "./steps/confound-remover.js";
import { smoothing } from "./steps/smoothing.js";
import { spaceWarper } from "./steps/space-warper.js";
import { temporalFilter } from "./steps/temporal-filter.js";
import { temporalSlicer } from "./steps/temporal-slicer.js";

const selected = ({ voxels }: { voxels: Uint8Array }, { header }: Image): Selection =>
  checkSelection(decodeNumbers(Uint32Array, voxels), voxelCount(header.grid));

export function createPreprocessing(
  datagrabber: Datagrabber,
  resources: Resources,
  backEnds: BackEnds<Preprocessing> = new Map(),
  extensions: readonly Extension[] = [],
): Preprocessing {
  const catalogue = createCatalogue<StepDefinition>([
    ...[confoundRemover, temporalFilter, temporalSlicer, smoothing, spaceWarper].map((step) =>
      widened(step, extensions),
    ),
    ...definitionsOf(extensions, "preprocessor").map(createStep),
  ]);
  const upstream = { datagrabber, catalogue, resources, backEnds };

  async function open(
    { source, dataType }: OpenImageRequest,
    call: Call,
  ): Promise<{ image: Image; recorder: TraceRecorder }> {
    const recorder = createTraceRecorder();
    const workspace = openWorkspace(required(source, "The source"), upstream, recorder, call);
    return { image: await workspace.image(dataType), recorder };
  }

  const siteOf = ({ signal }: Call): SessionContext => ({
    signal,
    recorder: createTraceRecorder(),
    bufferLimits: { ...resources, bytes: resources.memoryBytes },
  });

  const own: Describing = {
    describe: catalogue.describe,
    check: (request, { signal }) =>
      catalogue.check(request, async ({ definition, parameters }) => ({
        problems: request.idle ? [] : await programProblems(definition.programs?.(parameters) ?? [], signal),
        needs: definition.needs?.(parameters, request.dataType),
        offers: definition.supplies?.(parameters).map((name) => ({ dataType: request.dataType, name, space: "" })),
      })),
  };

  return {
    ...withBackEnds(own, backEnds),

    async openImage(request, call) {
      const { image, recorder } = await open(request, call);
      const footprint = request.footprintOf && (await computeFootprint(image, selected(request.footprintOf, image)));
      return { header: headerToWire(image.header), footprint, trace: recorder.trace() };
    },

    async *readImage(request, call) {
      const source = required(request.source, "The source");
      // A back end sees only some of the steps.
      if (source.backEnd === undefined) {
        await dumpStages(source, request.dataType, (steps) =>
          openWorkspace({ ...source, steps }, upstream, createTraceRecorder(), call),
        );
      }
      const { image, recorder } = await open(request, call);
      yield* sendFrames(
        readFlagged(image, selected(required(request.selection, "The selection"), image)),
        recorder,
        call,
      );
    },

    readBranches: () => required<never>(undefined, "ReadBranches"),

    async readMask(request, call) {
      const { image, recorder } = await open(request, call);
      return { inside: await image.mask(), trace: recorder.trace() };
    },

    async *warpImage(request, call) {
      const backEnd = !request.forwarded && backEnds.get(request.using);
      const site = siteOf(call);
      yield* backEnd
        ? backEnd.warpImage({ ...request, forwarded: true }, call)
        : sendFrames(warpImage(...imageOrder(request), site), site.recorder, call);
    },

    async warpPoints(request, call) {
      const backEnd = !request.forwarded && backEnds.get(request.using);
      if (backEnd) return backEnd.warpPoints({ ...request, forwarded: true }, call);
      const site = siteOf(call);
      return { points: (await warpPoints(...pointsOrder(request), site)).flat(), trace: site.recorder.trace() };
    },

    readFile: (request, call) => datagrabber.readFile(request, call),
  };
}
