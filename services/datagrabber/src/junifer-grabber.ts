/**
 * Makes a data grabber of a class that a module has registered with junifer. The class says which files there are.
 * Its DataLad datasets are cloned, fetched from and given back as those of the built-in data grabbers are.
 */
import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { dirname, join, resolve, sep } from "node:path";
import { problem } from "@fornix/components";
import { type CheckRequest, type CheckResponse, type DataItem, itemName, type WarpEntry } from "@fornix/contracts";
import { installOnTheWay, parseSource, TEMPORARY_CLONE } from "@fornix/datalad";
import { badInput, badRequest, listSome } from "@fornix/errors";
import { buildHosted, fault, type Loaded, type Parameters, reportingErrors } from "@fornix/extensions";
import type { PathGuard } from "@fornix/io/files";
import * as z from "zod";
import { alsoTemporaryClones, openClone } from "./clones.js";
import { exists, findDatadir } from "./folders.js";
import { defineGrabber, type Grabber, type Opened, type Opening } from "./grabber.js";
import { withSidecars } from "./hemispheres.js";
import { fileItem, onlyFile, warpItem } from "./items.js";

/** A file as `fornix/_junifer/grabbers.py` sends it. */
interface Found {
  readonly dataType: string;
  readonly name: string;
  readonly path: string;
  readonly space: string;
  readonly prewarpSpace: string | null;
  readonly warp: WarpEntry | null;
  readonly columnNames: Record<string, string>;
}

/** What an instance says of itself before it is entered. */
interface Constructed {
  readonly keys: string[];
  readonly items: readonly Found[];
  /** Whether only a look at the elements can tell those two. */
  readonly needsProbe: boolean;
  readonly datasets: readonly { readonly uri: string; readonly datadir: string | null }[];
}

type Probed = Pick<Constructed, "keys"> & Partial<Pick<Constructed, "items">> & { readonly otherKeys?: string[] };

/** The parameter by which an open study tells its folder, for files that the class makes, and its clones. */
const OPENED = "_opened";
const openedSchema = z.strictObject({ folder: z.string(), clones: z.array(z.string()) });
type OpenedStudy = z.output<typeof openedSchema>;

const toItem = ({ dataType, name, space, prewarpSpace, warp }: Found): DataItem =>
  warp ? warpItem(warp) : fileItem(dataType, name, space, prewarpSpace ?? undefined);

function splitParameters({ [OPENED]: opened, ...parameters }: Parameters): {
  parameters: Parameters;
  opened: OpenedStudy;
} {
  if (!opened) throw badRequest("The study has not been opened: hold it first.");
  return { parameters, opened: opened as OpenedStudy };
}

/** A caller may have written the folders itself. */
function guardStudy(parameters: Parameters, guard: PathGuard): ReturnType<typeof splitParameters> {
  const study = splitParameters(parameters);
  const { datadir } = study.parameters;
  for (const folder of [study.opened.folder, ...study.opened.clones]) guard(folder);
  if (typeof datadir === "string") guard(datadir);
  return study;
}

