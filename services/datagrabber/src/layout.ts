/** The one data grabber behind all that go by patterns. Each of them only turns its parameters into a Layout. */
import { join } from "node:path";
import { type Definition, IMAGE_TYPES, problem } from "@fornix/components";
import { itemName, type Problem } from "@fornix/contracts";
import { installOnTheWay, isDataset, parseSource } from "@fornix/datalad";
import { badInput, badRequest, suggest } from "@fornix/errors";
import { openClone, UNKNOWN_SOURCE } from "./clones.js";
import { type IsWanted, type Scan, type Values, wantedBy } from "./elements.js";
import { describeContents, findDatadir, isFolder } from "./folders.js";
import {
  findSubjectFolder,
  isFreeSurferTemplate,
  isStatsItem,
  listStatsItems,
  locateStats,
} from "./freesurfer-stats.js";
import { asItIs, defineGrabber, type Grabber, type Search } from "./grabber.js";
import { differOnlyInHemisphere, HEMI, onlyPair, type Pair, spellHemispheres, withSidecars } from "./hemispheres.js";
import { onlyFile, type Sought } from "./items.js";
import { type DataType, listEntries, listPatterns, type Entry, type Patterns } from "./pattern-schema.js";
import { discover, keysOf, locate, type Tree } from "./pattern.js";

/** Where a study is. With `uri` it is a DataLad dataset, `datadir` is its clone, and patterns start from `rootdir`. */
export interface Place {
  readonly datadir: string | null;
  readonly uri?: string;
  readonly rootdir?: string;
}

/** How a study's files are named. */
export interface Layout {
  readonly types: readonly DataType[];
  readonly patterns: Patterns;
  readonly replacements: readonly string[];
  readonly partial_pattern_ok?: boolean;
  /** The types of extensions that hold images. */
  readonly ownImages?: readonly string[];
  /** For some keys: the only values that count, each with the text that stands for it in file names. */
  readonly spellings?: Readonly<Record<string, Readonly<Record<string, string>> | undefined>>;
  /** Leaves out files that are there but do not belong to the study. They may have only some of the keys. */
  readonly admits?: (values: Values) => boolean;
}

const usedEntries = ({ types, patterns }: Layout): Entry[] =>
  [...new Set(types)].flatMap((type) => listEntries(patterns, type));

/** Whether an image's pattern stands for both hemispheres. Among the replacements, `hemi` is a key like any other. */
function hasHemi({ item, pattern }: Entry, { replacements, ownImages = [] }: Layout): boolean {
  const isImage =
    item.name === ""
      ? [...IMAGE_TYPES, ...ownImages].includes(item.dataType)
      : ["mask", "reference"].includes(item.name);
  return isImage && typeof pattern === "string" && keysOf(pattern).includes(HEMI) && !replacements.includes(HEMI);
}

/** The pairs of patterns that may find a surface; none for any other file. */
function listPairs(entry: Entry, layout: Layout): Pair[] {
  if (typeof entry.pattern !== "string") return [entry.pattern];
  return hasHemi(entry, layout) ? spellHemispheres(entry.pattern) : [];
}

/** The entry's patterns, with `{hemi}` written out in every way. */
function expandPatterns(entry: Entry, layout: Layout): string[] {
  const pairs = listPairs(entry, layout);
  return pairs.length > 0 ? pairs.flatMap(({ left, right }) => [left, right]) : listPatterns(entry);
}

async function locateEntry(
  entry: Entry,
  layout: Layout,
  find: (pattern: string) => Promise<Sought>,
): Promise<string | Pair> {
  const { item } = entry;
  const remedy = "Make the pattern stricter.";
  const spellings: Pair<Sought>[] = [];
  for (const { left, right } of listPairs(entry, layout))
    spellings.push({ left: await find(left), right: await find(right) });
  if (spellings.length === 0) return onlyFile(item, await find(listPatterns(entry)[0]), remedy);
  const pair = onlyPair(item, spellings, remedy);
  if (!hasHemi(entry, layout) || differOnlyInHemisphere(pair)) return pair;
  throw badInput(`${pair.left} and ${pair.right} differ in more than the hemisphere, so they are no pair. ${remedy}`);
}

