/** The outline of a pipeline. What is inside a component is for the service that offers its kind. */
import { name, oneOrMore, optionalMapping, parseWith, problem } from "@fornix/components";
import type { Problem } from "@fornix/contracts";
import { nearMatch } from "@fornix/errors";
import { queueSchema } from "@fornix/jobs";
import * as z from "zod";
import { MAX_COMPONENTS } from "./limits.js";
import { isMapping } from "./old-spellings/editor.js";
import { registerSchema } from "./register.js";
import { asWritten, text } from "./scalars.js";
import { branchesSchema, joinSchema, MAX_BRANCHES } from "./study-design.js";

const component = z.looseObject({ kind: text });
const types = oneOrMore(text).nullish();
const on = types.describe("The data types to run on. Default: each that both this kind and the data grabber have.");
export const stepKeys = { on, required_data_types: types.describe("Data types that the data grabber must have.") };
export const markerKeys = { on, name: name.nullish().describe("Part of each feature's name. Default: the kind.") };
const step = component.extend(stepKeys);
const stepList = z.union([
  step.transform((one) => [one]),
  z.array(step).max(MAX_COMPONENTS),
  z.null().transform(() => []),
]);
const marker = component.extend(markerKeys);

const isJunifers = (module: string): boolean => /^junifer(\.\w+)*$/.test(module) && !/\.([cm]?[jt]s|py)$/i.test(module);

const selector = z.union([asWritten.transform((values) => values.split(",")), z.array(asWritten).min(1)]);
const NO_ELEMENTS = "It lists no element. List some, or remove the key to select all.";

export const outline = z.object({
  workdir: z
    .union([text, z.strictObject({ path: text, cleanup: z.boolean().optional() }).transform(({ path }) => path)])
    .nullish()
    .describe("The folder for temporary files. Default: the system's."),
  with: z
    .union([text, z.array(text).max(MAX_COMPONENTS)])
    .nullish()
    .transform((modules) => [modules ?? []].flat().filter((module) => !isJunifers(module)))
    .describe(
      "Extensions to load: .ts, .js, .mjs or .py files, or packages. The modules that come with junifer need nothing.",
    ),
  register: optionalMapping(registerSchema).describe("Your own regions and transforms."),
  datagrabber: component.describe("Finds the elements and their files."),
  join: joinSchema.nullish().describe("The element keys, such as `run`, over which runs are joined into one element."),
  preprocess: stepList.default([]).describe("A step, or a list of steps that are applied in order."),
  branches: branchesSchema(stepList)
    .nullish()
    .describe("By name, lists of steps that each follow `preprocess`. Markers run on each, from one read of the data."),
  markers: z.array(marker).min(1).max(MAX_COMPONENTS).describe("What to compute."),
  storage: component.describe("Where the features go."),
  elements: z
    .union([
      z.array(selector, { error: ({ input }) => (input === null ? NO_ELEMENTS : undefined) }).min(1, NO_ELEMENTS),
      asWritten.transform((values) => [values.split(",")]),
    ])
    .optional()
    .describe("Only the elements whose values start with one of these."),
  queue: queueSchema.nullish().describe("How to run the pipeline on a cluster."),
});

type Outline = z.output<typeof outline>;

/** An outline in which whatever is wrong is undefined. */
export interface SoundParts extends Partial<Omit<Outline, "preprocess" | "branches" | "markers">> {
  readonly preprocess: readonly (Outline["preprocess"][number] | undefined)[];
  readonly branches: Readonly<Record<string, SoundParts["preprocess"]>>;
  readonly markers: readonly (Outline["markers"][number] | undefined)[];
}

/** Lets a fault in one part hide none in another. */
export function soundParts(value: unknown): SoundParts {
  const given = (value ?? {}) as Record<string, unknown>;
  const part = <Key extends keyof Outline>(key: Key): Outline[Key] | undefined =>
    outline.shape[key].safeParse(given[key]).data as Outline[Key] | undefined;
  const each = <T>(schema: z.ZodType<T>, items: unknown): (T | undefined)[] =>
    [items ?? []]
      .flat()
      .slice(0, MAX_COMPONENTS)
      .map((item) => schema.safeParse(item).data);
  return {
    workdir: part("workdir"),
    with: part("with"),
    register: part("register"),
    datagrabber: part("datagrabber"),
    join: part("join"),
    preprocess: each(step, given.preprocess),
    branches: Object.fromEntries(
      Object.entries(isMapping(given.branches) ? given.branches : {})
        .slice(0, MAX_BRANCHES)
        .map(([branch, steps]) => [branch, each(step, steps)]),
    ),
    markers: each(marker, given.markers),
    storage: part("storage"),
    elements: part("elements"),
  };
}

/** A misspelling of one of these changes no result. */
const HARMLESS = ["workdir", "with", "queue"];

/** What is wrong with a pipeline's top level, or may surprise. */
export function outlineProblems(value: unknown): Problem[] {
  const given = value as Record<string, unknown>;
  const known = Object.keys(outline.shape);
  const absent = known.filter((key) => !(key in given));
  const meant = new Set<string>();
  const problems = Object.keys(given)
    .filter((key) => !known.includes(key) && !key.startsWith("x-"))
    .map((key) => {
      const near =
        nearMatch(key, known) ?? absent.find((each) => key.toLowerCase().replace(/[_-]/, "").startsWith(each));
      if (!near) return problem([key], `The unknown key "${key}" is ignored.`, true);
      if (HARMLESS.includes(near))
        return problem([key], `The unknown key "${key}" is ignored. Did you mean "${near}"?`, true);
      // A mistyped `preprocess` would otherwise skip the denoising.
      meant.add(near);
      return problem([key], `Unknown key "${key}". Did you mean "${near}"? A key that starts with x- is ignored.`);
    });
  if ((given.workdir as { cleanup?: unknown } | undefined)?.cleanup === false) {
    const message = "It has no effect: temporary files are always removed. Dumps keep what each step made.";
    problems.push(problem(["workdir", "cleanup"], message, true));
  }
  const faults = parseWith(outline, value).problems ?? [];
  return [...problems, ...faults.filter(({ path: [key] }) => key in given || !meant.has(key))];
}
