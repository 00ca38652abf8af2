/** Which files lead from one space to another. The gateway and the services choose by the same rules. */
import { knownTransform } from "@fornix/regions/atlases";
import type { DataItem, Destination, Transform, WarpEntry } from "@fornix/contracts";

export const NATIVE = "native";

/** What there is to choose from, besides the built-in transforms. */
export interface Links {
  readonly transforms: readonly Transform[];
  /** The element's kinds of file, its Warp entries among them. */
  readonly items: readonly DataItem[];
}

/** Moves images from `src` to `dst`, by one of the element's own files or by a transform that all elements share. */
export type Hop = Pick<WarpEntry, "src" | "dst"> &
  (
    | { readonly entry: DataItem; readonly shared?: undefined }
    | { readonly shared: Transform; readonly entry?: undefined }
  );

/** Where data is. */
export interface Place {
  readonly space: string;
  readonly prewarpSpace?: string;
}

/** Whose format a hop's file has; undefined if it has none, as the two spaces are taken as one. */
export function warperOf({ entry, shared }: Hop): string | undefined {
  if (entry) return entry.warp?.warper;
  return shared.how?.$case === "file" ? shared.how.file.warper : shared.how?.$case === "builtIn" ? "ants" : undefined;
}

export const hasFile = (hop: Hop): boolean => warperOf(hop) !== undefined;

/** What names a template without a cohort, `NAME`, also serves each `NAME+2`. Two cohorts are never taken as one. */
export function findHop(src: string, dst: string, links: Links): Hop | undefined {
  const exact = findExactLeg(src, dst, links);
  const [from, to] = [src, dst].map((space) => space.split("+")[0]);
  if (exact || (from === src && to === dst)) return exact;
  if (src === to || dst === from) return { src, dst, shared: { src, dst, how: { $case: "identity", identity: true } } };
  return from === to ? undefined : findExactLeg(from, to, links);
}

/** A file is never reversed, but two spaces that are taken as one are so both ways. */
function findExactLeg(src: string, dst: string, { transforms, items }: Links): Hop | undefined {
  const entry = items.find(({ warp }) => warp?.src === src && warp.dst === dst);
  if (entry && (src === NATIVE || dst === NATIVE)) return { src, dst, entry };
  const shared =
    transforms.find((each) => each.src === src && each.dst === dst) ??
    transforms.find((each) => each.src === dst && each.dst === src && each.how?.$case === "identity") ??
    builtIn(src, dst);
  return shared && { src, dst, shared };
}

function builtIn(src: string, dst: string): Transform | undefined {
  const download = knownTransform(src, dst);
  const digest = download?.expected ? `${download.expected.algorithm}:${download.expected.digest}` : "";
  return download && { src, dst, how: { $case: "builtIn", builtIn: { path: download.path, digest } } };
}

export const entriesToNative = ({ items }: Links): DataItem[] => items.filter(({ warp }) => warp?.dst === NATIVE);

/** The template through which the native space is reached: the one stated, else the only one on offer. */
export function prewarpSpaceOf({ prewarpSpace }: Place, links: Links): string | undefined {
  if (prewarpSpace && prewarpSpace !== NATIVE) return prewarpSpace;
  const entries = entriesToNative(links);
  return entries.length === 1 ? entries[0].warp?.src : undefined;
}

/** The template whose images suit the data. */
export function templateOf(data: Place, links: Links): string | undefined {
  return data.space === NATIVE ? prewarpSpaceOf(data, links) : data.space;
}

export const NO_TEMPLATE =
  "Native data has no template of its own. Give the data grabber a Warp entry with `dst: native` (and the data a " +
  "`prewarp_space`, if there are several), or use `source: subject` or `inherit`.";

