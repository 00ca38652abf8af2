/** A run's events, held against the scan that they belong to. */
import { badInput, counted } from "@fornix/errors";
import { type Header, resolveStartTime } from "@fornix/images";
import { type EventRow, parseEvents, parseJson } from "@fornix/io/tables";
import type { Clock } from "@fornix/numerics/models";
import type { RunFiles } from "./regressor.js";

export interface Task {
  readonly file: string;
  /** In order of onset, those after the scan too. */
  readonly events: readonly EventRow[];
  /** Of the volumes that the image still has. Those that were dropped keep their time. */
  readonly clock: Clock;
  /** When the file's last volume ended, on the events' clock. */
  readonly scanEnd: number;
}

/** In seconds. */
interface Timing {
  readonly repetitionTime: number;
  /** The parameter `start_time`. */
  readonly startTime: number | null;
}

const seconds = (value: number): string => `${Number(value.toPrecision(7))} s`;

/** The StartTime on which all of these that have one agree. */
async function readSharedStartTime(sidecars: readonly string[], run: RunFiles): Promise<number | undefined> {
  const stated = new Map<unknown, string>();
  for (const sidecar of sidecars) {
    const content = parseJson(await run.readFile(sidecar), sidecar) as { StartTime?: unknown } | null;
    const value = content?.StartTime ?? undefined;
    if (value !== undefined) stated.set(value, sidecar);
  }
  const value = [...stated.keys()].at(0);
  if (stated.size <= 1 && (value === undefined || typeof value === "number")) return value;
  throw badInput(
    `There is not one number of seconds as StartTime in ${[...stated.values()].join(" and ")}. ` +
      "Mend that, or give it as `start_time`.",
  );
}

export async function readTask(
  header: Header,
  { repetitionTime, startTime: given }: Timing,
  run: RunFiles,
): Promise<Task> {
  // For a series on a surface, the events come with the run's other sidecars.
  const { path: file, sidecars } = run.file(run.dataType, "events");
  const recorded = given ?? header.startTime ?? (await readSharedStartTime(sidecars, run));
  const startTime = resolveStartTime({ ...header, startTime: recorded }, given, "start_time");
  const { events, warnings } = parseEvents(await run.readFile(file), file);
  warnings.forEach(run.recorder.warn);
  const length = header.acquiredVolumes * repetitionTime;
  const scanEnd = startTime + length;
  const scan = `the scan ends at ${seconds(scanEnd)} (${counted(header.acquiredVolumes, "volume")} of ${seconds(repetitionTime)})`;

  const late = events.filter(({ onset }) => onset >= scanEnd);
  if (late.length > 0) {
    const last = late[late.length - 1];
    if (late.length >= events.length / 2 && last.onset > 20 * length && last.onset / 1000 < 2 * length) {
      throw badInput(
        `${file}, line ${last.line}: the onset ${last.onset} looks like milliseconds, since ${scan}. ` +
          "Write onsets and durations in seconds.",
      );
    }
    const beyond =
      `${file}, line ${late[0].line}: ${late.length} of the ${events.length} events ${late.length > 1 ? "lie" : "lies"} ` +
      `beyond the scan, from ${seconds(late[0].onset)} on, while ${scan}.`;
    const remedy =
      "Check the repetition time, that this is the run's own table, and that onsets are seconds from its first volume.";
    if (late.length > events.length / 2) throw badInput(`${beyond} ${remedy}`);
    run.recorder.warn(`${beyond} Such events are left out, which is right if the scan was stopped early. ${remedy}`);
  }

  // One event may last throughout, but several cannot.
  const endless = events.filter(({ duration }) => duration > length);
  if (endless.length > 0) {
    const tooLong =
      `${file}, line ${endless[0].line}: the duration ${endless[0].duration} looks like milliseconds, since ${scan}. ` +
      "Write onsets and durations in seconds.";
    if (endless.length > 1) throw badInput(tooLong);
    run.recorder.warn(tooLong);
  }
  const times = Float64Array.from(header.keptVolumes, (volume) => startTime + volume * repetitionTime);
  return { file, events, clock: { times, repetitionTime }, scanEnd };
}
