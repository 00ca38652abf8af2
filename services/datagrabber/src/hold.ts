/** The Hold call: a study or some files are at hand while it lasts, and are given back however it ends. */
import { join, resolve, sep } from "node:path";
import type { Catalogue } from "@fornix/components";
import { type DataFile, type HoldRequest, HoldResponse } from "@fornix/contracts";
import { leaseContent } from "@fornix/datalad";
import { badRequest, messageOf, required } from "@fornix/errors";
import type { PathGuard } from "@fornix/io/files";
import { asItIs, type Grabber, NOTHING_TO_CLOSE, type Opening } from "./grabber.js";
import { pathsOf } from "./versions.js";

/** The paths of some files that lie in each dataset. Where datasets are nested, the inner one has them. */
export function byDataset(
  files: readonly DataFile[],
  datasets: readonly string[],
  guard: PathGuard,
): { folder: string; paths: string[] }[] {
  const innerFirst = [...new Set(datasets)].sort((a, b) => b.length - a.length);
  const paths = datasets.length > 0 ? files.flatMap(pathsOf).map((path) => guard(resolve(path))) : [];
  return innerFirst.map((folder) => ({
    folder: guard(folder),
    paths: paths.filter((path) => innerFirst.find((each) => path.startsWith(join(each, sep))) === folder),
  }));
}

type CleanUp = () => Promise<void>;

/** `later` hears of each thing to undo, as soon as there is one. */
async function acquire(
  { datagrabber, files }: HoldRequest,
  catalogue: Catalogue<Grabber>,
  opening: Opening,
  later: (cleanUp: CleanUp) => void,
): Promise<HoldResponse> {
  const { definition, parameters } = catalogue.configure(datagrabber);
  const { guard, signal } = opening;
  if (files.length > 0) {
    for (const { folder, paths } of byDataset(files, definition.datasets?.(parameters) ?? [], guard)) {
      const lease = await leaseContent(paths, { folder, signal, guard });
      later(lease.release);
      await lease.fetch(signal);
    }
    return HoldResponse.create();
  }
  const study = (await definition.open?.(parameters, opening)) ?? asItIs(parameters);
  if (study.close !== NOTHING_TO_CLOSE) later(study.close);
  return {
    datagrabber: { kind: required(datagrabber, "The data grabber").kind, parameters: study.parameters as object },
    fetches: (definition.datasets?.(study.parameters) ?? []).length > 0,
    facts: study.facts,
    warnings: [...study.warnings],
  };
}

export async function* hold(
  requests: AsyncIterable<HoldRequest>,
  catalogue: Catalogue<Grabber>,
  opening: Opening,
): AsyncGenerator<HoldResponse> {
  const incoming = requests[Symbol.asyncIterator]();
  const first = await incoming.next();
  if (first.done) throw badRequest("Hold needs a request.");
  const over = new AbortController();
  const end = (): void => over.abort();
  const ended = new Promise((resolve) => over.signal.addEventListener("abort", resolve));
  incoming.next().then(end, end);
  opening.signal.addEventListener("abort", end);
  const cleanUps: CleanUp[] = [];
  const warnings: string[] = [];
  try {
    opening.signal.throwIfAborted();
    yield await acquire(first.value, catalogue, { ...opening, signal: over.signal }, (each) => cleanUps.push(each));
    // With nothing to give back there is no reason to stay, and to keep a server from draining.
    if (cleanUps.length > 0) await ended;
  } finally {
    opening.signal.removeEventListener("abort", end);
    for (const cleanUp of cleanUps) await cleanUp().catch((error: unknown) => warnings.push(messageOf(error)));
  }
  yield HoldResponse.create({ warnings });
}
