/**
 * Every request of a run has the same registry: atlases, masks and transforms of up to hundreds of megabytes. So a
 * caller sends its digest, and the content only if the thread or server does not hold it.
 */
import { isSharedArrayBuffer } from "node:util/types";
import { type Call, Registry, type Source, type TransformFile } from "@fornix/contracts";
import { badRequest, FornixError, hasReason } from "@fornix/errors";
import { inSharedMemory, isLarge } from "@fornix/images/sources";
import { sha256 } from "@fornix/io/files";
import { LRUCache } from "lru-cache";

const MAX_CACHE_BYTES = 2 ** 30;
const IDLE_TIMEOUT_MS = 10 * 60_000;

export const sourceIn = (request: unknown): Source | undefined => (request as { source?: Source }).source;

const withRegistry = (request: unknown, registry: Registry): unknown => ({
  ...(request as object),
  source: { ...sourceIn(request), registry },
});

export const needsRegistry = (message = "Send the whole registry: this service does not hold it."): FornixError =>
  new FornixError("bad-input", message, { reason: "needs-registry" });

/** The same registry, with another content for each transform file. */
export function mapTransformFiles(
  { regions, transforms }: Registry,
  content: (file: TransformFile, index: number) => Uint8Array,
): Registry {
  return {
    regions,
    transforms: transforms.map(({ how, ...pair }, i) => ({
      ...pair,
      how: how?.$case === "file" ? { ...how, file: { ...how.file, content: content(how.file, i) } } : how,
    })),
  };
}

/** What the digest is taken of. A large file is represented by its own checksum, so that it is hashed only once. */
const encodeWithoutLargeFiles = (registry: Registry): Uint8Array =>
  Registry.encode(
    mapTransformFiles(registry, ({ content }) => (isLarge(content) ? new Uint8Array() : content)),
  ).finish();

const digests = new WeakMap<Registry, string>();

/** Sends a request with its registry's digest, and again in full if the receiver asks for that. */
export async function* sendByDigest(
  request: unknown,
  send: (request: unknown) => AsyncIterable<unknown, void>,
): AsyncGenerator<unknown, void> {
  const registry = sourceIn(request)?.registry;
  if (!registry || registry.regions.length + registry.transforms.length === 0) return yield* send(request);
  const digest = digests.get(registry) ?? sha256(encodeWithoutLargeFiles(registry));
  digests.set(registry, digest);
  let answered = false;
  try {
    for await (const response of send(withRegistry(request, { regions: [], transforms: [], digest }))) {
      answered = true;
      yield response;
    }
  } catch (error) {
    if (answered || !hasReason(error, "needs-registry")) throw error;
    yield* send(request);
  }
}

function verifyContent({ name, sha256: checksum, content }: TransformFile): Uint8Array {
  // Older clients leave out only large files, and know the answer by how it starts.
  if (content.length === 0)
    throw needsRegistry(`Send the transform ${name} with its content: this service does not hold it.`);
  // What is in shared memory was hashed by another thread of this process.
  if (isLarge(content) && !isSharedArrayBuffer(content.buffer) && sha256(content) !== checksum)
    throw badRequest(`The content sent for ${name} does not have its digest.`);
  return inSharedMemory(content);
}

/**
 * Gives a function that completes a request. Equal registries become the same object, by which layouts are cached.
 * The receiver computes each digest itself, and keeps callers apart, so that none can read or replace another's.
 */
export function createRegistryCache(maxEntries: number): (request: unknown, call: Pick<Call, "caller">) => unknown {
  const cache = new LRUCache<string, Registry>({
    max: maxEntries,
    maxSize: MAX_CACHE_BYTES,
    ttl: IDLE_TIMEOUT_MS,
    ttlAutopurge: true,
    updateAgeOnGet: true,
  });
  return (request, { caller }) => {
    const sent = sourceIn(request)?.registry;
    if (!sent) return request;
    const encoded = sent.digest ? undefined : encodeWithoutLargeFiles(sent);
    const digest = encoded ? sha256(encoded) : sent.digest;
    const key = JSON.stringify([caller?.name, digest]);
    const held = cache.get(key);
    if (held) return withRegistry(request, held);
    if (!encoded) throw needsRegistry();

    const contents = sent.transforms.map(({ how }) => (how?.$case === "file" ? verifyContent(how.file) : undefined));
    const size = contents.reduce((sum, each) => sum + (each && isLarge(each) ? each.length : 0), encoded.length + 1);
    // Decoded again, since the bytes of `sent` are views that would keep its whole message in memory.
    const registry = mapTransformFiles(Registry.decode(encoded), ({ content }, i) =>
      content.length > 0 ? content : (contents[i] ?? content),
    );
    cache.set(key, registry, { size });
    return withRegistry(request, registry);
  };
}
