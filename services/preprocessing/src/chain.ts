/** Builds a run's images: each is its file with the steps on its data type laid over it, in order, and opened once. */
import { type BackEnds, type Catalogue, chooseRoute, type Route } from "@fornix/components";
import {
  type Call,
  createTraceRecorder,
  type DataFile,
  type Datagrabber,
  encodeNumbers,
  type Preprocessing,
  type Source,
  type Step,
  type Trace,
} from "@fornix/contracts";
import { inContext } from "@fornix/errors";
import type { BufferLimits, Header } from "@fornix/images";
import {
  headerFromWire,
  type Image,
  receiveFile,
  receiveFrames,
  type Resources,
  trackMissing,
  type Workspace,
  workspaceBasics,
} from "@fornix/images/sources";
import { createImageObserver, type ImageObserver } from "@fornix/qc";
import { ownMask } from "@fornix/regions";
import { imageFromBackEnd } from "./back-end.js";
import type { StepImage } from "./region-sums.js";
import type { StepDefinition } from "./step.js";
import { timed } from "./timing.js";

export interface Upstream {
  readonly datagrabber: Datagrabber;
  readonly catalogue: Catalogue<StepDefinition>;
  readonly resources: Resources;
  readonly backEnds: BackEnds<Preprocessing>;
}

export interface Chain {
  readonly source: Source;
  /** The run as it is after all the steps. */
  readonly workspace: Workspace;
  /** One of its images, which may tell how its last step is linear. A step never sees that, and so cannot pass it on. */
  readonly result: (dataType: string) => Promise<StepImage>;
  /** Whether a named back end does a step on this type after the first `count`, and so reads the file itself. */
  readonly usesBackEnd: (dataType: string, count: number) => Promise<boolean>;
  /** With that of the steps before a branch. */
  readonly trace: () => Trace;
}

export interface ChainOptions {
  /** In place of those that the source gives. They may change from one read to the next. */
  readonly bufferLimits?: BufferLimits;
  /** For a branch: the chain of the source's first steps, which it shares with other branches. */
  readonly shared?: Chain;
}

/** A function whose answer for each key is worked out once. */
function memoised<A extends unknown[], T>(key: (...given: A) => string, find: (...given: A) => T): (...given: A) => T {
  const known = new Map<string, T>();
  return (...given) => {
    const value = known.get(key(...given)) ?? find(...given);
    known.set(key(...given), value);
    return value;
  };
}

const plain = (image: StepImage): StepImage => (image.linear ? { ...image, linear: undefined } : image);

export function openChain(source: Source, upstream: Upstream, call: Call, options: ChainOptions = {}): Chain {
  const { datagrabber, catalogue, resources } = upstream;
  const { shared, ...limits } = options;
  const recorder = createTraceRecorder();
  const basics = { ...workspaceBasics(source, resources, recorder, call), ...limits };
  const backEnds = new Map([...upstream.backEnds].filter(([name]) => name !== source.backEnd));
  const observe: ImageObserver = source.summarise
    ? createImageObserver(recorder, source.withAnatomy)
    : (image) => image;

  const routes = (steps: readonly Step[]): Promise<(Route<Preprocessing> | undefined)[]> =>
    Promise.all(steps.map(({ component }) => chooseRoute(component, catalogue, backEnds, call)));

  /** The image after these steps, if a named back end does the last of those on its type. */
  async function handedOver(steps: Step[], dataType: string): Promise<Image | undefined> {
    const onType = steps.filter((step) => step.dataType === dataType);
    const taken = await routes(onType);
    const route = taken.at(-1);
    const own = onType.filter((_, i) => taken[i]?.name === route?.name);
    return route && imageFromBackEnd(route, { ...source, steps, branch: undefined }, own, recorder, call);
  }

  const storedHeader = memoised(
    (file: DataFile) => JSON.stringify([file.path, file.item]),
    async (file): Promise<Header> => {
      const response = await datagrabber.readHeader({ file }, call);
      recorder.note(response.trace);
      return headerFromWire(response.header);
    },
  );

  const fetchFile = (path: string): Promise<Uint8Array> => receiveFile(datagrabber.readFile({ path }, call), recorder);
  const keptFile = memoised((path: string) => path, fetchFile);
  /** A transform is too large to keep. */
  const readFile = (path: string): Promise<Uint8Array> =>
    source.files.some((file) => file.path === path && file.item?.warp) ? fetchFile(path) : keptFile(path);

  async function stored(dataType: string, item: string): Promise<Image> {
    const file = basics.file(dataType, item);
    const header = await storedHeader(file);
    let mask: ReturnType<Image["mask"]> | undefined;
    return {
      header,
      ...trackMissing(header, (voxels) => {
        const responses = datagrabber.readVoxels({ file, selection: { voxels: encodeNumbers(voxels) } }, call);
        return receiveFrames(responses, { volumes: header.volumes, voxels: voxels.length }, recorder);
      }),
      mask: () => (mask ??= stored(dataType, "mask").then((own) => ownMask(own, header, after(0)))),
    };
  }

  /** The image that the step at `index` gives; with -1, the file's. */
  const imageAt = memoised(
    (dataType: string, index: number) => `${index} ${dataType}`,
    async (dataType, index): Promise<StepImage> => {
      if (shared && index < shared.source.steps.length) {
        const image = await shared.workspace.image(dataType);
        // The shared chain takes its picture. The observer must know it only to tell when a branch leaves its grid.
        observe(image, dataType, index + 1);
        return image;
      }
      if (index < 0) return observe(await stored(dataType, ""), dataType, 0);
      const served = await handedOver(source.steps.slice(0, index + 1), dataType);
      return observe(served ?? (await applyStep(index)), dataType, index + 1);
    },
  );

  async function applyStep(index: number): Promise<StepImage> {
    const { component, position, dataType } = source.steps[index];
    const { definition, parameters } = catalogue.configure(component, dataType);
    const { kind } = definition;
    const before = after(index);
    const image = await before.image(dataType);
    try {
      const applied = await definition.apply(image, parameters, {
        ...before,
        dataType,
        report: (facts, arrays = []) => recorder.note({ steps: [{ position, kind, dataType, facts, arrays }] }),
      });
      return timed(applied, { position, kind, dataType }, recorder);
    } catch (error) {
      throw inContext(kind, error);
    }
  }

  function imageAfter(count: number, dataType: string): Promise<StepImage> {
    return imageAt(
      dataType,
      source.steps.slice(0, count).findLastIndex((step) => step.dataType === dataType),
    );
  }

  /** The run as it is after the first `count` steps. */
  function after(count: number): Workspace {
    return {
      ...basics,
      steps: source.steps.slice(0, count),
      storedHeader: shared?.workspace.storedHeader ?? storedHeader,
      readFile: shared?.workspace.readFile ?? readFile,
      serviceWith: (tool) => backEnds.get(tool),
      image: async (dataType) => plain(await imageAfter(count, dataType)),
    };
  }

  return {
    source,
    workspace: after(source.steps.length),
    result: (dataType) => imageAfter(source.steps.length, dataType),
    usesBackEnd: async (dataType, count) =>
      (await routes(source.steps.slice(count).filter((step) => step.dataType === dataType))).some(Boolean),
    trace() {
      if (!shared) return recorder.trace();
      const whole = createTraceRecorder();
      for (const trace of [shared.trace(), recorder.trace()]) whole.note(trace);
      return whole.trace();
    },
  };
}
