import { type BackEnds, createCatalogue, type Describing, withBackEnds } from "@fornix/components";
import {
  type Call,
  createLedger,
  type Datagrabber,
  type Ledger,
  numbersOf,
  type OpenImageRequest,
  type Preprocessing,
} from "@fornix/contracts";
import { required } from "@fornix/errors";
import { definitionsOf, type Extension, widened } from "@fornix/extensions";
import { checkSelection, type Selection, voxelCount } from "@fornix/images";
import { imageOrder, pointsOrder, programProblems, type Site, warpImage, warpPoints } from "@fornix/programs";
import { footprintOf, headerToWire, type Image, readFlagged, type Resources, sendFrames } from "@fornix/sources";
import { openWorkspace } from "./chain.js";
import { dumpStages } from "./dump.js";
import { stepOf } from "./extension-step.js";
import type { StepDefinition } from "./step.js";
import { confoundRemover } from "./steps/confound-remover.js";
import { smoothing } from "./steps/smoothing.js";
import { spaceWarper } from "./steps/space-warper.js";
import { temporalFilter } from "./steps/temporal-filter.js";
import { temporalSlicer } from "./steps/temporal-slicer.js";

const selected = ({ voxels }: { voxels: Uint8Array }, { header }: Image): Selection =>
  checkSelection(numbersOf(Uint32Array, voxels), voxelCount(header.grid));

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
    ...definitionsOf(extensions, "preprocessor").map(stepOf),
  ]);
  const upstream = { datagrabber, catalogue, resources, backEnds };

  async function open({ source, dataType }: OpenImageRequest, call: Call): Promise<{ image: Image; ledger: Ledger }> {
    const ledger = createLedger();
    const workspace = openWorkspace(required(source, "The source"), upstream, ledger, call);
    return { image: await workspace.image(dataType), ledger };
  }

  const siteOf = ({ signal }: Call): Site => ({
    signal,
    ledger: createLedger(),
    room: { ...resources, bytes: resources.memoryBytes },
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
      const { image, ledger } = await open(request, call);
      const footprint = request.footprintOf && (await footprintOf(image, selected(request.footprintOf, image)));
      return { header: headerToWire(image.header), footprint, trace: ledger.trace() };
    },

    async *readImage(request, call) {
      const source = required(request.source, "The source");
      // A back end sees only some of the steps.
      if (source.backEnd === undefined) {
        await dumpStages(source, request.dataType, (steps) =>
          openWorkspace({ ...source, steps }, upstream, createLedger(), call),
        );
      }
      const { image, ledger } = await open(request, call);
      yield* sendFrames(
        readFlagged(image, selected(required(request.selection, "The selection"), image)),
        ledger,
        call,
      );
    },

    async readMask(request, call) {
      const { image, ledger } = await open(request, call);
      return { inside: await image.mask(), trace: ledger.trace() };
    },

    async *warpImage(request, call) {
      const backEnd = !request.forwarded && backEnds.get(request.using);
      const site = siteOf(call);
      yield* backEnd
        ? backEnd.warpImage({ ...request, forwarded: true }, call)
        : sendFrames(warpImage(...imageOrder(request), site), site.ledger, call);
    },

    async warpPoints(request, call) {
      const backEnd = !request.forwarded && backEnds.get(request.using);
      if (backEnd) return backEnd.warpPoints({ ...request, forwarded: true }, call);
      const site = siteOf(call);
      return { points: (await warpPoints(...pointsOrder(request), site)).flat(), trace: site.ledger.trace() };
    },

    readFile: (request, call) => datagrabber.readFile(request, call),
  };
}
