import { oneOrMore, orNull } from "@fornix/components";
import * as z from "zod";
import type { Grabber } from "./grabber.js";
import { layoutGrabber } from "./layout.js";
import { type OwnType, patternsWith } from "./pattern-schema.js";

export const confoundsFormat = orNull(z.enum(["fmriprep", "adhoc"])).describe(
  "Only recorded; `confounds.format` is what counts.",
);

export const DATADIR = z.string().min(1).describe("The folder that the patterns start from.");
export const CLONE = orNull(z.string().min(1)).describe(
  "A clone of the dataset, or a new folder for one, which is kept. Without it, a temporary clone is made in `workdir`.",
);
export const URI = z.string().min(1).describe("The dataset: a URL, a RIA address or a folder.");
export const ROOTDIR = z.string().min(1).describe("The folder within the dataset that the patterns start from.");

export function patternGrabbers(ownTypes: readonly OwnType[]): Grabber[] {
  const patterns = patternsWith(ownTypes);
  const ownImages = ownTypes.flatMap(({ name, holds }) => (holds === "file" ? [] : [name]));
  const layout = {
    types: oneOrMore(patterns.keyof()).describe("The data types to use."),
    patterns: patterns.describe("For each data type, the pattern of its file and those of its nested items."),
    replacements: oneOrMore(z.string().min(1)).describe("The placeholders. They are the element keys, in this order."),
    confounds_format: confoundsFormat,
    partial_pattern_ok: z
      .boolean()
      .default(false)
      .describe(
        "Within MultipleDataGrabber: a type may have only nested items, and no pattern needs all placeholders.",
      ),
  };

  const plain = layoutGrabber(
    {
      kind: "PatternDataGrabber",
      summary: "Finds each element's files by patterns with placeholders.",
      parameters: z.strictObject({ datadir: DATADIR, ...layout }),
    },
    (parameters) => ({ ...parameters, ownImages }),
  );

  const inDataset = layoutGrabber(
    {
      kind: "PatternDataladDataGrabber",
      summary: "Finds files by patterns in a DataLad dataset, fetches them as they are needed, and drops them again.",
      parameters: z.strictObject({ uri: URI, rootdir: ROOTDIR.default("."), datadir: CLONE, ...layout }),
    },
    (parameters) => ({ ...parameters, ownImages }),
  );
  return [plain, inDataset];
}
