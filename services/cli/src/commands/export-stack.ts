/** `fornix export` of a feature that is an image. */
import { resolve } from "node:path";
import { badRequest, counted } from "@fornix/errors";
import type { Store } from "@fornix/results/exports";
import { printJson, say, warn, warnOfUnmatched } from "../output.js";

interface StackFlags {
  readonly feature?: readonly string[];
  readonly output: string;
  readonly exclude?: string;
  readonly participants?: string;
  readonly json?: boolean;
}

export async function asStack(store: Store, flags: StackFlags, outdated: readonly string[] = []): Promise<void> {
  const { exportStack, nameStack, readExclusions, readParticipants } = await import("@fornix/results/exports");
  const { feature = [], output, exclude, participants } = flags;
  if (feature.length > 1) throw badRequest("A stack holds one feature. Give --feature once, and export each in turn.");
  const { files, warnings, ...summary } = await exportStack(store, resolve(output), {
    feature: feature.at(0),
    exclude: exclude === undefined ? undefined : readExclusions(exclude),
    participants: participants === undefined ? undefined : readParticipants(participants),
  });
  for (const warning of warnings) warn(warning);
  warnOfUnmatched(participants, summary.unmatched);
  const { images, masks, table } = nameStack(output);
  if (flags.json) return printJson({ output, ...summary, images, masks, table, warnings: [...outdated, ...warnings] });
  const unit = files.ending.startsWith(".nii")
    ? "voxels"
    : files.ending.endsWith(".gii")
      ? "vertices"
      : "grayordinates";
  say(
    `Wrote ${images.join(" and ")}: ${counted(summary.volumes, "volume")} of ${counted(summary.elements, "element")}.`,
  );
  say(`Wrote ${masks.join(" and ")}: the ${summary.inMask} ${unit} that have a value in every volume.`);
  say(`Wrote ${table}: a row for each volume.`);
}
