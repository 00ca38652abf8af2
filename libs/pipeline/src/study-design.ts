/** The keys that give an element several images of one data type: `branches` and `join`. */
import { name, oneOrMore } from "@fornix/components";
import * as z from "zod";
import { text } from "./scalars.js";

export const MAX_BRANCHES = 64;

/** It becomes part of features' names, and so of the names of files and tables. */
const BRANCH_NAME = /^[\p{L}\p{N}][\p{L}\p{N}_.+-]*$/u;

export function branchesSchema<Steps extends z.ZodType>(steps: Steps): z.ZodType<Record<string, z.output<Steps>>> {
  return z.record(z.string(), steps).superRefine((branches, context) => {
    const names = Object.keys(branches);
    if (names.length === 0) context.addIssue("It has no branch. Name some, each with its steps, or remove the key.");
    if (names.length > MAX_BRANCHES) context.addIssue(`It has ${names.length} branches; the limit is ${MAX_BRANCHES}.`);
    for (const each of names.filter((written) => !BRANCH_NAME.test(written))) {
      const message = "Name a branch with letters and digits, and after the first also with _ . + or -.";
      context.addIssue({ code: "custom", path: [each], message });
    }
  });
}

export const markerBranch = oneOrMore(name).nullish().describe("The branches to run on. Default: all.");

const over = oneOrMore(text).describe("The element keys that go away, such as `run`.");

export const joinSchema = z.union([
  over.transform((keys) => ({ over: keys, min_time: null })),
  z.strictObject({
    over,
    min_time: z
      .number()
      .nonnegative()
      .nullable()
      .default(null)
      .describe("In seconds. An element with less than this left of all its runs is excluded."),
  }),
]);
