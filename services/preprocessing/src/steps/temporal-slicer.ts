import { asText, differsFromJunifer, isSet, orNull, type RecordedParameters, repetitionTime } from "@fornix/components";
import type { TraceRecorder } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { type Header, overlapOf } from "@fornix/images";
import * as z from "zod";
import { defineStep } from "../step.js";
import { useRepetitionTime, withRepetitionTime } from "../timing.js";

const schema = z
  .strictObject({
    start: z.number().nonnegative().describe("The time of the first volume kept, in seconds."),
    stop: orNull(z.number()).describe(
      "The time of the first volume dropped. A negative value counts volumes: -1 keeps the last, and -5 drops four.",
    ),
    duration: orNull(z.number().positive()).describe("In place of `stop`, how many seconds to keep."),
    t_r: repetitionTime,
  })
  .refine(({ stop, duration }) => stop === null || duration === null, {
    path: ["duration"],
    error: "Give `stop` or `duration`, not both.",
  })
  .refine(({ start, stop }) => stop === null || (stop < 0 ? Number.isInteger(stop) : stop > start), {
    path: ["stop"],
    error: "It must be later than `start`, or a negative whole number of volumes.",
  });

/** In volumes. Without it, 8 s at 0.8 s would fall just short of volume 10. */
const ROUNDING = 1e-4;

function keptRange(
  header: Header,
  { start, stop, duration, t_r }: z.output<typeof schema>,
  recorder: TraceRecorder,
): [number, number] {
  const volumeAt = (seconds: number): number =>
    seconds === 0 ? 0 : Math.floor(seconds / useRepetitionTime(header, t_r, recorder) + ROUNDING);
  const limit = duration === null ? (stop ?? -1) : start + duration;
  const [first, end] = [volumeAt(start), limit < 0 ? header.volumes + 1 + limit : volumeAt(limit)];
  if (end > header.volumes || first >= end) {
    throw badInput(
      `It would keep volumes ${first} to ${end - 1}, but ${header.file} has 0 to ${header.volumes - 1} at this step. ` +
        "Change `start`, `stop` or `duration`.",
    );
  }
  return [first, end];
}

function describeSlicing({ start, stop, duration }: RecordedParameters): string {
  const dropped = typeof stop === "number" && stop < 0 ? -stop - 1 : 0;
  const until = isSet(duration)
    ? `for ${asText(duration)} s`
    : typeof stop === "number" && stop >= 0
      ? `to ${stop} s`
      : `to the end${dropped > 0 ? `, less the last ${dropped}` : ""}`;
  return `Volumes were kept from ${asText(start)} s ${until}.`;
}

const END_DIFFERS = differsFromJunifer(
  "TemporalSlicer counts a null or negative `stop` from the last volume, which junifer does only at a TR of 1 s.",
  "preprocessing",
);

export const temporalSlicer = defineStep({
  kind: "TemporalSlicer",
  summary: "Keeps a span of time, of the image and of its confounds.",
  dataTypes: ["BOLD"],
  parameters: schema,
  wording: describeSlicing,
  apply(image, parameters, { report, recorder }) {
    const { header } = image;
    const [first, end] = keptRange(header, parameters, recorder);
    const { stop, duration, t_r } = parameters;
    if (duration === null && (stop ?? -1) < 0 && (t_r ?? header.repetitionTime ?? 1) !== 1)
      recorder.note({ notices: [{ topic: "TemporalSlicer's end", message: END_DIFFERS }] });
    const volumes = end - first;
    const keptVolumes = header.keptVolumes.slice(first, end);
    report({ kept_volumes: keptVolumes });
    return {
      ...image,
      header: {
        ...withRepetitionTime(header, parameters.t_r),
        volumes,
        keptVolumes,
        degreesOfFreedom: header.degreesOfFreedom && Math.min(header.degreesOfFreedom, volumes - 1),
      },
      async *read(voxels) {
        for await (const frame of image.read(voxels)) {
          const kept = overlapOf(frame, { ...frame, firstVolume: first, volumes });
          if (kept.volumes === 0) continue;
          const from = (kept.firstVolume - frame.firstVolume) * frame.voxels;
          const values = frame.values.subarray(from, from + kept.volumes * frame.voxels);
          yield { ...kept, firstVolume: kept.firstVolume - first, values };
        }
      },
    };
  },
});
