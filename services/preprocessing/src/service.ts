import { type BackEnds, createCatalogue, type Describing, withBackEnds } from "@fornix/components";
import {
  type Call,
  createTraceRecorder,
  type Datagrabber,
  decodeNumbers,
  onBranch,
  type OpenImageRequest,
  type Preprocessing,
  type Source,
  type Trace,
} from "@fornix/contracts";
import { asFornixError, required } from "@fornix/errors";
import { definitionsOf, type Extension, replaceBuiltIn, widened } from "@fornix/extensions";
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
import { readBranches } from "./branches.js";
import { type Chain, openChain } from "./chain.js";
import { dumpStages } from "./dump.js";
import { createStep } from "./extension-step.js";
import { hostStep } from "./junifer-step.js";
import type { StepImage } from "./region-sums.js";
import { createSessions, type Session } from "./sessions.js";
import type { StepDefinition } from "./step.js";
import { confoundRemover } from "./steps/confound-remover.js";
import { despike } from "./steps/despike.js";
import { smoothing } from "./steps/smoothing.js";
import { spaceWarper } from "./steps/space-warper.js";
import { temporalFilter } from "./steps/temporal-filter.js";
import { temporalSlicer } from "./steps/temporal-slicer.js";

const voxelsIn = (selection: { voxels: Uint8Array } | undefined): Uint32Array =>
  decodeNumbers(Uint32Array, required(selection, "The selection").voxels);

const selected = (selection: { voxels: Uint8Array } | undefined, { header }: Image): Selection =>
  checkSelection(voxelsIn(selection), voxelCount(header.grid));

export function createPreprocessing(
  datagrabber: Datagrabber,
  resources: Resources,
  backEnds: BackEnds<Preprocessing> = new Map(),
  extensions: readonly Extension[] = [],
): Preprocessing {
  const catalogue = createCatalogue<StepDefinition>([
    ...replaceBuiltIn<StepDefinition>(
      [confoundRemover, temporalFilter, temporalSlicer, despike, smoothing, spaceWarper].map((step) =>
        widened(step, extensions),
      ),
      definitionsOf(extensions, "junifer preprocessor").map(hostStep),
    ),
    ...definitionsOf(extensions, "preprocessor").map(createStep),
  ]);
  const upstream = { datagrabber, catalogue, resources, backEnds };

  const enter = createSessions(upstream);
  const chainOf = (session: Session, source: Source): Chain =>
    source.branch ? session.branch(source) : session.shared;

  /** Answers from an image and its chain, which are kept for the read that follows. */
  async function withImage<T>(
    { source: given, dataType }: OpenImageRequest,
    call: Call,
    use: (image: StepImage) => Promise<T>,
  ): Promise<T & { trace: Trace }> {
    const source = required(given, "The source");
    const session = enter(source, call);
    let keep = true;
    try {
      const chain = chainOf(session, source);
      return { ...(await use(await chain.result(dataType))), trace: chain.trace() };
    } catch (error) {
      // A branch that cannot be opened leaves the others their shared steps, but a retry must start afresh.
      keep = asFornixError(error).kind === "bad-input";
      throw error;
    } finally {
      session.leave(keep);
    }
  }

  async function dump(source: Source, dataType: string, call: Call): Promise<void> {
    // A back end sees only some of the steps.
    if (source.backEnd === undefined)
      await dumpStages(source, dataType, (steps) => openChain({ ...source, steps }, upstream, call).workspace);
  }

  const siteOf = ({ signal }: Call): SessionContext => ({
    signal,
    recorder: createTraceRecorder(),
    bufferLimits: { ...resources, bytes: resources.memoryBytes },
  });

  const own: Describing = {
    describe: async (request) => ({ ...(await catalogue.describe(request)), namedImages: true }),
    check: (request, { signal }) =>
      catalogue.check(
        request,
        async ({ definition, parameters }) =>
          definition.inspect?.(parameters, request) ?? {
            problems: request.idle ? [] : await programProblems(definition.programs?.(parameters) ?? [], signal),
            needs: definition.needs?.(parameters, request.dataType),
            offers: definition.supplies?.(parameters).map((name) => ({ dataType: request.dataType, name, space: "" })),
          },
      ),
  };

  return {
    ...withBackEnds(own, backEnds),

    openImage: (request, call) =>
      withImage(request, call, async (image) => ({
        header: headerToWire(image.header),
        ...(request.source?.branch && image.linear && { linear: true }),
        footprint: request.footprintOf && (await computeFootprint(image, selected(request.footprintOf, image))),
      })),

    readMask: (request, call) => withImage(request, call, async (image) => ({ inside: (await image.mask()).slice() })),

    async *readImage({ source: given, dataType, selection }, call) {
      const source = required(given, "The source");
      await dump(source, dataType, call);
      const session = enter(source, call);
      try {
        const chain = chainOf(session, source);
        const image = await chain.workspace.image(dataType);
        yield* sendFrames(readFlagged(image, selected(selection, image)), chain, call);
      } finally {
        session.leave(false);
      }
    },

    async *readBranches({ source: given, dataType, reads }, call) {
      const shared = { ...required(given, "The source"), branch: undefined };
      const sources = reads.map(({ branch }) => onBranch(shared, required(branch, "The branch")));
      for (const source of sources) await dump(source, dataType, call);
      const session = enter(shared, call);
      try {
        const chains = reads.map(({ selection, reduction }, i) => ({
          reduction,
          chain: session.branch(sources[i]),
          voxels: voxelsIn(selection),
        }));
        yield* readBranches(chains, dataType, session, call);
      } finally {
        session.leave(false);
      }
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