/** The hops that an image takes, in order. `via` is the one template that it may pass, to or from the native space. */
export function findRoute(src: string, dst: string, via: string | undefined, links: Links): Hop[] | undefined {
  if (src === dst || src === "" || dst === "") return [];
  const paths = [[src, dst]];
  if (via && via !== src && via !== dst) {
    if (dst === NATIVE) paths.unshift([src, via, dst]);
    if (src === NATIVE) paths.push([src, via, dst]);
  }
  return paths
    .map((spaces) => spaces.slice(1).map((next, i) => findHop(spaces[i], next, links)))
    .find((hops) => hops.every((hop) => hop !== undefined));
}

/** Points go through the file that moves images the other way. Failing that, the file for their way is `inverted`. */
export interface PointRoute {
  readonly hop?: Hop;
  readonly inverted: boolean;
  readonly src: string;
}

/** Coordinates from the literature are used as they are in every template, so they start from the data's own. */
export function findPointRoute(space: string, data: Place, links: Links): PointRoute | undefined {
  if (data.space === "" || (space === NATIVE) === (data.space === NATIVE)) return { inverted: false, src: space };
  const starts = space === NATIVE ? [space] : [prewarpSpaceOf(data, links) ?? space, space];
  for (const src of starts) {
    const back = findHop(data.space, src, links);
    const hop = back ?? findHop(src, data.space, links);
    if (hop) return { hop, inverted: !back, src };
  }
  return undefined;
}

/** Why `what`, which is in `src`, cannot reach `dst`, and the remedies. */
export function noRoute(what: string, src: string, dst: string, via: string | undefined, links: Links): string {
  const start = `${what} is in the space ${src} and has to reach ${dst}, but no transform links them.`;
  const [from, to] = missingPair(src, dst, via, links);
  const reversed = findHop(to, from, links) ? ` The one from ${to} to ${from} cannot be run backwards.` : "";
  const several = !via && dst === NATIVE && entriesToNative(links).length > 1;
  const byFile = [from, to].includes(NATIVE)
    ? `Give the data grabber the type Warp, with the entry \`{src: ${from}, dst: ${to}, pattern: FILE, warper: ants}\` ` +
      `(or fsl)${several ? ", or say by `prewarp_space` which of its entries to go through" : ""}`
    : `Add \`{src: ${from}, dst: ${to}, path: FILE}\` to \`register.transforms\`, with an ITK or FSL file`;
  return (
    `${start}${reversed} ${byFile}. Or, if the two spaces are close enough for your purpose, add ` +
    `\`{src: ${from}, dst: ${to}, identity: true}\` to \`register.transforms\`.`
  );
}

function missingPair(src: string, dst: string, via: string | undefined, links: Links): [string, string] {
  if (via && dst === NATIVE) return findHop(via, dst, links) ? [src, via] : [via, dst];
  return via && src === NATIVE && findHop(src, via, links) ? [via, dst] : [src, dst];
}

/** Whether a program can take these files in one run. applywarp takes only one. */
export function suitsProgram(program: string, hops: readonly Hop[]): boolean {
  const files = hops.filter(hasFile);
  return files.every((hop) => warperOf(hop) === program) && (program !== "fsl" || files.length <= 1);
}

/** The hops by which a step moves data, called `what` in messages, or else why it cannot. */
export function routeOfData(what: string, data: Place, { space, program }: Destination, links: Links): Hop[] | string {
  if (data.space === "") return `The space of ${what} is not known. Give the data grabber its \`space\`.`;
  if (data.space === space && space !== NATIVE) return `${what} is in ${space} already. Leave it out of this step.`;
  const via = data.space === NATIVE ? prewarpSpaceOf(data, links) : undefined;
  const hops = findRoute(data.space, space, via, links);
  if (!hops) return noRoute(what, data.space, space, via, links);
  if (program === "" || suitsProgram(program, hops)) return hops;
  const files = hops.filter(hasFile).map((hop) => `${hop.src} to ${hop.dst} (${warperOf(hop)})`);
  return (
    `\`using: ${program}\` takes ${program === "fsl" ? "one FSL file" : "only ITK files"}, but ${what} has to go from ` +
    `${files.join(", then from ")}. Write \`using: builtin\`, which takes any.`
  );
}
