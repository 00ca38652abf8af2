/** Surfaces with a file for each hemisphere: their patterns, and the pair that an element must have. */
import { type DataItem, itemName } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { sidecarsBeside } from "./folders.js";
import type { Located } from "./grabber.js";
import { onlyFile, type Sought } from "./items.js";

export interface Pair<T = string> {
  readonly left: T;
  readonly right: T;
}

/** The placeholder that stands for both. */
export const HEMI = "hemi";

const SPELLINGS: readonly Pair[] = [
  { left: "L", right: "R" },
  { left: "lh", right: "rh" },
];

/** The pairs of patterns that one with `{hemi}` stands for. */
export const spellHemispheres = (pattern: string): Pair[] =>
  SPELLINGS.map(({ left, right }) => ({
    left: pattern.replaceAll(`{${HEMI}}`, left),
    right: pattern.replaceAll(`{${HEMI}}`, right),
  }));

/** Whether two paths differ in nothing but the hemisphere, as a wildcard would let them. */
export function differOnlyInHemisphere({ left, right }: Pair): boolean {
  const strip = (path: string): string => path.replace(/[LR]|[lr]h/g, "");
  return strip(left) === strip(right);
}

/** `spellings` are the ways in which the pair may be named. `remedy` says how to choose among several. */
export function onlyPair(item: DataItem, spellings: readonly Pair<Sought>[], remedy: string): Pair {
  const used = spellings.filter(({ left, right }) => left.paths.length + right.paths.length > 0);
  const gather = (side: keyof Pair): Sought => ({
    sought: (used.length > 0 ? used : spellings).map((each) => each[side].sought).join(" or "),
    paths: used.flatMap((each) => each[side].paths),
  });
  const [left, right] = [gather("left"), gather("right")];
  if ((left.paths.length === 0) === (right.paths.length === 0))
    return { left: onlyFile(item, left, remedy), right: onlyFile(item, right, remedy) };
  const [side, missing, there] = left.paths.length === 0 ? ["left", left, right] : ["right", right, left];
  throw badInput(
    `Its ${itemName(item)} lacks the ${side} hemisphere: there is ${there.paths[0]}, but no ${missing.sought}.`,
  );
}

/** A file or a pair, with the sidecars beside them. */
export function withSidecars(found: string | Pair): Pick<Located, "path" | "rightPath" | "sidecars"> {
  if (typeof found === "string") return { path: found, sidecars: sidecarsBeside(found) };
  const { left, right } = found;
  return { path: left, rightPath: right, sidecars: [...new Set([left, right].flatMap(sidecarsBeside))] };
}
