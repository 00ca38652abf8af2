/**
 * File patterns. `{name}` stands for an element's value and `*` for anything, both within one segment of the path.
 * `[!x]` forbids x as the next character, and `[x]` is x. All else, and every value put in, is plain text.
 */
import { dirname, join } from "node:path";
import type { Values } from "./elements.js";
import type { Sought } from "./items.js";
import { exists, type Folders, startingWith } from "./folders.js";

type Token =
  | { readonly type: "text" | "key" | "not"; readonly text: string }
  | { readonly type: "any"; readonly text?: undefined };

type Segment = readonly Token[];

/** Where patterns are sought. */
export interface Tree {
  readonly root: string;
  readonly folders: Folders;
  /** Is called with folders before they are looked into, each with the values that its path has fixed. */
  readonly prepare?: (next: readonly { folder: string; values: Values }[]) => Promise<void>;
}

function parseSegments(pattern: string): Token[][] {
  return pattern
    .split("/")
    .filter(Boolean)
    .map((segment) =>
      Array.from(
        segment.matchAll(/\{([^{}]+)\}|\[!([^\]]+)\]|\[([^\]])\]|(\*+)|[^]/g),
        ([all, key, not, bracketed, any]): Token => {
          if (key) return { type: "key", text: key };
          if (not) return { type: "not", text: not };
          return any ? { type: "any" } : { type: "text", text: bracketed ?? all };
        },
      ),
    );
}

/** The placeholders of a pattern, each once. */
export const keysOf = (pattern: string): string[] => keysIn(parseSegments(pattern));

const keysIn = (segments: readonly Segment[]): string[] => [
  ...new Set(segments.flat().flatMap((token) => (token.type === "key" ? [token.text] : []))),
];

function fill(pattern: string, values: Values): Token[][] {
  return parseSegments(pattern).map((segment) =>
    segment.flatMap((token): Token[] => {
      if (token.type === "not") return [];
      return [token.type === "key" ? { type: "text", text: values.get(token.text) ?? "" } : token];
    }),
  );
}

const spell = (segment: readonly Token[]): string => segment.map(({ text }) => text ?? "*").join("");
const escape = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|-]/g, "\\$&");
const startOf = (pattern: string, folder: string): string => (pattern.startsWith("/") ? "/" : folder);

/** Gives the values of a path that fits. A later use of a key must have the value of the first. */
function compileMatcher(segments: readonly Segment[]): (path: string) => Values | undefined {
  const keys: string[] = [];
  const source = (token: Token, i: number, segment: Segment): string => {
    if (token.type === "any") return "[^/]*";
    if (token.type === "text") return escape(token.text);
    if (token.type === "not") return `(?![${escape(token.text)}])`;
    if (keys.includes(token.text)) return `(?:\\${keys.indexOf(token.text) + 1})`;
    keys.push(token.text);
    // A value leaves all it can to a later `*`: "{task}_*.nii" finds the task "rest" in "rest_run-1_bold.nii".
    return segment.slice(i).some(({ type }) => type === "any") ? "([^/]+?)" : "([^/]+)";
  };
  const expression = new RegExp(`^${segments.map((segment) => segment.map(source).join("")).join("/")}$`);
  return (path) => {
    const match = expression.exec(path);
    return match ? new Map(keys.map((key, i) => [key, match[i + 1]])) : undefined;
  };
}

/** The paths below `start` that fit segment by segment, as lists of names. */
async function walk(start: string, segments: readonly Segment[], { folders, prepare }: Tree): Promise<string[][]> {
  let found: string[][] = [[]];
  for (const [depth, segment] of segments.entries()) {
    const fixed = segment.findIndex(({ type }) => type !== "text");
    if (prepare && (fixed >= 0 || depth === segments.length - 1)) {
      const valuesOf = compileMatcher(segments.slice(0, depth));
      await prepare(
        found.map((names) => ({ folder: join(start, ...names), values: valuesOf(names.join("/")) ?? new Map() })),
      );
    }
    if (fixed < 0) {
      found = found.map((names) => [...names, spell(segment)]);
      continue;
    }
    const [prefix, fits] = [spell(segment.slice(0, fixed)), compileMatcher([segment])];
    const deeper: string[][] = [];
    for (const names of found) {
      // As in a shell, a wildcard does not match a hidden name, such as the "._" files that macOS leaves.
      for (const name of startingWith(prefix, await folders.names(join(start, ...names))))
        if ((prefix !== "" || !name.startsWith(".")) && fits(name)) deeper.push([...names, name]);
    }
    found = deeper;
  }
  return found.filter((names) => {
    const path = join(start, ...names);
    folders.guard(dirname(path));
    return exists(path);
  });
}

/** The values of every file that fits a pattern. */
export async function discover(tree: Tree, pattern: string): Promise<Values[]> {
  const segments = parseSegments(pattern);
  const valuesOf = compileMatcher(segments);
  return (await walk(startOf(pattern, tree.root), segments, tree)).flatMap((names) => valuesOf(names.join("/")) ?? []);
}

/** The path that a pattern gives for these values, wildcards and all, and the files that fit it. */
export async function locate(tree: Tree, pattern: string, values: Values): Promise<Sought> {
  const segments = fill(pattern, values);
  const start = startOf(pattern, tree.root);
  const found = await walk(start, segments, tree);
  return { sought: join(start, ...segments.map(spell)), paths: found.map((names) => join(start, ...names)) };
}
