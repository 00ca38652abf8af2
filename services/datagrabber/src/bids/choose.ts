/** Which of a dataset's files a pipeline means. Whatever is unclear is a problem, never a guess. */
import { join, relative } from "node:path";
import { problem } from "@fornix/components";
import { type DataItem, itemName, type Problem } from "@fornix/contracts";
import { counted, listSome, suggest } from "@fornix/errors";
import { STATS_FILES } from "@fornix/io/tables";
import { groupBy, type Values } from "../elements.js";
import { describeContents, type Folders } from "../folders.js";
import { ASEG_STATS } from "../freesurfer-stats.js";
import { fileItem, FREESURFER_FILES, warpItem } from "../items.js";
import {
  type BidsType,
  findKind,
  isInSpace,
  isNifti,
  type Kind,
  preferPrimary,
  spaceNamed,
  spaceOf,
  warpOf,
} from "./kinds.js";
import { CONTRAST_ENTITIES } from "./matching.js";
import { ABSENT, inBidsOrder, isElementKey, sameValue, spellEntities, VERSION_ENTITIES } from "./names.js";
import { allows, type BidsParameters, bindsAnatomy, descsIn, filtersOf, meets, typesOf } from "./parameters.js";
import { type BidsFile, findFreeSurferFolder, reconstructions, subjectFiles, listSubjects } from "./tree.js";

export interface Choice {
  problems: Problem[];
  keys: string[];
  /** One for each element. */
  elements: Values[];
  spaces: Partial<Record<BidsType, string>>;
  offers: DataItem[];
}

export const freeSurferFolder = ({ datadir, freesurfer_dir }: BidsParameters): string =>
  freesurfer_dir ?? findFreeSurferFolder(datadir);

/** The space that the pipeline gives for a type. */
export function spaceAskedFor({ space, filters }: BidsParameters, type: BidsType): string | undefined {
  const byType: Choice["spaces"] | null = typeof space === "string" ? null : space;
  const written = typeof space === "string" ? space : byType?.[type];
  const asked = written ?? (Object.hasOwn(filters, "space") ? filters.space[0] : undefined);
  return asked && spaceNamed(asked);
}

/** All the files of a type, whatever their space and entities. */
export async function filesOfType(
  type: BidsType,
  parameters: BidsParameters,
  folders: Folders,
): Promise<{ files: BidsFile[]; misplaced: BidsFile[] }> {
  if (type === "FreeSurfer")
    return { files: await reconstructions(freeSurferFolder(parameters), folders), misplaced: [] };
  const kind = findKind(type, parameters);
  const descs = descsIn(filtersOf(parameters, type));
  const fits = (file: BidsFile): boolean => (kind ? kind.fits(file, descs) : warpOf(file) !== undefined);
  const tree = { datadir: parameters.datadir, folders };
  const [files, misplaced]: BidsFile[][] = [[], []];
  for (const subject of await listSubjects(tree)) {
    const found = await subjectFiles(tree, subject, kind?.modality ?? "anat");
    files.push(...found.files.filter(fits));
    misplaced.push(...found.misplaced.filter(fits));
  }
  return { files, misplaced };
}

export const distinct = (values: readonly string[]): string[] => [...new Set(values)].sort();
export const valuesIn = (files: readonly BidsFile[], entity: string): string[] =>
  distinct(files.map(({ entities }) => entities.get(entity) ?? ABSENT));

const isError = ({ warning }: Problem): boolean => !warning;

export async function choose(parameters: BidsParameters, folders: Folders): Promise<Choice> {
  const choice: Choice = { problems: [], keys: [], elements: [], spaces: {}, offers: [] };
  const { problems, spaces, offers } = choice;
  const found = await gather(parameters, folders, problems);
  const [leading] = found.keys();
  for (const [type, all] of found) {
    if (problems.some(isError)) break;
    const allowed =
      type === leading ? narrow(type, found, parameters, problems) : permitted(type, all, choice, parameters);
    const kind = findKind(type, parameters);
    if (problems.some(isError)) break;
    if (kind) {
      const asked = spaceAskedFor(parameters, type);
      spaces[type] = chooseSpace({ type, kind, files: allowed }, asked, spaces[leading], problems);
    }
    const files = preferPrimary(allowed.filter((file) => !kind || isInSpace(file, kind, spaces[type] ?? "")));
    offers.push(...offersOf(type, files, spaces[type] ?? "", parameters));
    if (type !== leading || problems.some(isError)) continue;

    const runs = groupBy(files, runOf);
    const keys = inBidsOrder(new Set(files.flatMap(({ entities }) => [...entities.keys()].filter(isElementKey))));
    choice.keys = keys;
    choice.elements = Array.from(
      runs.values(),
      ([{ entities }]) => new Map(keys.map((key) => [key, entities.get(key) ?? ABSENT])),
    );
    // A run's single echoes are no loss where their combination is in the space.
    const kept = new Set(files.map(acquisitionOf));
    const elsewhere = distinct(allowed.filter((file) => !kept.has(acquisitionOf(file))).map(runOf));
    problems.push(
      ...severalVersions(type, runs),
      ...(kind ? unnamedCohorts({ type, kind, files }, spaces[type]) : []),
      ...leftOut("element", elsewhere, `with no ${type} file in ${spaces[type]}`),
    );
  }
  return choice;
}

