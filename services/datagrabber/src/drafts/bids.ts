/** Makes the choices that BIDSDataGrabber leaves to its user. */
import { join } from "node:path";
import { datasetAround, lacksContent } from "@fornix/datalad";
import { badRequest, counted, listSome } from "@fornix/errors";
import { fileSource, readWhole } from "@fornix/io/files";
import { parseTable } from "@fornix/io/tables";
import { choose, distinct, filesOfType, listMeasures, valuesIn } from "../bids/choose.js";
import {
  type BidsType,
  DEFAULT_MEASURE,
  findKind,
  isFallback,
  isSurfaceSpace,
  NATIVE_SURFACE,
  preferPrimary,
  spaceNamed,
  spaceOf,
  warpOf,
} from "../bids/kinds.js";
import { ABSENT, spellEntities } from "../bids/names.js";
import { locateInBids } from "../bids/pair.js";
import { type BidsParameters, bidsParameters } from "../bids/parameters.js";
import type { BidsFile } from "../bids/tree.js";
import { groupBy, type Values } from "../elements.js";
import type { Folders } from "../folders.js";
import { fileItem, NATIVE } from "../items.js";
import { suggestEvents } from "./events.js";
import { type Draft, noSuchSpace } from "./finding.js";
import { suggestJoin } from "./join.js";

const TYPES: readonly BidsType[] = ["BOLD", "VBM_GM", "T1w", "Morphometry"];

const isVolume = (type: BidsType): boolean => type !== "BOLD" && type !== "Morphometry";
const isMni = (space: string): boolean => space.startsWith("MNI152");

/** Most atlases are in the first, and so need no warping. */
function rankOf(space: string): number {
  const preferred = [/^MNI152NLin6Asym$/, /^MNI152NLin2009cAsym$/, /^native$/, /^(?!func$|T2w$)/, /./];
  return preferred.findIndex((pattern) => pattern.test(space));
}

/** The folder, and those in which a raw dataset keeps its derivatives. */
async function placesIn(folder: string, folders: Folders): Promise<string[]> {
  const below = async (parent: string): Promise<string[]> =>
    (await folders.names(parent)).filter((name) => !/^(\.|sub-)/.test(name)).map((name) => join(parent, name));
  const pipelines = await below(join(folder, "derivatives"));
  return [folder, ...(await below(folder)), ...pipelines, ...(await Promise.all(pipelines.map(below))).flat()];
}

/** Undefined if the folder has no BIDS derivatives. */
export async function draftBids(
  folder: string,
  space: string | undefined,
  folders: Folders,
): Promise<Draft | undefined> {
  const places = await placesIn(folder, folders);
  // Anatomical volumes are on no surface, so they must not stand in the way of what is.
  const types =
    space && isSurfaceSpace(space) ? TYPES.toSorted((a, b) => Number(isVolume(a)) - Number(isVolume(b))) : TYPES;
  for (const type of types) {
    const found: Pick<Derivatives, "datadir" | "files" | "measures">[] = [];
    for (const datadir of places) {
      const measures = type === "Morphometry" ? await listMeasures(datadir, folders) : [];
      measures.sort((a, b) => Number(b === DEFAULT_MEASURE) - Number(a === DEFAULT_MEASURE));
      const parameters = bidsParameters.parse({ datadir, types: type, measure: measures.at(0) });
      const { files } = await filesOfType(type, parameters, folders);
      if (files.length > 0) found.push({ datadir, files, measures });
      if (files.length > 0 && datadir === folder) break;
    }
    if (found.length === 1) return buildDraft({ ...found[0], type, folders }, space);
    if (found.length > 1) {
      const all = listSome(found.map(({ datadir }) => datadir));
      throw badRequest(`${folder} holds several sets of derivatives. Name one of them: ${all}.`);
    }
  }
  return undefined;
}

interface Derivatives {
  readonly datadir: string;
  readonly type: BidsType;
  readonly files: readonly BidsFile[];
  /** Of Morphometry, with that of `files` first. */
  readonly measures: readonly string[];
  readonly folders: Folders;
}