export function layoutGrabber<P extends Place>(
  definition: Definition<P>,
  layoutOf: (parameters: P) => Layout,
): Grabber {
  return defineGrabber<P>({
    ...definition,

    async check(parameters, request, { guard }) {
      const layout = layoutOf(parameters);
      const { uri } = parameters;
      const { datadir, problems } =
        parameters.datadir === null
          ? { datadir: null, problems: [] as Problem[] }
          : await findDatadir(parameters.datadir, request, guard, { mayBeNew: uri !== undefined });
      const source = uri === undefined ? undefined : parseSource(uri, request.folder);
      if (uri !== undefined && !source) problems.push(problem(["uri"], `Cannot clone "${uri}". ${UNKNOWN_SOURCE}`));
      if (source?.folder && !isFolder(guard(source.folder)) && !(datadir && isDataset(datadir)))
        problems.push(problem(["uri"], `There is no dataset at "${uri}": ${source.folder} is not a folder.`));
      return {
        problems: [...problems, ...typeProblems(layout), ...patternProblems(layout)],
        parameters: { ...parameters, datadir, ...(source && { uri: source.uri }) },
        elementKeys: [...layout.replacements],
        offers: usedEntries(layout).flatMap(({ item }) => [
          item,
          ...(itemName(item) === "FreeSurfer" ? listStatsItems() : []),
        ]),
      };
    },

    async open(parameters, opening) {
      if (parameters.uri === undefined) return asItIs(parameters);
      const clone = await openClone(parameters.uri, parameters.datadir, opening);
      return { ...clone, parameters: { ...parameters, datadir: clone.parameters } };
    },

    datasets: ({ uri, datadir }) => (uri !== undefined && datadir !== null ? [datadir] : []),

    async survey(parameters, search, wanted) {
      const layout = layoutOf(parameters);
      const isWanted = wantedBy(wanted, layout.replacements);
      const tree = openTree(parameters, search, (written) => {
        const values = admitted(written, layout);
        return values !== undefined && isWanted(values);
      });
      const scans: Scan[] = [];
      for (const entry of usedEntries(layout).filter(({ listed }) => listed)) {
        // One hemisphere is enough to list an element, which then fails for the other and is not overlooked.
        const patterns = expandPatterns(entry, layout);
        const discovered: Values[][] = [];
        for (const pattern of patterns) discovered.push(await discover(tree, pattern));
        const sought = listPatterns(entry).join(" and ");
        const found = discovered
          .flat()
          .filter((written) => !(sought.endsWith(".stats") && [...written.values()].some(isFreeSurferTemplate)))
          .flatMap((written) => admitted(written, layout) ?? []);
        if (found.length === 0) throw await nothingFits(entry.item.dataType, sought, layout, tree);
        scans.push({ name: itemName(entry.item), sought, keys: keysOf(patterns[0]), found });
      }
      return { keys: layout.replacements, scans, warnings: [] };
    },

    async locate(parameters, element, wanted, search) {
      const layout = layoutOf(parameters);
      const sought = isStatsItem(wanted) ? wanted.dataType : itemName(wanted);
      const entry = usedEntries(layout).find(({ item }) => itemName(item) === sought);
      if (!entry) return undefined;
      const written = new Map(Array.from(element, ([key, value]) => [key, spelled(key, value, layout)]));
      const tree = openTree(parameters, search, () => true);
      const found = await locateEntry(entry, layout, (pattern) => locate(tree, pattern, written));
      if (isStatsItem(wanted) && typeof found === "string")
        return locateStats(wanted, findSubjectFolder(found, listPatterns(entry)[0], search.folders), search.folders);
      return { item: entry.item, ...withSidecars(found), columnNames: entry.columnNames };
    },
  });
}

/** In a dataset, only the subdatasets of wanted elements are installed: a cohort may have thousands. */
function openTree({ datadir, uri, rootdir = "." }: Place, { folders, signal }: Search, isWanted: IsWanted): Tree {
  if (datadir === null || (uri !== undefined && !isDataset(folders.guard(datadir))))
    throw badRequest("The dataset has not been cloned: hold the study first.");
  if (uri === undefined) return { root: datadir, folders };
  return {
    root: join(datadir, rootdir),
    folders,
    prepare: (next) =>
      installOnTheWay(
        next.flatMap(({ folder, values }) => (isWanted(values) ? [folders.guard(folder)] : [])),
        { folder: datadir, signal },
        folders.guard,
      ),
  };
}

