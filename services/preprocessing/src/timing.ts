/** Time in a step: the repetition time that it works with, and how long it takes. */
import { type TraceRecorder, StepReport } from "@fornix/contracts";
import { type Frame, type Header, resolveRepetitionTime, warnOfPlaceholderTime } from "@fornix/images";
import type { Image } from "@fornix/images/sources";

/** The repetition time in seconds, for a step that computes with it. One that may be a placeholder is warned of. */
export function useRepetitionTime(header: Header, given: number | null, recorder: TraceRecorder): number {
  if (given === null) warnOfPlaceholderTime(header, recorder.warn);
  return resolveRepetitionTime(header, given, "t_r");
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
