import { tmpdir } from "node:os";
import { createCatalogue } from "@fornix/components";
import { createTraceRecorder, type DataFile, itemName, type Datagrabber, decodeNumbers } from "@fornix/contracts";
import { lacksContent } from "@fornix/datalad";
import { required } from "@fornix/errors";
import { buildDataTypes, type Extension } from "@fornix/extensions";
import { type PathGuard, readWhole } from "@fornix/io/files";
import { checkSelection, voxelCount } from "@fornix/images";
import { headerToWire, sendFile, sendFrames } from "@fornix/images/sources";
import { grabbersWith } from "./built-in.js";
import { alsoTemporaryClones } from "./clones.js";
import { listElements, valuesOf } from "./elements.js";
import { createFolders } from "./folders.js";
import { byDataset, hold } from "./hold.js";
import type { Located } from "./grabber.js";
import { alsoCachedSamples } from "./samples/files.js";
import { attachTimingSidecars } from "./start-time.js";
import { readVersion } from "./versions.js";
import { digestFiles } from "./digests.js";
import { createOpener, openImage, readHeader } from "./stored-image.js";

export interface DatagrabberOptions {
  readonly guard: PathGuard;
  /** Where datasets are cloned to when the pipeline names no folder. */
  readonly scratchFolder?: string;
  readonly frameValues?: number;
  readonly extensions?: readonly Extension[];
}

const ELEMENTS_PER_MESSAGE = 1000;

export function createDatagrabber(options: DatagrabberOptions): Datagrabber {
  const { frameValues, scratchFolder = tmpdir(), extensions = [] } = options;
  const guard = alsoCachedSamples(alsoTemporaryClones(options.guard, scratchFolder));
  const catalogue = createCatalogue(grabbersWith(extensions, scratchFolder));
  const series = buildDataTypes(extensions).flatMap(({ name, holds }) => (holds === "series" ? [name] : []));
  // Each listing starts afresh, and leaves what it saw for the elements that are resolved next.
  let folders = createFolders(guard);
  return {
    describe: catalogue.describe,

    check: (request) =>
      catalogue.check(request, ({ definition, parameters }) =>
        definition.check(parameters, request, createFolders(options.guard)),
      ),

    hold: (requests, call) => hold(requests, catalogue, { guard, scratchFolder, signal: call.signal }),

    async *listElements({ datagrabber, wanted }, { signal }) {
      const { definition, parameters } = catalogue.configure(datagrabber);
      folders = createFolders(guard);
      const prefixes = wanted?.prefixes.map(({ values }) => values) ?? [];
      const survey = await definition.survey(parameters, { folders, signal }, prefixes);
      const { elements, leftOut, warnings } = listElements(survey, prefixes);
      yield { elements: [], leftOut: [], warnings };
      for (let start = 0; start < Math.max(elements.length, leftOut.length); start += ELEMENTS_PER_MESSAGE) {
        const end = start + ELEMENTS_PER_MESSAGE;
        yield { elements: elements.slice(start, end), leftOut: leftOut.slice(start, end), warnings: [] };
      }
    },

    async resolveElement({ datagrabber, element, items }, { signal }) {
      const { definition, parameters } = catalogue.configure(datagrabber);
      const values = valuesOf(required(element, "The element"));
      const found: Located[] = [];
      for (const item of items) {
        const located = await definition.locate(parameters, values, item, { folders, signal });
        const file = required(located, `The data grabber's ${itemName(item)}`);
        const marked = file.item && series.includes(itemName(item)) && { item: { ...file.item, series: true } };
        found.push({ ...file, ...marked });
      }
      const files = (await attachTimingSidecars(found, folders)).map((file): DataFile => ({
        ...file,
        version: readVersion(file, guard),
      }));
      const fetchable = byDataset(files, definition.datasets?.(parameters) ?? [], guard);
      return { files, absent: fetchable.flatMap(({ paths }) => paths.filter(lacksContent)) };
    },

    digestFiles: (request, call) => digestFiles(request, guard, call),

    async readHeader({ file }) {
      const recorder = createTraceRecorder();
      const header = await readHeader(required(file, "The file"), createOpener(guard, recorder), recorder);
      return { header: headerToWire(header), trace: recorder.trace() };
    },

    async *readVoxels({ file, selection }, call) {
      const recorder = createTraceRecorder();
      const image = await openImage(required(file, "The file"), createOpener(guard, recorder));
      const wanted = decodeNumbers(Uint32Array, required(selection, "The selection").voxels);
      yield* sendFrames(image.frames(checkSelection(wanted, voxelCount(image.grid)), frameValues), recorder, call);
    },

    readFile({ path }) {
      const recorder = createTraceRecorder();
      return sendFile(() => Promise.resolve(readWhole(createOpener(guard, recorder)(path))), recorder);
    },
  };
}
