import { oneOrMore, orNull } from "@fornix/components";
import * as z from "zod";
import type { Values } from "../elements.js";
import { BIDS_TYPES, type BidsType } from "./kinds.js";
import { ABSENT, entityName, isElementKey, sameValue } from "./names.js";

const text = z.string().min(1);
const value = z.union([text, z.number().transform(String), z.null().transform(() => ABSENT)]);
const imageType = z.enum(BIDS_TYPES).exclude(["FreeSurfer", "Warp"]);

export const bidsParameters = z.strictObject({
  datadir: text.describe("The folder of the derivatives, which holds the `sub-*` folders."),
  rawdir: orNull(text).describe("The raw dataset, in which events tables are sought if `datadir` has none."),
  types: oneOrMore(z.enum(BIDS_TYPES)).prefault(["BOLD"]).describe("The data types to use."),
  space: orNull(z.union([text, z.partialRecord(imageType, text)])).describe(
    "The space of the images, or one for each data type. It may be left out if there is only one.",
  ),
  filters: z
    .preprocess((filters) => filters ?? {}, z.record(text, oneOrMore(value)))
    .prefault({})
    .describe("For any entity, the value or values to keep, such as `{task: rest, run: [1, 2]}`."),
  measure: orNull(text).describe(
    "For Morphometry, the suffix of its files, such as `curv` or `sulc`. By default `thickness`.",
  ),
  prewarp_space: orNull(text).describe("For native data with transforms to several templates: the one to go through."),
  freesurfer_dir: orNull(text).describe("FreeSurfer's subjects, from `datadir`. By default, where fMRIPrep puts them."),
  fetch: z.boolean().default(false).describe("In a DataLad clone, fetch files as they are needed and drop them again."),
});

export type BidsParameters = z.output<typeof bidsParameters>;

/** In a fixed order, so that the first is the one that gives the elements. */
export const typesOf = ({ types }: BidsParameters): BidsType[] => BIDS_TYPES.filter((type) => types.includes(type));

export interface Filter {
  /** The key in `filters`. */
  readonly written: string;
  readonly entity: string;
  readonly values: readonly string[];
}

/** `desc` names a version of the files that give the elements, and means nothing for the others. */
export function filtersOf(parameters: BidsParameters, type: BidsType): Filter[] {
  return Object.entries(parameters.filters)
    .map(([written, values]) => ({ written, entity: entityName(written), values }))
    .filter(({ entity }) => entity !== "space" && (entity !== "desc" || type === typesOf(parameters)[0]));
}

export const descsIn = (filters: readonly Filter[]): readonly string[] | undefined =>
  filters.find(({ entity }) => entity === "desc")?.values;

/** Whether a file has one of the filter's values. */
export const meets = (entities: Values, { entity, values }: Filter): boolean =>
  values.some((wanted) => sameValue(entity, wanted, entities.get(entity) ?? ABSENT));

/** Whether it does, or the filter is about an entity that it does not have. */
export const allows = (entities: Values, filter: Filter): boolean =>
  !entities.has(filter.entity) || meets(entities, filter);

/**
 * Whether a filter also rules out files of the other types. One that chose among `runs`, such as `run: 2`, does not:
 * the `run-1` of an anatomical image counts other scans.
 */
export const bindsAnatomy = (filter: Filter, runs: readonly Values[]): boolean =>
  !isElementKey(filter.entity) || filter.entity === "subject" || !runs.some((run) => meets(run, filter));
