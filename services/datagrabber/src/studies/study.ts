/** What the data grabbers of named studies share. Each is a schema and a layout, and has no code that touches a file. */
import { type Definition, oneOrMore, orNull } from "@fornix/components";
import * as z from "zod";
import type { Grabber } from "../grabber.js";
import { type Layout, layoutGrabber, type Place } from "../layout.js";
import { CLONE, confoundsFormat, ROOTDIR, URI } from "../pattern-grabber.js";
import { listEntries, listPatterns, patterns } from "../pattern-schema.js";
import { keysOf } from "../pattern.js";

export const MNI6 = "MNI152NLin6Asym";
export const MNI2009 = "MNI152NLin2009cAsym";

/** One or more of `values`, and all of them by default. */
export function someOf<const T extends string>(values: readonly T[], what: string): z.ZodType<T[]> {
  return oneOrMore(z.enum(values))
    .prefault([...values])
    .describe(what);
}

/** The parameters of every named study. */
export const overrides = z.strictObject({
  patterns: orNull(patterns).describe("Replaces the study's own patterns of the types that it has."),
  replacements: orNull(oneOrMore(z.string().min(1))).describe("Replaces the study's own element keys."),
  confounds_format: confoundsFormat,
});

const published = overrides.extend({ uri: URI.default(""), rootdir: ROOTDIR.default("."), datadir: CLONE });

/** The parameters of a study that is published as a DataLad dataset. */
export function datasetAt(uri: string, rootdir = "."): typeof published {
  return published.extend({ uri: URI.default(uri), rootdir: ROOTDIR.default(rootdir) });
}

export function studyGrabber<P extends Place & z.output<typeof overrides>>(
  definition: Definition<P>,
  layoutOf: (parameters: P) => Layout,
): Grabber {
  return layoutGrabber(definition, (parameters) => {
    const own = layoutOf(parameters);
    const all = { ...own.patterns, ...parameters.patterns };
    // With only anatomical types, a subject is one element, and not one for each run that is never read.
    const used = own.types
      .flatMap((type) => listEntries(all, type))
      .flatMap(listPatterns)
      .flatMap(keysOf);
    const replacements = parameters.replacements ?? own.replacements.filter((key) => used.includes(key));
    return { ...own, patterns: all, replacements };
  });
}

/** The `spellings` of a key. */
export function spelling<T extends string>(
  values: readonly T[],
  spell: (value: T) => string = (value) => value,
): Record<string, string> {
  return Object.fromEntries(values.map((value) => [value, spell(value)]));
}
