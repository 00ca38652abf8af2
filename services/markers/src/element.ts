/** Runs an element's markers, for their results or only to learn what they would need. */
import type { Configured } from "@fornix/components";
import { Axes, featureName, type Result, shapeOn } from "@fornix/contracts";
import { formatBytes, inContext, required, tooLarge } from "@fornix/errors";
import { type BufferLimits, warnOfPlaceholderTime } from "@fornix/images";
import type { Aggregations, LayoutCache } from "@fornix/regions";
import { bufferBytes, footprintInOrder, type Image } from "@fornix/images/sources";
import type { MarkerKind, Engine } from "./marker.js";
import { type AnySink, feed, type Read, runSharingReads, wantedBy } from "./shared-read.js";
import type { MarkersWorkspace } from "./workspace.js";

export interface MarkerTask extends Configured<MarkerKind> {
  readonly name: string;
  readonly dataType: string;
}

export interface ElementWork {
  readonly tasks: readonly MarkerTask[];
  readonly workspace: MarkersWorkspace;
  readonly layouts: LayoutCache;
  readonly aggregations: Aggregations;
}

export async function computeElement(work: ElementWork): Promise<Result[]> {
  return (await runTasks(work, false, feed)).results;
}

/** The bytes that the element's arrays would take at their peak. */
export async function estimateElement(work: ElementWork): Promise<number> {
  let reading = 0;
  const { reserved } = await runTasks(work, true, async (image, sinks, bufferLimits) => {
    const footprint = await footprintInOrder(image, wantedBy(sinks, image), "series", bufferLimits);
    reading = Math.max(reading, footprint.heldBytes + footprint.bufferBytes);
  });
  const { workspace } = work;
  return Math.ceil(fieldBytes(workspace, false) + Math.max(fieldBytes(workspace, true), reserved + reading));
}

const fieldBytes = ({ recorder }: MarkersWorkspace, passing: boolean): number =>
  recorder.trace().holdings.reduce((sum, each) => sum + (each.passing === passing ? each.bytes : 0), 0);

async function runTasks(
  work: ElementWork,
  estimating: boolean,
  pass: (image: Image, sinks: readonly AnySink[], bufferLimits: BufferLimits) => Promise<void>,
): Promise<{ results: Result[]; reserved: number }> {
  const { tasks, workspace, layouts, aggregations } = work;
  const open: AnySink[] = [];
  let reserved = 0;

  function reserve(bytes: number, what: string): void {
    reserved += bytes;
    if (reserved <= workspace.memoryBytes) return;
    throw tooLarge(
      `With ${what} (${formatBytes(bytes)}), the element needs ${formatBytes(reserved)}, but may use ` +
        `${formatBytes(workspace.memoryBytes)}. Raise --memory, lower --jobs, or ask for less.`,
    );
  }

  // An error in the data that all markers share is not put down to whichever meets it first.
  const dataErrors = new Set<unknown>();
  const noteDataError = (error: unknown): never => {
    dataErrors.add(error);
    throw error;
  };

  async function run(task: MarkerTask, read: Read): Promise<Result[]> {
    let stopped = false;
    /** An estimate ends a marker at its first read, whatever the marker makes of that. */
    function stopIfEstimating(): void {
      stopped = estimating;
      if (stopped) throw new Error("Only an estimate was asked for.");
    }

    async function readFrom(image: Image, ...sinks: AnySink[]): Promise<void> {
      open.push(...sinks);
      for (const { bytes } of sinks) reserve(bytes, "its working arrays");
      const { dataType } = task;
      const { repetitionTime, acquiredVolumes, keptVolumes } = image.header;
      const series = { dataType, repetitionTime, acquiredVolumes, keptVolumes: [...keptVolumes] };
      if (acquiredVolumes > 1 && image === (await own)) {
        workspace.recorder.note({ series: [series] });
        // The repetition time is stored with the results, unless the marker states its own.
        if (!(task.parameters as { tr?: unknown }).tr) warnOfPlaceholderTime(image.header, workspace.recorder.warn);
      }
      await read(image, sinks).catch(noteDataError);
      stopIfEstimating();
    }

    let own: Promise<Image> | undefined;
    const engine: Engine = {
      ...workspace,
      bufferLimits: { ...workspace.bufferLimits, bytes: workspace.bufferLimits.bytes / tasks.length },
      image(dataType) {
        const image = workspace.image(dataType).catch(noteDataError);
        if (dataType === task.dataType) own = image;
        return image;
      },
      async readFile(path) {
        // A transform comes before the regions, whose arrays are still to be counted.
        if (!workspace.files.some((file) => file.path === path && file.item?.warp)) stopIfEstimating();
        return workspace.readFile(path);
      },
      dataType: task.dataType,
      estimating,
      layouts,
      aggregations,
      reserve,
      readFrom,
      async read<T extends unknown[]>(...sinks: AnySink[]) {
        await readFrom(await engine.image(task.dataType), ...sinks);
        return sinks.map((sink) => sink.finish()) as T;
      },
    };
    try {
      return await buildResults(task, engine);
    } catch (error) {
      if (stopped) return [];
      throw dataErrors.has(error) ? error : inContext(`Marker "${task.name}"`, error);
    }
  }

  function roomLeft(): BufferLimits {
    const held = reserved + fieldBytes(workspace, false);
    workspace.hold(held);
    return { ...workspace.bufferLimits, bytes: bufferBytes(workspace.memoryBytes, held) };
  }

  const readers = tasks.map((task) => (read: Read) => run(task, read));
  try {
    return {
      results: (await runSharingReads(readers, (image, sinks) => pass(image, sinks, roomLeft()))).flat(),
      reserved,
    };
  } finally {
    for (const sink of open) sink.close?.();
  }
}

async function buildResults({ definition, parameters, name, dataType }: MarkerTask, input: Engine): Promise<Result[]> {
  const computed = await definition.compute(input, parameters);
  return Object.entries(definition.outputs(parameters, dataType)).map(([output, kind]) => {
    const { values, coverage = [], columns, rows = [], ...rest } = required(computed[output], `The output ${output}`);
    const axes = Axes.create({ ...rest, kind, columns: [...columns], rows: [...rows] });
    return {
      feature: featureName(dataType, name, output),
      axes,
      shape: shapeOn(axes, values.length),
      coverage,
      values,
    };
  });
}
