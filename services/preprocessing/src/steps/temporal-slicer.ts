import { asText, differsFromJunifer, isSet, orNull, type RecordedParameters, repetitionTime } from "@fornix/components";
import type { TraceRecorder } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { type Header, overlapOf } from "@fornix/images";
import { itemNeed } from "@fornix/regions";
import * as z from "zod";
import { countDummyScans } from "../confounds/dummy-scans.js";
import { defineStep } from "../step.js";
import { useRepetitionTime, withRepetitionTime } from "../timing.js";

const schema = z
  .strictObject({
    start: orNull(z.number().nonnegative()).describe("The time of the first volume kept, in seconds."),
    dummy_scans: orNull(
      z.union([z.int().min(0), z.literal("auto", "Write a whole number of volumes, or `auto`.")]),
    ).describe("In place of `start`, how many volumes to drop, or `auto` for those that the confound table flags."),
    stop: orNull(z.number()).describe(
      "The time of the first volume dropped. A negative value counts volumes: -1 keeps the last, and -5 drops four.",
    ),
    duration: orNull(z.number().positive()).describe("In place of `stop`, how many seconds to keep."),
    t_r: repetitionTime,
  })
  .refine(({ start, dummy_scans }) => start !== null || dummy_scans !== null, {
    path: ["start"],
    error: "It is required: give `start` or `dummy_scans`.",
  })
  .refine(({ start, dummy_scans }) => start === null || dummy_scans === null, {
    path: ["dummy_scans"],
    error: "Give `start` or `dummy_scans`, not both.",
  })
  .refine(({ stop, duration }) => stop === null || duration === null, {
    path: ["duration"],
    error: "Give `stop` or `duration`, not both.",
  })
  .refine(({ start, stop }) => stop === null || (stop < 0 ? Number.isInteger(stop) : stop > (start ?? 0)), {
    path: ["stop"],
    error: "It must be later than `start`, or a negative whole number of volumes.",
  });

/** In volumes. Without it, 8 s at 0.8 s would fall just short of volume 10. */
const ROUNDING = 1e-4;

function keptRange(
  header: Header,
  { start, stop, duration, t_r }: z.output<typeof schema>,
  dummyScans: number,
  recorder: TraceRecorder,
): [number, number] {
  const volumeAt = (seconds: number): number =>
    seconds === 0 ? 0 : Math.floor(seconds / useRepetitionTime(header, t_r, recorder) + ROUNDING);
  const first = dummyScans + volumeAt(start ?? 0);
  const limit = stop ?? -1;
  const stopped = limit < 0 ? header.volumes + 1 + limit : volumeAt(limit);
  const end = duration === null ? stopped : dummyScans + volumeAt((start ?? 0) + duration);
  if (end > header.volumes || first >= end) {
    throw badInput(
      `It would keep volumes ${first} to ${end - 1}, but ${header.file} has 0 to ${header.volumes - 1} at this step. ` +
        `Change \`${start === null ? "dummy_scans" : "start"}\`, \`stop\` or \`duration\`.`,
    );
  }
  return [first, end];
}

function describeSlicing({ start, dummy_scans, stop, duration }: RecordedParameters): string {
  const dropped = typeof stop === "number" && stop < 0 ? -stop - 1 : 0;
  const until = isSet(duration)
    ? `for ${asText(duration)} s`
    : typeof stop === "number" && stop >= 0
      ? `to ${stop} s`
      : `to the end${dropped > 0 ? `, less the last ${dropped}` : ""}`;
  if (!isSet(dummy_scans)) return `Volumes were kept from ${asText(start)} s ${until}.`;
  const dummies =
    dummy_scans === "auto"
      ? "The initial volumes up to the last one flagged as non-steady-state were"
      : dummy_scans === 1
        ? "The first volume was"
        : `The first ${asText(dummy_scans)} volumes were`;
  return `${dummies} discarded${until === "to the end" ? "" : `, and the rest were kept ${until}`}.`;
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
  needs: ({ dummy_scans }, dataType) =>
    dummy_scans === "auto" ? [itemNeed("dummy_scans", dataType, "confounds")] : [],
  async apply(image, parameters, context) {
    const { header } = image;
    const { report, recorder } = context;
    const { start, dummy_scans, stop, duration, t_r } = parameters;
    const dummyScans = dummy_scans === "auto" ? await countDummyScans(header, context) : (dummy_scans ?? 0);
    const [first, end] = keptRange(header, parameters, dummyScans, recorder);
    if (start !== null && duration === null && (stop ?? -1) < 0 && (t_r ?? header.repetitionTime ?? 1) !== 1)
      recorder.note({ notices: [{ topic: "TemporalSlicer's end", message: END_DIFFERS }] });
    const volumes = end - first;
    const keptVolumes = header.keptVolumes.slice(first, end);
    report({ kept_volumes: keptVolumes, ...(start === null && { dummy_scans: dummyScans }) });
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
