/** Every element's request names the same transforms, which may have hundreds of megabytes. They cross only once. */
import { isSharedArrayBuffer } from "node:util/types";
import type { Call, Source, TransformFile } from "@fornix/contracts";
import { badInput, badRequest, messageOf } from "@fornix/errors";
import { type ByteSource, readWhole, sha256 } from "@fornix/io/files";
import { LRUCache } from "lru-cache";

const LARGE_BYTES = 4 * 2 ** 20;
const MAX_CACHE_BYTES = 2 ** 30;
const IDLE_TIMEOUT_MS = 10 * 60_000;
/** The contract promises this start. */
const MISSING = "Send the transform";

export const isLarge = (content: Uint8Array): boolean => content.length > LARGE_BYTES;

/** Large content in memory that worker threads share, so that a message to one does not copy it. */
export function inSharedMemory(content: Uint8Array): Uint8Array {
  if (!isLarge(content) || isSharedArrayBuffer(content.buffer)) return content;
  const shared = new Uint8Array(new SharedArrayBuffer(content.length));
  shared.set(content);
  return shared;
}

/** A file's content, as `inSharedMemory` would give it, with no second copy on the way. */
export function readShared(source: ByteSource): Uint8Array {
  return readWhole(source, (size) =>
    size > LARGE_BYTES ? Buffer.from(new SharedArrayBuffer(size)) : Buffer.alloc(size),
  );
}

interface Request {
  readonly source?: Source;
}
type Answer = Promise<unknown> | AsyncIterable<unknown>;
type Method = (request: Request, call: Call) => Answer;

function withContents(request: Request, contentOf: (file: TransformFile) => Uint8Array): Request {
  const { source } = request;
  if (!source?.registry?.transforms.some(({ how }) => how?.$case === "file")) return request;
  const transforms = source.registry.transforms.map(({ how, ...pair }) => ({
    ...pair,
    how: how?.$case === "file" ? { ...how, file: { ...how.file, content: contentOf(how.file) } } : how,
  }));
  return { ...request, source: { ...source, registry: { ...source.registry, transforms } } };
}

function wrapMethods<S extends object>(service: S, wrap: (method: Method) => Method): S {
  const methods = Object.entries(service) as [string, Method][];
  return Object.fromEntries(methods.map(([name, method]) => [name, wrap(method)])) as S;
}

/** For a client: leaves large files out of a request, and repeats it with them if the server lacks one. */
export function omittingLargeTransforms<S extends object>(client: S): S {
  return wrapMethods(client, (method) => (request, call) => {
    const slim = withContents(request, ({ content }) => (isLarge(content) ? new Uint8Array() : content));
    const answer = method(slim, call);
    if (slim === request) return answer;
    function again(error: unknown): Answer {
      if (messageOf(error).startsWith(MISSING)) return method(request, call);
      throw error;
    }
    if (!(Symbol.asyncIterator in answer)) return answer.catch(again);
    return (async function* () {
      let started = false;
      try {
        for await (const part of answer) {
          started = true;
          yield part;
        }
      } catch (error) {
        if (started) throw error;
        yield* again(error) as AsyncIterable<unknown>;
      }
    })();
  });
}

const remembered = new LRUCache<string, Uint8Array>({
  maxSize: MAX_CACHE_BYTES,
  sizeCalculation: ({ length }) => length,
  ttl: IDLE_TIMEOUT_MS,
  ttlAutopurge: true,
  updateAgeOnGet: true,
});

function recalled({ name, sha256: digest, content }: TransformFile): Uint8Array {
  const known = remembered.get(digest);
  if (known) return known;
  if (content.length === 0) throw badInput(`${MISSING} ${name} with its content: this service does not hold it.`);
  if (!isLarge(content)) return content;
  if (sha256(content) !== digest) throw badRequest(`The content sent for ${name} does not have its digest.`);
  const shared = inSharedMemory(content);
  remembered.set(digest, shared);
  return shared;
}

/** For a server: keeps the large files that it is sent, and puts them back into requests that leave them out. */
export function cachingLargeTransforms<S extends object>(service: S): S {
  return wrapMethods(service, (method) => (request, call) => method(withContents(request, recalled), call));
}
