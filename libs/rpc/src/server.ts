/** Puts service objects behind gRPC. */
import { EventEmitter, once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { loadDescriptors, type ServiceDefinition } from "@fornix/contracts";
import { asFornixError, badRequest, type FornixError, messageOf } from "@fornix/errors";
import { type CallContext, type CompatServiceDefinition, createServer, type Server, ServerError } from "nice-grpc";
import { HealthDefinition, HealthServiceImpl, HealthState } from "nice-grpc-server-health";
import { ServerReflection, ServerReflectionService } from "nice-grpc-server-reflection";
import { type Address, formatAddress, MAX_MESSAGE_BYTES } from "./address.js";
import { createAuthInterceptor } from "./auth-interceptor.js";
import { encodeFrame, frameIn } from "./frames.js";
import { callOf, REGISTRY_CACHE } from "./headers.js";
import { callMethod, createService } from "./intercept.js";
import { createRegistryCache } from "./registry-cache.js";
import type { Authenticator, Tls } from "./security.js";
import { RAISED, REASON, toStatus } from "./statuses.js";
import { serverCredentials } from "./tls.js";

export interface Served {
  readonly definition: ServiceDefinition;
  readonly service: object;
}

export interface ListenOptions {
  /** Hears of unexpected errors, whose stack the caller does not get. */
  readonly onDefect?: (error: FornixError) => void;
  readonly tls?: Tls;
  readonly authenticator?: Authenticator;
  readonly maxMessageBytes?: number;
  readonly maxUploadBytes?: number;
  /** A second address that tells only the server's health, in the clear and to anybody. */
  readonly health?: Address;
}

export interface Listener {
  /** With the ports that were really bound. */
  readonly address: Address;
  readonly health?: Address;
  /** Takes no more calls, and settles when those in progress are over. */
  drain(): Promise<void>;
  /** Cancels the calls in progress and stops. */
  close(): void;
}

/** For the last answers to reach their callers, if somebody who watches the health keeps a connection open. */
const FLUSH_TIMEOUT_MS = 2000;

const MAX_REGISTRIES = 64;

async function bind(server: Server, address: Address, flag: string, tls?: Tls): Promise<Address> {
  try {
    return { ...address, port: await server.listen(formatAddress(address), serverCredentials(tls)) };
  } catch (error) {
    throw badRequest(`Cannot listen on ${formatAddress(address)}: ${messageOf(error)}. Choose another with ${flag}.`);
  }
}

/** The same contract, noting how many bytes each request had, and sparing frames their copies. */
function measuring(definition: ServiceDefinition, sizes: WeakMap<object, number>): CompatServiceDefinition {
  const methods = Object.entries(definition.methods).map(([name, method]) => {
    function decode(bytes: Uint8Array): unknown {
      const request = method.requestType.decode(bytes) as object;
      sizes.set(request, bytes.length);
      return request;
    }
    const usual = method.responseType as unknown as { encode(response: unknown): { finish(): Uint8Array } };
    function encode(response: unknown): { finish(): Uint8Array } {
      const frame = frameIn(response);
      return frame ? { finish: () => encodeFrame(frame) } : usual.encode(response);
    }
    return [
      name,
      { ...method, requestType: { ...method.requestType, decode }, responseType: { ...usual, encode } },
    ] as const;
  });
  return { ...definition, methods: Object.fromEntries(methods) } as unknown as CompatServiceDefinition;
}

/** grpc-js ends the requests of a call that passed a limit as if they were complete. */
async function* whole(requests: AsyncIterable<unknown>, signal: AbortSignal): AsyncGenerator {
  yield* requests;
  signal.throwIfAborted();
}

export async function listen(
  address: Address,
  served: readonly Served[],
  options: ListenOptions = {},
): Promise<Listener> {
  const sizes = new WeakMap<object, number>();
  const server = createServer({
    interceptors: [createAuthInterceptor({ ...options, sizeOf: (request) => sizes.get(request) ?? 0 })],
    "grpc.max_receive_message_length": options.maxMessageBytes ?? MAX_MESSAGE_BYTES,
    // A caller whose machine vanishes closes no connection. One that is computing may be slow to answer.
    "grpc.keepalive_time_ms": 60_000,
    "grpc.keepalive_timeout_ms": 10 * 60_000,
  });

  const completeRequest = createRegistryCache(MAX_REGISTRIES);
  const activity = new EventEmitter();
  let inProgress = 0;
  for (const { definition, service } of served) {
    const handlers = createService(definition, async function* ({ method, request, call }) {
      const context = call as CallContext;
      const { metadata, signal, header, trailer } = context;
      // Not for a stream of requests: once a header has gone, `whole` cannot tell that it was cut short.
      if (!definition.methods[method].requestStream) {
        header.set(REGISTRY_CACHE, "true");
        context.sendHeader();
      }
      inProgress++;
      try {
        const own = callOf(metadata, signal);
        const sent = definition.methods[method].requestStream
          ? whole(request as AsyncIterable<unknown>, signal)
          : completeRequest(request, own);
        yield* callMethod(service, method, sent, own);
      } catch (thrown) {
        const error = asFornixError(thrown);
        if (error.kind === "internal" && !signal.aborted) options.onDefect?.(error);
        trailer.set(RAISED, "true").set(REASON, error.reason ?? "none");
        const { code, details } = toStatus(error);
        throw new ServerError(code, details);
      } finally {
        if (--inProgress === 0) activity.emit("idle");
      }
    });
    server.add(measuring(definition, sizes), handlers as never);
  }

  const names = served.map(({ definition }) => definition.fullName);
  const state = HealthState().setMaxListeners(0);
  for (const name of ["liveness", ...names]) state.setStatus("healthy", name);
  server.add(HealthDefinition, HealthServiceImpl(state));
  server.add(ServerReflectionService, ServerReflection(await loadDescriptors(), names));
  const probed = createServer({ "grpc.max_receive_message_length": 1024 });
  probed.add(HealthDefinition, HealthServiceImpl(state));
  const close = (): void => [server, probed].forEach((each) => each.forceShutdown());

  async function idle(): Promise<void> {
    while (inProgress > 0) {
      await once(activity, "idle");
      await setTimeout(FLUSH_TIMEOUT_MS, undefined, { ref: false });
    }
  }

  try {
    return {
      address: await bind(server, address, "--listen", options.tls),
      health: options.health && (await bind(probed, options.health, "--health")),
      async drain() {
        for (const name of ["", ...names]) state.setStatus("unhealthy", name);
        await Promise.race([server.shutdown(), setTimeout(FLUSH_TIMEOUT_MS, undefined, { ref: false }).then(idle)]);
      },
      close,
    };
  } catch (error) {
    close();
    throw error;
  }
}
