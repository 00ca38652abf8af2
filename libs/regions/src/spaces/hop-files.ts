/** Opens the file of a hop (one transform of a route), wherever it is kept. */
import { createHash } from "node:crypto";
import { statSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { obtainTransform, substituteWarning, transformSources } from "@fornix/regions/atlases";
import type { Call, DataItem, PublishedFile, Transform as Link, TransformFile } from "@fornix/contracts";
import { type Download, isAtHand, obtain } from "@fornix/io/downloads";
import { badInput, badRequest, required } from "@fornix/errors";
import { fileSource, readWhole, sha256 } from "@fornix/io/files";
import type { Workspace } from "@fornix/images/sources";
import {
  type MemoryCheck,
  readTransform,
  readTransformFile,
  type Transform,
  type Warper,
} from "@fornix/images/transforms";
import { LRUCache } from "lru-cache";
import { loadFacts, type Reading, loadTransform } from "./fields.js";
import type { Hop } from "./routes.js";

export interface HopFile {
  readonly name: string;
  readonly warper: Warper;
  /** Known without reading the file, unless it is the element's own. */
  readonly digest: string;
  readonly content: () => Promise<Uint8Array>;
  readonly transform: () => Promise<Transform>;
  /** Counts its field in the estimate, or refuses it as too large. */
  readonly measure: () => Promise<void>;
}

/** By path and state. */
const digests = new LRUCache<string, string>({ max: 64 });

/** The publisher's if there is one, since `obtain` has checked that. */
function computeDigest(path: string, { expected }: Download): string {
  if (expected) return `${expected.algorithm}:${expected.digest}`;
  const { ino, size, ctimeNs } = statSync(path, { bigint: true });
  const state = [path, ino, size, ctimeNs].join();
  let digest = digests.get(state);
  if (!digest) {
    const hash = createHash("sha256");
    for (const chunk of fileSource(path).chunks(2 ** 20)) hash.update(chunk);
    digests.set(state, (digest = `sha256:${hash.digest("hex")}`));
  }
  return digest;
}

/** By call, then by pair of spaces. Markers that ask at once share one download, and one failure. */
const pending = new WeakMap<AbortSignal, Map<string, Promise<Link>>>();

const sourceOf = (src: string, dst: string, { path }: PublishedFile): Download | undefined =>
  transformSources(src, dst).find((source) => source.path === path);

/**
 * A built-in transform whose publisher gives no digest gets that of the copy at hand. With `fetch`, any other is
 * fetched too, so that its lack shows before an element needs it. The link then names the source that could be had.
 */
export async function withDigest(link: Link, { signal }: Pick<Call, "signal">, fetch = false): Promise<Link> {
  const { src, dst, how } = link;
  if (how?.$case !== "builtIn") return link;
  const source = sourceOf(src, dst, how.builtIn);
  if (!source || (how.builtIn.digest && (!fetch || isAtHand(source)))) return link;
  async function identify(): Promise<Link> {
    const { download, file } = await obtainTransform(src, dst, { signal });
    return {
      src,
      dst,
      how: { $case: "builtIn", builtIn: { path: download.path, digest: computeDigest(file, download) } },
    };
  }
  const [key, links] = [JSON.stringify([src, dst]), pending.get(signal) ?? new Map<string, Promise<Link>>()];
  const identified = links.get(key) ?? identify().finally(() => links.delete(key));
  pending.set(signal, links.set(key, identified));
  return identified;
}

export async function openHop({ src, dst, entry, shared }: Hop, workspace: Workspace): Promise<HopFile> {
  if (entry) return ownFile(entry, workspace);
  // A gateway has chosen the source for all elements. The library's maskers have none.
  const chosen = workspace.registry.transforms.includes(shared);
  const { how } = await withDigest(shared, workspace, !chosen);
  const warning = !chosen && how?.$case === "builtIn" && substituteWarning(src, dst, how.builtIn.path);
  if (warning) workspace.recorder.warn(warning);
  if (how?.$case === "file") return registeredFile(how.file, workspace);
  if (how?.$case === "builtIn") return publishedFile(src, dst, how.builtIn, workspace);
  throw badRequest(`The transform from ${src} to ${dst} has no file.`);
}

async function ownFile({ dataType, name, warp }: DataItem, workspace: Workspace): Promise<HopFile> {
  const { path, version } = workspace.file(dataType, name);
  const content = (): Promise<Uint8Array> => workspace.readFile(path);
  async function read(checkMemory: MemoryCheck): ReturnType<Reading["read"]> {
    const bytes = await content();
    // It came in pieces, which were then joined.
    await setImmediate();
    checkMemory(2 * bytes.length);
    const transform = await readTransform(path, bytes, (more) => checkMemory(bytes.length + more));
    return { transform, digest: sha256(bytes), size: bytes.length };
  }
  const reading = { name: path, key: JSON.stringify([path, version || crypto.randomUUID()]), own: true, read };
  const { warper, digest, size } = await loadFacts(reading, workspace);
  workspace.recorder.note({ inputs: [{ path, sha256: digest, size }] });
  if (warper !== warp?.warper) {
    throw badInput(
      `${path} is ${warper === "ants" ? "an ITK" : "an FSL"} file, but its Warp entry says \`warper: ${warp?.warper}\`. ` +
        `Write \`warper: ${warper}\`, or correct the pattern.`,
    );
  }
  return { name: path, warper, digest, content, ...openReader(reading, workspace) };
}

const openReader = (reading: Reading, workspace: Workspace): Pick<HopFile, "transform" | "measure"> => ({
  transform: () => loadTransform(reading, workspace),
  measure: async () => void (await loadFacts(reading, workspace)),
});

function sharedFile(
  file: Omit<HopFile, "transform" | "measure">,
  parse: (checkMemory: MemoryCheck) => Promise<Transform>,
  workspace: Workspace,
): HopFile {
  const { name, digest } = file;
  const read: Reading["read"] = async (checkMemory) => ({ transform: await parse(checkMemory), digest, size: 0 });
  return { ...file, ...openReader({ name, key: digest, own: false, read }, workspace) };
}

function registeredFile({ name, warper, sha256: digest, content }: TransformFile, workspace: Workspace): HopFile {
  // Caches go by the digest, so a caller's word for it is not enough.
  const checked = (): Promise<Uint8Array> =>
    sha256(content) === digest
      ? Promise.resolve(content)
      : Promise.reject(badRequest(`The content sent for ${name} does not have its digest.`));
  const parse = async (checkMemory: MemoryCheck): Promise<Transform> =>
    readTransform(name, await checked(), checkMemory);
  return sharedFile({ name, warper: warper === "fsl" ? "fsl" : "ants", digest, content: checked }, parse, workspace);
}

function publishedFile(src: string, dst: string, { path, digest }: PublishedFile, workspace: Workspace): HopFile {
  async function find(): Promise<string> {
    const download = required(sourceOf(src, dst, { path, digest }), `The built-in transform from ${src} to ${dst}`);
    const found = await obtain(download, workspace.signal);
    if (digest === computeDigest(found, download)) return found;
    throw badInput(`${found} is not the file that the gateway found when the run began. Run again.`);
  }
  const content = async (): Promise<Uint8Array> => readWhole(fileSource(await find()));
  const parse = async (checkMemory: MemoryCheck): Promise<Transform> =>
    readTransformFile(path, await find(), checkMemory);
  return sharedFile({ name: path, warper: "ants", digest, content }, parse, workspace);
}