/** The same for all versions of a run, and for no other run. */
function runOf({ entities }: BidsFile): string {
  const keys = inBidsOrder([...entities.keys()].filter(isElementKey));
  return spellEntities(new Map(keys.map((key) => [key, entities.get(key) ?? ABSENT])));
}

/** The same for all images that one acquisition was split into. */
const acquisitionOf = (file: BidsFile): string =>
  runOf({ ...file, entities: new Map([...file.entities].filter(([entity]) => !CONTRAST_ENTITIES.includes(entity))) });

function leftOut(noun: string, names: readonly string[], why: string): Problem[] {
  const message = `Left out ${counted(names.length, noun)} ${why}: ${listSome(names, 50)}.`;
  return names.length > 0 ? [problem(["datadir"], message, true)] : [];
}

type Found = ReadonlyMap<BidsType, BidsFile[]>;

async function gather(parameters: BidsParameters, folders: Folders, problems: Problem[]): Promise<Found> {
  const { datadir } = parameters;
  const found = new Map<BidsType, BidsFile[]>();
  for (const type of typesOf(parameters)) {
    const { files, misplaced } = await filesOfType(type, parameters, folders);
    const paths = misplaced.map(({ path }) => relative(datadir, path));
    problems.push(...leftOut(`${type} file`, paths, "in the folder of another subject or session"));
    if (files.length === 0) problems.push(await explainNoMatch(type, parameters, folders));
    else if (found.size === 0) {
      const having = new Set(valuesIn(files, "subject"));
      const filters = filtersOf(parameters, type);
      const lacking = (await listSubjects({ datadir, folders })).filter(
        (subject) => !having.has(subject) && filters.every((filter) => allows(new Map([["subject", subject]]), filter)),
      );
      problems.push(...leftOut("subject", lacking, `with no ${type} file`));
    }
    found.set(type, files);
  }
  return found;
}

async function explainNoMatch(type: BidsType, parameters: BidsParameters, folders: Folders): Promise<Problem> {
  const { datadir } = parameters;
  if (type === "FreeSurfer") {
    const sought = join(freeSurferFolder(parameters), "sub-*", FREESURFER_FILES.aseg);
    return problem(
      ["types"],
      `There is no ${sought}, nor ${ASEG_STATS}. Name FreeSurfer's folder as \`freesurfer_dir\`.`,
    );
  }
  const { modality = "anat", ending = "from-*_to-*_xfm.h5" } = findKind(type, parameters) ?? {};
  const descs = descsIn(filtersOf(parameters, type));
  const sought = `sub-*/[ses-*/]${modality}/*_${descs ? ending.replace("preproc", descs.join("|")) : ending}`;
  if (type === "Morphometry") {
    const measures = await listMeasures(datadir, folders);
    const message = `${datadir} has no Morphometry file (${sought}). Set \`measure\` to one of: ${listSome(measures)}.`;
    if (measures.length > 0) return problem(["measure"], message);
  }
  const derivatives = (await folders.names(join(datadir, "derivatives"))).map((name) => `derivatives/${name}`);
  const hint = derivatives.length > 0 ? `Preprocessed data may be in ${listSome(derivatives)}.` : undefined;
  return problem(
    ["datadir"],
    `${datadir} has no ${type} file (${sought}). ${hint ?? (await describeContents(datadir, folders))} ` +
      "`fornix init` can tell how a folder is laid out.",
  );
}

/** The suffixes of the files that hold a value for each vertex. */
export async function listMeasures(datadir: string, folders: Folders): Promise<string[]> {
  const tree = { datadir, folders };
  const measures: string[] = [];
  for (const subject of await listSubjects(tree)) {
    const { files } = await subjectFiles(tree, subject, "anat");
    const fitting = files.filter((file) => findKind("Morphometry", { measure: file.suffix })?.fits(file));
    measures.push(...fitting.map(({ suffix }) => suffix));
  }
  return distinct(measures);
}

/** Of a type that does not give the elements, the files that contradict no filter that binds them. */
function permitted(
  type: BidsType,
  all: BidsFile[],
  { elements, problems }: Choice,
  parameters: BidsParameters,
): BidsFile[] {
  const filters = filtersOf(parameters, type).filter((filter) => bindsAnatomy(filter, elements));
  const files = all.filter(({ entities }) => filters.every((filter) => allows(entities, filter)));
  if (files.length === 0) problems.push(problem(["filters"], `Every ${type} file is left out by \`filters\`.`));
  return files;
}

