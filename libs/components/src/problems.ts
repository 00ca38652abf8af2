/** Turns a schema's complaints into problems that say what was found and what to write. */
import type { Problem } from "@fornix/contracts";
import { suggest } from "@fornix/errors";
import * as z from "zod";

export type Path = readonly PropertyKey[];

export function problem(path: Path, message: string, warning = false): Problem {
  return { path: path.map(String), message, warning, line: 0, column: 0 };
}

export const unknownName = (path: Path, message: string): Problem => ({ ...problem(path, message), unknownName: true });

export type Parsed<T> = { readonly value: T; readonly problems?: undefined } | { readonly problems: Problem[] };

export function parseWith<T>(schema: z.ZodType<T>, input: unknown): Parsed<T> {
  const parsed = schema.safeParse(input, { error: wording });
  return parsed.success
    ? { value: parsed.data }
    : { problems: parsed.error.issues.flatMap((issue) => describeIssue(issue, [])) };
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
  tuple: "a list",
  object: "a mapping",
  record: "a mapping",
};

function shown(value: unknown): string {
  if (value === null) return "no value";
  if (typeof value === "string") return JSON.stringify(value.slice(0, 80));
  if (typeof value === "number" || typeof value === "boolean") return String(value);
  return Array.isArray(value) ? "a list" : "a mapping";
}

/** For what people write who know Python, YAML 1.1 or another decimal mark. */
function remedy(expected: string, found: unknown): string {
  if (expected === "string" && (typeof found === "number" || typeof found === "boolean")) return " Put it in quotes.";
  if (found === "None") return " For no value, write null.";
  if (typeof found !== "string" || !["number", "boolean"].includes(expected)) return "";
  if (/^[+-]?\d+,\d+$/.test(found)) return " Write a decimal point.";
  return (expected === "number" ? /^[+-]?\d+(\.\d+)?$/ : /^(true|false)$/i).test(found) ? " Remove the quotes." : "";
}

const MISSING = "It is required.";

function wording(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined && issue.code !== "custom") return MISSING;
  switch (issue.code) {
    case "unrecognized_keys": {
      const keys = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
      // A key that starts with "_" is not for users to write.
      const known = keys.filter((key) => !key.startsWith("_"));
      // One line per key, which describeIssue takes apart again.
      return issue.keys.map((key) => `Unknown key ${JSON.stringify(key)}. ${suggest(key, known)}`).join("\n");
    }
    case "invalid_value":
      return `${issue.input === null ? "It has no value" : `Unknown value ${shown(issue.input)}`}. ${suggest(typeof issue.input === "string" ? issue.input : shown(issue.input), issue.values.map(String))}`;
    case "invalid_type":
      return `Expected ${TYPE_NAMES[issue.expected] ?? issue.expected}, but found ${shown(issue.input)}.${remedy(issue.expected, issue.input)}`;
    case "invalid_union":
      return `Cannot use ${shown(issue.input)} here.`;
    case "too_small":
    case "too_big": {
      const small = issue.code === "too_small";
      const limit = Number(small ? issue.minimum : issue.maximum);
      const bound = issue.inclusive ? (small ? "at least" : "at most") : small ? "more than" : "less than";
      if (typeof issue.input === "number") return `It must be ${bound} ${limit}, but is ${issue.input}.`;
      return small && limit === 1 ? "It must not be empty." : `It must have ${bound} ${limit} entries.`;
    }
    default:
      return undefined;
  }
}

function describeIssue(issue: z.core.$ZodIssue, parent: Path): Problem[] {
  const path = [...parent, ...issue.path];
  if (issue.code === "unrecognized_keys") {
    const lines = issue.message.split("\n");
    return issue.keys.map((key, i) => unknownName([...path, key], lines[i]));
  }
  if (issue.code !== "invalid_union" || issue.errors.length === 0 || issue.message === MISSING) {
    return [(issue.code === "invalid_value" ? unknownName : problem)(path, issue.message)];
  }
  // The user meant the alternative that the value gets furthest into.
  const [meant] = [...issue.errors].sort((a, b) => depthOf(b) - depthOf(a));
  return meant.flatMap((inner) => describeIssue(inner, path));
}

function depthOf(issues: readonly z.core.$ZodIssue[]): number {
  const depths = issues.map((issue) => {
    if (issue.code === "invalid_union") return issue.path.length + Math.max(0, ...issue.errors.map(depthOf));
    const within = issue.code === "invalid_type" ? 0 : issue.code === "invalid_value" ? 0.25 : 0.5;
    return issue.path.length + within;
  });
  return Math.min(...depths);
}
