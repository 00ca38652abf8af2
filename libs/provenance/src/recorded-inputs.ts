/** What one attempt at an element was made from. With a recipe, it tells whether a result is still current. */
import * as z from "zod";
import { parseRecorded } from "./recipe.js";

/** An absent file of a DataLad dataset has only its annex key. */
const file = z.object({
  path: z.string(),
  size: z.number(),
  sha256: z.string().optional(),
  annex_key: z.string().optional(),
});

const input = z.object({
  /** Such as "BOLD" or "BOLD.confounds". */
  item: z.string(),
  /** For an element of joined runs: the run's own element, such as "01,rest,2". */
  run: z.string().optional(),
  /** One, or the two of an image pair. */
  files: z.array(file),
  sidecars: z.array(file),
  /** What the data grabber says of it, such as its space. */
  settings: z.record(z.string(), z.unknown()),
});

const template = z.object({ space: z.string(), suffix: z.string(), voxel_size: z.number() });

/** Of a result whose values junifer computed, and `--adopt` took for the pipeline's. */
const adoption = z.object({
  /** Its name. */
  feature: z.string(),
  junifer_id: z.string(),
  junifer_definition: z.record(z.string(), z.unknown()),
  /** Whether this very element was computed again and compared. */
  recomputed: z.boolean(),
  /** Some or all of the `compared_count` that were. */
  compared_elements: z.array(z.string()),
  compared_count: z.number(),
  /** A value could be off by these shares of the standard deviation and of its own size, added up. */
  tolerance: z.object({ of_deviation: z.number(), of_value: z.number() }),
  /** Over the compared elements. */
  largest_difference: z.number(),
});

const basis = z.object({
  version: z.number(),
  inputs: z.array(input),
  /** Files that were read but are not the element's own. */
  shared: z.array(file.extend({ template: template.optional() })),
  /** By stage. */
  seconds: z.record(z.string(), z.number()),
  /** With these, the inputs are those at the time of adoption. */
  adopted: z.array(adoption).optional(),
});

export type Adoption = z.output<typeof adoption>;
export type RecordedFile = z.output<typeof file>;
export type Input = z.output<typeof input>;
export type RecordedInputs = z.output<typeof basis>;
export type SharedFile = RecordedInputs["shared"][number];

export const parseRecordedInputs = (stored: Record<string, unknown> | undefined): RecordedInputs | undefined =>
  parseRecorded(basis, stored);

/** By content alone. Files that cannot be shown to be the same are not. */
export function sameContent(a: RecordedFile, b: RecordedFile): boolean {
  if (a.sha256 && b.sha256) return a.sha256 === b.sha256;
  return Boolean(a.annex_key) && a.annex_key === b.annex_key;
}