/** Of the type that does, those that meet all filters. A value that no file has is reported, as it may be mistyped. */
function narrow(type: BidsType, found: Found, parameters: BidsParameters, problems: Problem[]): BidsFile[] {
  const all = found.get(type) ?? [];
  let files = all;
  for (const filter of filtersOf(parameters, type)) {
    const carry = (some: BidsFile[]): boolean => some.some(({ entities }) => entities.has(filter.entity));
    // An entity that only other types have is there to choose among their files.
    if (!carry(all) && [...found.values()].some(carry)) continue;
    const { written, entity, values } = filter;
    const there = valuesIn(files, entity);
    const others = files === all ? "" : " together with the filters before it";
    files = files.filter(({ entities }) => meets(entities, filter));
    for (const value of values.filter((wanted) => !there.some((each) => sameValue(entity, wanted, each)))) {
      const known = inBidsOrder(new Set(all.flatMap(({ entities }) => [...entities.keys()])));
      const message = known.includes(entity)
        ? `No ${type} file has the ${entity} "${value}"${others}. ${suggest(value, there)}`
        : `No ${type} file has the entity "${written}", so none has "${value}". ${suggest(written, known)}`;
      problems.push(problem(["filters", written], message, files.length > 0));
    }
    if (files.length === 0) break;
  }
  return files;
}

interface Images {
  readonly type: BidsType;
  readonly kind: Kind;
  readonly files: readonly BidsFile[];
}

const spacesIn = ({ kind, files }: Images): string[] => distinct(files.map((file) => spaceOf(file, kind)));

function chooseSpace(
  images: Images,
  asked: string | undefined,
  leadingSpace: string | undefined,
  problems: Problem[],
): string {
  const { type, kind, files } = images;
  const there = spacesIn(images);
  // A study's only volumes need no `space`, whatever GIFTI series lie beside them.
  const usual = type === "BOLD" ? spacesIn({ ...images, files: preferPrimary(files) }) : there;
  const space = asked ?? (usual.length === 1 ? usual[0] : leadingSpace);
  if (space !== undefined && files.some((file) => isInSpace(file, kind, space))) return space;
  const perType = leadingSpace ? ` Each type can have its own, as in \`space: {${type}: ${there[0]}}\`.` : "";
  const message =
    asked === undefined
      ? `The ${type} files come in several spaces: ${there.join(", ")}. Choose one with \`space\`.`
      : `No ${type} file that \`filters\` allows is in the space "${asked}". ${suggest(asked, there)}`;
  problems.push(problem(["space"], message + perType));
  return "";
}

/** Data that the pipeline asks for by its template alone keeps that name, which its regions are registered under. */
function unnamedCohorts(images: Images, space: string | undefined): Problem[] {
  const there = spacesIn(images);
  if (there.every((each) => each === space)) return [];
  const message =
    there.length > 1
      ? `"${space}" takes ${there.join(", ")} for one space, but one atlas cannot fit them all. Write a pipeline for each`
      : `The ${images.type} files are in ${there[0]}, and "${space}" does not tell which cohort's template fits. Name it`;
  return [problem(["space"], `${message}, as in \`space: ${there[there.length - 1]}\`, for the regions too.`, true)];
}

function severalVersions(type: BidsType, runs: ReadonlyMap<string, BidsFile[]>): Problem[] {
  const repeated = [...runs].filter(([, versions]) => versions.length > 1);
  return VERSION_ENTITIES.flatMap((entity) => {
    const [run, files] = repeated.find(([, versions]) => valuesIn(versions, entity).length > 1) ?? [];
    if (!files) return [];
    const values = valuesIn(files, entity);
    const message = `The ${type} of ${run} comes with several values of \`${entity}\`: ${values.join(", ")}.`;
    return [problem(["filters"], `${message} Choose one, as in \`filters: {${entity}: ${values[0]}}\`.`)];
  });
}

const TABLES = ["confounds", "events"];

/** Data on a surface has no such item. */
export const needsVolume = ({ name }: DataItem): boolean => name === "mask" || name === "reference";

/** The items of a type, but for the transforms, which depend on the files. */
export function itemsOf(type: BidsType, space: string, parameters: BidsParameters): DataItem[] {
  const { prewarp_space } = parameters;
  const nested =
    type === "FreeSurfer"
      ? [...Object.keys(FREESURFER_FILES), ...STATS_FILES]
      : (findKind(type, parameters)?.nested ?? []);
  return [
    fileItem(type, "", space, prewarp_space ? spaceNamed(prewarp_space) : undefined),
    ...nested.map((name) => fileItem(type, name, TABLES.includes(name) ? "" : space)),
  ];
}

function offersOf(type: BidsType, files: readonly BidsFile[], space: string, parameters: BidsParameters): DataItem[] {
  if (type !== "Warp") {
    const hemispheres = files.some((file) => file.hemispheres);
    return itemsOf(type, space, parameters)
      .filter((item) => !needsVolume(item) || files.some(isNifti))
      .map((item) => (hemispheres && item.name === "" ? { ...item, hemispheres } : item));
  }
  const items = files.flatMap((file) => warpOf(file) ?? []).map(warpItem);
  return [...new Map(items.map((item) => [itemName(item), item])).values()];
}
