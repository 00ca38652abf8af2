/** Builds an element's images: each is its file with the steps on its data type laid over it, in order. */
import { type BackEnds, type Catalogue, chooseRoute } from "@fornix/components";
import {
  encodeNumbers,
  type Call,
  type DataFile,
  type Datagrabber,
  type TraceRecorder,
  type Preprocessing,
  type Source,
  type Step,
} from "@fornix/contracts";
import { inContext } from "@fornix/errors";
import type { Header } from "@fornix/images";
import { ownMask } from "@fornix/regions";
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
import { imageFromBackEnd } from "./back-end.js";
import type { StepDefinition } from "./step.js";
import { timed } from "./timing.js";

export interface Upstream {
  readonly datagrabber: Datagrabber;
  readonly catalogue: Catalogue<StepDefinition>;
  readonly resources: Resources;
  readonly backEnds: BackEnds<Preprocessing>;
}

export function openWorkspace(source: Source, upstream: Upstream, recorder: TraceRecorder, call: Call): Workspace {
  const { datagrabber, catalogue, resources } = upstream;
  const basics = workspaceBasics(source, resources, recorder, call);
  const backEnds = new Map([...upstream.backEnds].filter(([name]) => name !== source.backEnd));
  const watch: ImageObserver = source.summarise ? createImageObserver(recorder) : (image) => image;

  /** The image after these steps, if a named back end does the last of those on its type. */
  async function handedOver(steps: Step[], dataType: string): Promise<Image | undefined> {
    const onType = steps.filter((step) => step.dataType === dataType);
    const routes = await Promise.all(onType.map(({ component }) => chooseRoute(component, catalogue, backEnds, call)));
    const route = routes.at(-1);
    const own = onType.filter((_, i) => routes[i]?.name === route?.name);
    return route && imageFromBackEnd(route, { ...source, steps }, own, recorder, call);
  }

  async function storedHeader(file: DataFile): Promise<Header> {
    const response = await datagrabber.readHeader({ file }, call);
    recorder.note(response.trace);
    return headerFromWire(response.header);
  }

  async function stored(dataType: string, item: string): Promise<Image> {
    const file = basics.file(dataType, item);
    const header = await storedHeader(file);
    return {
      header,
      ...trackMissing(header, (voxels) => {
        const responses = datagrabber.readVoxels({ file, selection: { voxels: encodeNumbers(voxels) } }, call);
        return receiveFrames(responses, { volumes: header.volumes, voxels: voxels.length }, recorder);
      }),
      mask: async () => ownMask(await stored(dataType, "mask"), header, after(0)),
    };
  }

  /** The element as it is after the first `count` steps. */
  function after(count: number): Workspace {
    return {
      ...basics,
      storedHeader,
      serviceWith: (tool) => backEnds.get(tool),
      readFile: (path) => receiveFile(datagrabber.readFile({ path }, call), recorder),
      async image(dataType) {
        const last = source.steps.slice(0, count).findLastIndex((step) => step.dataType === dataType);
        if (last < 0) return watch(await stored(dataType, ""), dataType, 0);
        const served = await handedOver(source.steps.slice(0, last + 1), dataType);
        if (served) return watch(served, dataType, last + 1);
        const { component, position } = source.steps[last];
        const { definition, parameters } = catalogue.configure(component, dataType);
        const { kind } = definition;
        const before = after(last);
        const image = await before.image(dataType);
        try {
          const applied = await definition.apply(image, parameters, {
            ...before,
            dataType,
            report: (facts, arrays = []) => recorder.note({ steps: [{ position, kind, dataType, facts, arrays }] }),
          });
          return watch(timed(applied, { position, kind, dataType }, recorder), dataType, last + 1);
        } catch (error) {
          throw inContext(kind, error);
        }
      },
    };
  }

  return after(source.steps.length);
}
