import type { BuiltInInput } from "../built-in-parts.js";

/** For a measure that takes its volumes to be evenly spaced in time. `what` starts the sentence. */
export async function warnOfGaps(what: string, input: BuiltInInput): Promise<void> {
  const { keptVolumes } = await input.image();
  if (keptVolumes.every((volume, t) => volume === keptVolumes[0] + t)) return;
  const message =
    `${what} is taken across censored volumes, as if the rest followed each other evenly. ` +
    "Compute it on a branch or in a pipeline without `scrubbing`; `spike` deals with motion and keeps every volume.";
  input.engine.recorder.note({ notices: [{ topic: `gaps: ${what}`, message }] });
}