const spellingsOf = (key: string, { spellings = {} }: Layout): [string, string][] | undefined =>
  Object.hasOwn(spellings, key) ? Object.entries(spellings[key] ?? {}) : undefined;

const spelled = (key: string, value: string, layout: Layout): string =>
  spellingsOf(key, layout)?.find(([known]) => known === value)?.[1] ?? value;

/** The values that the text in a file's name stands for, if the file belongs to the study. */
function admitted(written: Values, layout: Layout): Values | undefined {
  const values = new Map<string, string>();
  for (const [key, text] of written) {
    const known = spellingsOf(key, layout);
    const value = known ? known.find(([, spelling]) => spelling === text)?.[0] : text;
    if (value === undefined) return undefined;
    values.set(key, value);
  }
  return (layout.admits?.(values) ?? true) ? values : undefined;
}

async function nothingFits(dataType: string, pattern: string, layout: Layout, tree: Tree): Promise<Error> {
  const limits = keysOf(pattern).flatMap((key) => {
    const texts = spellingsOf(key, layout)?.map(([, text]) => text);
    return texts ? [` {${key}} is sought as ${texts.join(", ")}.`] : [];
  });
  const hint = tree.prepare ? " Only the subdatasets of the selected elements were looked into." : "";
  return badInput(
    `No file in ${tree.root} fits the ${dataType} pattern "${pattern}".${limits.join("")}${hint} ` +
      (await describeContents(tree.root, tree.folders)),
  );
}

function typeProblems({ types, patterns, partial_pattern_ok }: Layout): Problem[] {
  return [...new Set(types)].flatMap((type): Problem[] => {
    const [written, at] = [patterns[type], ["patterns", type]];
    if (!written)
      return [problem(["types"], `"${type}" has no entry under \`patterns\`. Add one, or remove the type.`)];
    if (Array.isArray(written)) {
      return written.flatMap(({ src, dst }, i) =>
        written.findIndex((other) => other.src === src && other.dst === dst) < i
          ? [problem([...at, i], `Two entries lead from ${src} to ${dst}. Keep one.`)]
          : [],
      );
    }
    if (written.pattern === undefined) {
      if (!partial_pattern_ok)
        return [problem([...at, "pattern"], "It is required, unless `partial_pattern_ok` is true.")];
      return ["space", "prewarp_space"]
        .filter((key) => key in written)
        .map((key) => problem([...at, key], "It is ignored here. Give it beside the type's `pattern`.", true));
    }
    return IMAGE_TYPES.some((image) => image === type) && !("space" in written)
      ? [problem(at, "It has no `space`, so the data is taken to be in the space of the regions.", true)]
      : [];
  });
}

function patternProblems(layout: Layout): Problem[] {
  const { replacements } = layout;
  const entries = usedEntries(layout);
  const problems: Problem[] = [];
  if (new Set(replacements).size < replacements.length) problems.push(problem(["replacements"], "A name is repeated."));
  for (const entry of entries) {
    const at = ["patterns", ...entry.path, "pattern"];
    const patterns = expandPatterns(entry, layout);
    for (const key of [...new Set(patterns.flatMap(keysOf))].filter((used) => !replacements.includes(used)))
      problems.push(problem(at, `{${key}} is not in \`replacements\`. ${suggest(key, replacements)}`));
    if (entry.listed && patterns.some((pattern) => pattern.includes("}*")))
      problems.push(problem(at, "A `*` straight after a placeholder leaves its value unclear. Put some text between."));
    if (new Set(patterns.map((pattern) => keysOf(pattern).sort().join())).size > 1)
      problems.push(problem(at, "`left` and `right` must have the same placeholders."));
  }
  const complete = entries.some(
    (entry) => entry.listed && keysOf(expandPatterns(entry, layout)[0]).length === replacements.length,
  );
  if (problems.length > 0 || complete || layout.partial_pattern_ok || entries.length === 0) return problems;
  const all = replacements.map((key) => `{${key}}`).join(", ");
  return [problem(["replacements"], `The pattern of at least one of \`types\` must have all of ${all}.`)];
}