export function hostGrabber(grabber: Loaded<"junifer data grabber">, scratchFolder: string): Grabber {
  const { invoke, origin, kind } = grabber;
  const schema = grabber.parameters.extend({ [OPENED]: openedSchema.optional().describe("For fornix's own use.") });
  const construct = (parameters: Parameters): Promise<Constructed> =>
    invoke("check", { parameters }) as Promise<Constructed>;

  async function open(parameters: Parameters, opening: Opening): Promise<Opened<Parameters>> {
    const { datasets } = await construct(parameters);
    await mkdir(opening.scratchFolder, { recursive: true });
    // Under the name of a temporary clone, a server lets its caller read there.
    const folder = await mkdtemp(join(resolve(opening.scratchFolder), TEMPORARY_CLONE));
    const clones: Opened<string>[] = [];
    const describe = (): OpenedStudy => ({ folder, clones: clones.map((clone) => clone.parameters) });
    async function close(): Promise<void> {
      try {
        await invoke("close", { opened: describe() });
      } finally {
        for (const clone of clones) await clone.close();
        await rm(folder, { recursive: true, force: true });
      }
    }
    try {
      for (const { uri, datadir } of datasets)
        clones.push(await openClone(parseSource(uri, process.cwd())?.uri ?? uri, datadir, opening));
    } catch (error) {
      await close();
      throw error;
    }
    return {
      parameters: { ...parameters, [OPENED]: describe() },
      facts: clones.length > 1 ? { datasets: clones.map(({ facts }) => facts) } : (clones.at(0)?.facts ?? {}),
      warnings: clones.flatMap(({ warnings }) => warnings),
      close,
    };
  }

  async function probe(parameters: Parameters, guard: PathGuard): Promise<Probed> {
    const { signal } = new AbortController();
    const study = await open(parameters, { guard: alsoTemporaryClones(guard, scratchFolder), scratchFolder, signal });
    return (invoke("probe", splitParameters(study.parameters)) as Promise<Probed>).finally(study.close);
  }

  async function inspect(
    written: Parameters,
    request: CheckRequest,
    guard: PathGuard,
  ): Promise<Partial<CheckResponse>> {
    const { [OPENED]: _, ...parameters } = written;
    const { datadir, uri } = parameters;
    const locate = (mayBeNew: boolean): ReturnType<typeof findDatadir> | undefined =>
      typeof datadir === "string" ? findDatadir(datadir, request, guard, { mayBeNew }) : undefined;
    if (typeof datadir === "string") parameters.datadir = (await locate(true))?.datadir;
    if (typeof uri === "string") parameters.uri = parseSource(uri, request.folder)?.uri ?? uri;
    const constructed = await construct(parameters);
    const problems = (await locate(constructed.datasets.length > 0))?.problems ?? [];
    if (problems.some(({ warning }) => !warning)) return { problems };
    const probed = constructed.needsProbe ? await probe(parameters, guard) : undefined;
    const { keys, items = [], otherKeys = [] } = { ...constructed, ...probed };
    if (otherKeys.length > 0)
      problems.push(problem(["kind"], `Steps and markers get only files, and so not ${listSome(otherKeys)}.`, true));
    // Of two members that have the same item, the later supplies it.
    const offers = [...new Map(items.map(toItem).map((item) => [itemName(item), item])).values()];
    return { problems, parameters, elementKeys: keys, offers };
  }

  return defineGrabber<Parameters>({
    ...buildHosted(grabber, schema),
    check: (parameters, request, { guard }) => reportingErrors(inspect(parameters, request, guard)),
    open,
    datasets: (parameters) => splitParameters(parameters).opened.clones,

    async survey(parameters, { folders, signal }) {
      const { datadir } = parameters;
      const sought = typeof datadir === "string" ? datadir : kind;
      const warnings: string[] = [];
      const context = { signal, warn: (message: string) => void warnings.push(message) };
      const listed = (await invoke("list", guardStudy(parameters, folders.guard), context)) as {
        keys: string[];
        elements: string[][];
      };
      const keys = listed.keys.slice(0, listed.elements.at(0)?.length);
      const odd = listed.elements.find(({ length }) => length !== keys.length);
      if (odd) throw fault(origin, `The element (${odd.join(", ")}) does not fit the keys (${keys.join(", ")}).`);
      const found = listed.elements.map((values) => new Map(keys.map((key, i) => [key, values[i]])));
      return { keys, scans: [{ name: kind, sought, keys, found }], warnings };
    },

    async locate(parameters, element, wanted, { folders: { guard }, signal }) {
      const study = guardStudy(parameters, guard);
      const files = (await invoke("locate", { ...study, values: [...element.values()] }, { signal })) as Found[];
      const file = files.findLast((each) => itemName(toItem(each)) === itemName(wanted));
      if (!file) return undefined;
      const item = toItem(file);
      if (item.space !== wanted.space)
        throw badInput(`Its ${itemName(item)} is in "${item.space}", but ${kind} has announced "${wanted.space}".`);
      const sought = guard(file.path);
      const folder = study.opened.clones.find((clone) => sought.startsWith(join(clone, sep)));
      if (folder) await installOnTheWay([dirname(sought)], { folder, signal }, guard);
      const path = onlyFile(item, { sought, paths: exists(sought) ? [sought] : [] }, "");
      return { item, ...withSidecars(path), columnNames: file.columnNames };
    },
  });
}
