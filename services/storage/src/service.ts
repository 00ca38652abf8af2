import { accessSync, constants, existsSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { createCatalogue, problem } from "@fornix/components";
import { type Call, type Component, type Problem, type Storage, type StoreLocation } from "@fornix/contracts";
import { asFornixError, badInput, required } from "@fornix/errors";
import { definitionsOf, type Extension } from "@fornix/extensions";
import { fileError, type PathGuard } from "@fornix/io/files";
import { imageFolder } from "@fornix/provenance";
import { isBackup } from "./backup.js";
import { collect, receiveExpected } from "./collect.js";
import { commit } from "./commit.js";
import { checkCurrent } from "./current.js";
import { verifyFile } from "./damage.js";
import { estimateDisk, existingFolder } from "./disk.js";
import { createStoreFormat } from "./extension-format.js";
import { openIfPresent, openStore, using } from "./files.js";
import { hdf5 } from "./hdf5/store-format.js";
import { findFeature, namingDamage, readResults, readTableRows } from "./read.js";
import { receive } from "./receive.js";
import {
  forgetVerified,
  type History,
  readFileHistory,
  readStorageHistory,
  type HistoryQuery,
  possibleWorkspaces,
  readRecords,
  readRuns,
} from "./records.js";
import { reset } from "./reset.js";
import { checkRewritable } from "./rewrite.js";
import { createRunCache } from "./run-cache.js";
import { save } from "./save.js";
import { sqlite } from "./sqlite/store-format.js";
import type { StoreFormat, Reader, Target } from "./store.js";
import { tidy, workspaceOf } from "./workspace.js";

export function createStorage(guard: PathGuard, extensions: readonly Extension[] = []): Storage {
  const storeFormats = [hdf5, sqlite, ...definitionsOf(extensions, "storage").map(createStoreFormat)];
  const catalogue = createCatalogue(storeFormats);
  const runs = createRunCache();

  function guardStore(uri: string): string {
    for (const path of [uri, dirname(uri), imageFolder(uri), ...(Object.values(workspaceOf(uri)) as string[])])
      guard(path);
    return uri;
  }

  function configure(component: Component | undefined): Target {
    const { definition: storeFormat, parameters } = catalogue.configure(component);
    const policy = storeFormat.policy(parameters);
    refuseBackup(resolve(policy.uri));
    return { ...policy, uri: guardStore(resolve(guard(policy.uri))), storeFormat, parameters, guard };
  }

  function historyAt(store: StoreLocation | undefined, query: HistoryQuery): Promise<History> {
    const place = required(store?.place, "The store");
    return place.$case === "path"
      ? readFileHistory(guard(place.path), storeFormats, query)
      : readStorageHistory(configure(place.storage), query);
  }

  return {
    describe: catalogue.describe,

    check: (request) =>
      catalogue.check(request, async ({ definition, parameters }) => {
        const { uri: written, replace: replaces, singleOutput, singlePrecision } = definition.policy(parameters);
        const uri = guard(resolve(request.folder, written));
        guard(dirname(uri));
        const problems = await findProblems(definition, uri, request.idle ?? false);
        const storagePolicy = { replaces, singleOutput, singlePrecision, recordLast: true };
        return problems.length > 0 ? { problems } : { parameters: { ...(parameters as object), uri }, storagePolicy };
      }),

    write: (requests, { signal }) => receive(requests, configure, (received) => save(received, runs, signal), signal),

    async commit(request, { signal }) {
      const target = configure(request.storage);
      const { uri, singleOutput } = target;
      try {
        if (singleOutput) return { location: uri, warnings: await commit(target, signal) };
        return { location: join(dirname(uri), `element_*_${basename(uri)}`), warnings: [] };
      } finally {
        await tidy(workspaceOf(uri));
      }
    },

    async collect(requests, { signal }) {
      const { storage, ...expected } = await receiveExpected(requests);
      const target = configure(storage);
      return collect(target, expected, signal).finally(() => tidy(workspaceOf(target.uri)));
    },

    reset: async ({ storage, dryRun }, { signal }) => reset(configure(storage), dryRun, signal),

    async *readRecords({ store, elements, detail, verify, maxFiles }, call) {
      const history = await historyAt(store, { elements, verify, maxFiles, guard, signal: call.signal });
      yield* streaming(history.store, call, () => readRecords(history, detail));
    },

    async *readRuns(request, call) {
      const history = await historyAt(request.store, { elements: request.elements, guard, signal: call.signal });
      yield* streaming(history.store, call, () => readRuns(history, request, guard));
    },

    async *listFeatures({ path }) {
      const features = await using(openStore(guard(path), storeFormats), (reader) => reader.features());
      for (const { id, name, metadata, axes, elements } of features)
        yield { feature: { id, name, metadata }, axes, elements: elements.length };
    },

    async *readFeature(request, call) {
      const { path, feature } = request;
      const reader = namingDamage(await openStore(guard(path), storeFormats), path, call.signal);
      yield* streaming(reader, call, async () =>
        readResults(reader, await findFeature(reader, feature, path), request, { guard, signal: call.signal }),
      );
    },

    async *readTable({ path, feature }, call) {
      const reader = namingDamage(await openStore(guard(path), storeFormats), path, call.signal);
      yield* streaming(reader, call, async () => readTableRows(reader, await findFeature(reader, feature, path)));
    },

    async *verify({ path }, { signal }) {
      let isDamaged = false;
      for await (const found of verifyFile(guard(path), storeFormats, { guard, signal })) {
        isDamaged ||= found.damaged.length > 0 || found.fault !== "";
        yield found;
      }
      for (const workspace of isDamaged ? possibleWorkspaces(path) : [])
        if (existsSync(workspace.cache)) await forgetVerified({ ...workspace, cache: guard(workspace.cache) });
    },

    checkCurrent: async ({ path }, { signal }) => ({
      warnings: await checkCurrent(guard(path), storeFormats, guard, signal),
    }),

    estimateDisk: async (request) => estimateDisk(configure(request.storage), request),
  };
}

/** Ends when the caller gives up, and closes the reader however it ends. */
async function* streaming<T>(
  reader: Reader,
  { signal }: Call,
  messages: () => AsyncIterable<T> | Promise<AsyncIterable<T>>,
): AsyncGenerator<T> {
  try {
    for await (const message of await messages()) {
      signal.throwIfAborted();
      yield message;
    }
  } finally {
    await reader.close();
  }
}

/** An `idle` caller may only want to read, so what stands in the way of writing is left for the write to find. */
async function findProblems(storeFormat: StoreFormat, uri: string, idle: boolean): Promise<Problem[]> {
  try {
    storeFormat.checkInstalled?.();
  } catch (error) {
    return [problem(["kind"], asFornixError(error).message)];
  }
  try {
    checkPlace(uri);
    if (!idle) checkWritable(uri);
    await using(openIfPresent(uri, storeFormat), async (reader) => {
      await reader.features();
      if (!idle) await checkRewritable(uri, reader);
    });
    return [];
  } catch (error) {
    return [problem(["uri"], `${asFornixError(error).message} Nothing was changed; choose another \`uri\`.`)];
  }
}

function checkPlace(uri: string): void {
  if (existsSync(uri) && statSync(uri).isDirectory()) throw fileError("write", uri, { code: "EISDIR" });
  if (!statSync(existingFolder(uri)).isDirectory()) throw fileError("write", uri, { code: "ENOTDIR" });
  refuseBackup(uri);
}

function refuseBackup(uri: string): void {
  if (isBackup(uri)) throw badInput(`${uri} is the name of a backup of junifer's results, which is never written to.`);
}

function checkWritable(uri: string): void {
  try {
    accessSync(existingFolder(uri), constants.W_OK);
  } catch (error) {
    throw fileError("write", uri, error);
  }
}
