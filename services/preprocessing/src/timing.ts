/** Time in a step: the repetition time that it works with, and how long it takes. */
import { type TraceRecorder, StepReport } from "@fornix/contracts";
import { counted, excluded } from "@fornix/errors";
import { type Frame, type Header, resolveRepetitionTime, warnOfPlaceholderTime } from "@fornix/images";
import type { Image } from "@fornix/images/sources";

/** The repetition time in seconds, for a step that computes with it. One that may be a placeholder is warned of. */
export function useRepetitionTime(header: Header, given: number | null, recorder: TraceRecorder): number {
  if (given === null) warnOfPlaceholderTime(header, recorder.warn);
  return resolveRepetitionTime(header, given, "t_r");
}

/** Times that differ by less than this share are equal. A header has its repetition time only in float32. */
const TIME_TOLERANCE = 1e-6;

/** Excludes a run whose volumes last less than `minSeconds`. */
export function requireMinTime(volumes: number, repetitionTime: number, minSeconds: number): void {
  const seconds = volumes * repetitionTime;
  if (seconds >= minSeconds * (1 - TIME_TOLERANCE)) return;
  throw excluded(
    `The run has ${Number(seconds.toPrecision(6))} s left (${counted(volumes, "volume")}), ` +
      `less than the ${minSeconds} s of \`min_time\`.`,
  );
}

/** The header after a step whose `t_r` is `given`, which holds for all that follows. */
export const withRepetitionTime = (header: Header, given: number | null): Header =>
  given === null ? header : { ...header, repetitionTime: given, placeholderTime: undefined };

/** The image, with the time that its frames take noted in its step's report. What the reader does is not counted. */
export function timed(
  image: Image,
  step: Pick<StepReport, "position" | "kind" | "dataType">,
  recorder: TraceRecorder,
): Image {
  let spent = 0;
  async function* read(frames: AsyncIterable<Frame>): AsyncGenerator<Frame> {
    let asked = performance.now();
    for await (const frame of frames) {
      spent += performance.now() - asked;
      yield frame;
      asked = performance.now();
    }
    spent += performance.now() - asked;
    const report = recorder
      .trace()
      .steps.find(({ position, dataType }) => position === step.position && dataType === step.dataType);
    recorder.note({ steps: [{ ...(report ?? StepReport.create(step)), seconds: Math.round(spent) / 1000 }] });
  }
  return { ...image, read: (voxels) => read(image.read(voxels)) };
}
