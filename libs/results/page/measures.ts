import type { ElementRow, Measure, Measured } from "../src/report/model.js";
import { fixed } from "./dom.js";

export const MEASURE_LABELS: Record<Measure, { readonly label: string; readonly meaning: string }> = {
  displacement: { label: "Mean FD (mm)", meaning: "the mean framewise displacement, before censoring" },
  kept: { label: "Volumes kept", meaning: "of those that denoising was given" },
  freedom: { label: "Degrees of freedom", meaning: "left after regression, within the filter's pass band" },
  coverage: {
    label: "Coverage (%)",
    meaning: "the mean share of a region that has data: inside the image and all masks, finite, and not 0 throughout",
  },
  onSignal: {
    label: "Atlas on signal (%)",
    meaning: "the share of the atlas, in three planes, where the mean image is not dark",
  },
};

export function shown({ measures, volumes }: Measured, measure: Measure): string {
  if (measure === "kept") return volumes ? `${volumes.kept} of ${volumes.of}` : "n/a";
  return fixed(measures[measure], measure === "displacement" ? 3 : measure === "freedom" ? 0 : 1);
}

export const isFlagged = ({ flags }: ElementRow): boolean => Object.keys(flags).length > 0;

export function outcomeOf(row: ElementRow): string {
  if (row.failure !== undefined) return "Failed";
  return row.exclusion !== undefined ? "Excluded" : isFlagged(row) ? "Flagged" : "Stored";
}

export const reasonsOf = ({ failure, exclusion, flags }: ElementRow): string[] =>
  [failure, exclusion, ...Object.values(flags)].filter((text) => text !== undefined);

export const branchLabel = (branch: string): string => branch || "(no branch)";
