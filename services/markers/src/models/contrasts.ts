/** A GLM's contrasts: as they are written, and as weights of a run's design. */
import { name, orNull } from "@fornix/components";
import { badInput, FornixError, listSome, suggest } from "@fornix/errors";
import {
  type Column,
  type ContrastWeights,
  listTrialTypes,
  parseContrast,
  quoteTrialType,
} from "@fornix/numerics/models";
import * as z from "zod";
import type { RunModel } from "./model.js";

const mapping = z.record(z.string(), name);

/** They become a list of mappings with one key each, since only a list keeps its order in messages and digests. */
export const contrastsParameter = orNull(
  z.union([mapping, z.array(mapping)]).transform((given, context) => {
    const entries = [given].flat().flatMap((each) => Object.entries(each));
    const refuse = (path: string[], message: string): void => context.addIssue({ code: "custom", path, message });
    if (entries.length === 0) refuse([], "It names none. Leave it out to make each trial type a contrast.");
    const seen = new Set<string>();
    for (const [label, expression] of entries) {
      if (label.trim() === "" || seen.has(label)) refuse([label], "Each contrast needs a name of its own.");
      seen.add(label);
      try {
        parseContrast(expression);
      } catch (error) {
        if (!(error instanceof FornixError)) throw error;
        refuse([label], `Cannot read the contrast ${JSON.stringify(expression.slice(0, 80))}. ${error.message}`);
      }
    }
    return entries.map(([label, expression]) => ({ [label]: expression.trim() }));
  }),
).describe(
  "Each contrast's name with its sum of trial types, such as `faces: face - house`. Null is one for each type.",
);

export interface Contrast {
  readonly name: string;
  /** One for each column of the design. */
  readonly weights: Float64Array;
}

/** `task` are the first of the design's `width` columns. */
export function resolveContrasts(
  written: z.output<typeof contrastsParameter>,
  model: RunModel,
  task: readonly Column[],
  width: number,
): Contrast[] {
  const types = listTrialTypes(model.events);
  const step = task.length / types.length;
  // A trial type wins over a derivative of the same name.
  const places = new Map([
    ...task.map(({ name }, j) => [name, j] as const),
    ...types.map((type, i) => [type, i * step] as const),
  ]);

  function place(label: string, terms: ContrastWeights): Contrast {
    const weights = new Float64Array(width);
    for (const [term, weight] of terms) {
      const column = places.get(term);
      if (column === undefined) {
        throw badInput(
          `The contrast "${label}" cannot be estimated: ${model.file} has no trial type "${term}". ` +
            `${suggest(term, types.map(quoteTrialType))} Mend \`contrasts\` or the table, or leave this run out.`,
        );
      }
      weights[column] = weight;
    }
    return { name: label, weights };
  }

  if (!written) return types.map((type) => place(type, new Map([[type, 1]])));
  return written
    .flatMap((each) => Object.entries(each))
    .map(([label, expression]) => {
      const text = expression.normalize();
      if (types.includes(text)) return place(label, new Map([[text, 1]]));
      const split = types.filter((type) => isSplitIn(text, type));
      if (split.length === 0) return place(label, parseContrast(text));
      throw badInput(
        `The contrast "${label}" would read a trial type of ${model.file} as arithmetic. ` +
          `Put it in backticks: ${listSome(split.map(quoteTrialType))}. For arithmetic, put spaces around the signs.`,
      );
    });
}

/** Whether a type such as go-left stands in an expression without quotes, where it would be go less left. */
function isSplitIn(expression: string, type: string): boolean {
  if (!/\p{L}/u.test(type) || quoteTrialType(type) === type) return false;
  const pieces = expression.replace(/([`"']).*?\1/gu, " ").split(type);
  return pieces.slice(1).some((after, i) => !/[\p{L}\p{N}_.]$/u.test(pieces[i]) && !/^[\p{L}\p{N}_.]/u.test(after));
}