async function buildDraft(
  { datadir, type, files: all, measures, folders }: Derivatives,
  asked: string | undefined,
): Promise<Draft> {
  const bySpace = groupBy(all, (file) => spaceOf(file, findKind(type, { measure: null }) ?? { modality: "anat" }));
  const spaces = [...bySpace.keys()].sort();
  const subjectsIn = (space: string): number => valuesIn(bySpace.get(space) ?? [], "subject").length;
  // No atlas fits every subject's own mesh.
  const lateness = (space: string): number =>
    space === NATIVE_SURFACE ? 2 : Number(bySpace.get(space)?.every(isFallback));
  const ranked = spaces.toSorted(
    (a, b) =>
      Number(isMni(b)) - Number(isMni(a)) ||
      lateness(a) - lateness(b) ||
      subjectsIn(b) - subjectsIn(a) ||
      rankOf(a) - rankOf(b),
  );
  const wanted = asked ? spaceNamed(asked) : ranked[0];
  // A template that is named without a cohort gets the one that most subjects have.
  const space = bySpace.has(wanted) ? wanted : (ranked.find((each) => each.startsWith(`${wanted}+`)) ?? wanted);
  let files = preferPrimary(bySpace.get(space) ?? []);
  if (files.length === 0) throw noSuchSpace(datadir, `${type} file`, space, spaces);

  const filters: Record<string, string> = {};
  const choices = ["task", "session"].map((entity) => [entity, valuesIn(all, entity)] as const);
  for (const entity of ["res", "den"]) {
    const byValue: Map<string, BidsFile[]> = groupBy(files, ({ entities }) => entities.get(entity) ?? ABSENT);
    if (byValue.size === 1) continue;
    choices.push([entity, distinct([...byValue.keys()])]);
    [filters[entity], files] = [...byValue].sort(([, a], [, b]) => b.length - a.length)[0];
  }
  const warps = space === NATIVE ? await filesOfType("Warp", bidsParameters.parse({ datadir }), folders) : undefined;
  const templates = distinct(warps?.files.flatMap((file) => warpOf(file)?.src ?? []) ?? []);
  const template = templates
    .filter((src) => src !== NATIVE)
    .sort((a, b) => rankOf(a) - rankOf(b))
    .at(0);
  const datagrabber = {
    kind: "BIDSDataGrabber",
    datadir,
    types: template ? [type, "Warp"] : [type],
    space,
    ...(measures.length > 0 && { measure: measures[0] }),
    ...(template && { prewarp_space: template }),
    filters,
    ...(files.some(({ path }) => lacksContent(path)) && datasetAround(datadir) && { fetch: true }),
  };
  const { kind, ...written } = datagrabber;
  const parameters = bidsParameters.parse(written);
  const { keys, elements, problems } = await choose(parameters, folders);
  const error = problems.find(({ warning }) => !warning);
  if (error) throw badRequest(`${kind} cannot read ${datadir} as it is. ${error.message}`);

  const [confounds, masks] = await Promise.all(
    ["confounds", "mask"].map((name) => companions(name, type, elements, parameters, folders)),
  );
  const warnings = problems.map(({ message }) => message);
  if (confounds.paths.length > 0 && confounds.lacking.length > 0)
    warnings.push(`These have no confound table of their own, and will fail: ${listSome(confounds.lacking)}.`);
  const cohorts = spaces.filter((each) => each !== space && each.split("+")[0] === space.split("+")[0]);
  if (cohorts.length > 0)
    warnings.push(`Each cohort needs a pipeline of its own. Use --space for ${listSome(cohorts)}.`);
  const offered = choices.filter(([, values]) => values.length > 1);
  const subjects = valuesIn(files, "subject").length;
  return {
    datagrabber,
    remarks: {
      space: `The data has: ${spaces.join(", ")}.`,
      filters: [
        "Keeps only some files, as in {task: rest, run: [1, 2]}.",
        ...offered.map(([entity, values]) => `${entity}: ${listSome(values)}`),
      ].join("\n"),
      measure: `The data has: ${measures.join(", ")}.`,
      fetch: "Files whose content is absent are fetched by DataLad, and dropped again.",
    },
    summary: `BIDS derivatives with ${counted(elements.length, `${type} image`)} of ${counted(subjects, "subject")} in ${space}, told apart by ${keys.join(", ")}.`,
    warnings,
    dataType: type,
    space,
    regionSpace: template ?? space,
    confounds: confounds.paths.length > 0 ? columnsOf(confounds.paths[0]) : undefined,
    masks: masks.lacking.length === 0,
    events: type === "BOLD" ? await suggestEvents(files, datadir, folders) : undefined,
    join: type === "BOLD" ? suggestJoin(elements, ["run", "direction"]) : undefined,
  };
}

async function companions(
  name: string,
  type: BidsType,
  elements: readonly Values[],
  parameters: BidsParameters,
  folders: Folders,
): Promise<{ paths: string[]; lacking: string[] }> {
  const [paths, lacking]: string[][] = [[], []];
  const search = { folders, signal: new AbortController().signal };
  for (const element of elements) {
    const file = await locateInBids(parameters, element, fileItem(type, name, ""), search).catch(() => undefined);
    if (file) paths.push(file.path);
    else lacking.push(spellEntities(element));
  }
  return { paths, lacking };
}

const columnsOf = (path: string): Draft["confounds"] =>
  lacksContent(path) ? "unknown" : parseTable(readWhole(fileSource(path)), path).columns;
