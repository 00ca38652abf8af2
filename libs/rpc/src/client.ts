/** Makes a service object of some addresses. */
import { isIP } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { isMainThread } from "node:worker_threads";
import { Channel, type ChannelOptions } from "@grpc/grpc-js";
import { type Call, CapacityServiceDefinition, type Service, type ServiceDefinition } from "@fornix/contracts";
import { FornixError } from "@fornix/errors";
import { noteGarbage } from "@fornix/images";
import { type CallOptions, type CompatServiceDefinition, createClient, type Metadata } from "nice-grpc";
import { type Address, formatAddress, MAX_MESSAGE_BYTES } from "./address.js";
import { frameIn } from "./frames.js";
import { headersOf, REGISTRY_CACHE } from "./headers.js";
import { type Intercepted, callMethod, createService } from "./intercept.js";
import { needsRegistry, sendByDigest, sourceIn } from "./registry-cache.js";
import { type Connection, createReplicas, resolveByDns, type Resolver } from "./replicas.js";
import type { Credentials } from "./security.js";
import { fromStatus, isLost, pastDeadline, RAISED } from "./statuses.js";
import { channelCredentials } from "./tls.js";

export interface ConnectOptions extends Credentials {
  /** The name of a back end, which need not be fornix. */
  readonly backEnd?: string;
  /** The waits before each further try, while no replica can be reached. */
  readonly reconnectDelaysMs?: readonly number[];
  readonly resolve?: Resolver;
}

export interface Remote<D extends ServiceDefinition> {
  readonly service: Service<D>;
  /** How many heavy calls all replicas that are up take at once. */
  slots(): Promise<number>;
  close(): void;
}

interface ServiceConnection extends Connection {
  readonly client: object;
  /** Whether the server's last answer said that it takes a registry by its digest. */
  cachesRegistries?: boolean;
}

/** A call that loses its server may be what killed it, so it is sent again only this often. */
const MAX_RESENT = 2;
const CAPACITY_TIMEOUT_MS = 500;

function channelOptions(given: Address, { backEnd, tls }: ConnectOptions): ChannelOptions {
  const host = given.host.replace(/^\[|\]$/g, "");
  return {
    "grpc.max_receive_message_length": MAX_MESSAGE_BYTES,
    // Measured on loopback: streams run at a third of the speed with the default, and also with 16 MiB.
    "grpc-node.flow_control_window": 4 * 2 ** 20,
    // The proxy that a cluster sets for downloads is not the way to its own services.
    "grpc.enable_http_proxy": 0,
    // A service that is restarted is soon used again. The default wait grows to two minutes.
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 1000,
    // A machine that vanishes closes no connection. Servers other than fornix take frequent pings amiss, and a worker
    // thread may itself be too busy to notice the answer.
    "grpc.keepalive_time_ms": backEnd ? 6 * 60_000 : 30_000,
    "grpc.keepalive_timeout_ms": isMainThread && !backEnd ? 60_000 : 5 * 60_000,
    "grpc.default_authority": formatAddress(given),
    ...(tls && !isIP(host) && { "grpc.ssl_target_name_override": host }),
  };
}

/** The same call, which also ends at its deadline. */
function bounded(call: Call): { signal: AbortSignal; end: () => void } {
  const left = (call.deadline ?? Infinity) - Date.now();
  if (left >= 2 ** 31) return { signal: call.signal, end: () => undefined };
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  const timer = setTimeout(abort, left);
  call.signal.addEventListener("abort", abort);
  if (call.signal.aborted || left <= 0) abort();
  return { signal: stop.signal, end: () => (clearTimeout(timer), call.signal.removeEventListener("abort", abort)) };
}

/** It connects at the first call. */
export function connect<D extends ServiceDefinition>(
  definition: D,
  addresses: readonly Address[],
  options: ConnectOptions = {},
): Remote<D> {
  const { backEnd, token, tls, reconnectDelaysMs = [], resolve = resolveByDns } = options;
  const name = definition.name.replace(/Service$/, "").toLowerCase();
  const place = addresses.map(formatAddress).join(", ");
  const where = `the ${backEnd ? `back end ${name}.${backEnd}` : `${name} service`} at ${place}`;
  const unreachable = (why: string): FornixError =>
    new FornixError(
      "unavailable",
      `Cannot reach ${where}. Is \`fornix serve\` running there, ${
        tls ? "with a certificate that --tls-ca vouches for" : "without TLS (for which add --tls-ca)"
      }? (${why})`,
    );
  const credentials = channelCredentials(tls);

  function open(dialled: string, given: Address): ServiceConnection {
    const channel = new Channel(dialled, credentials, channelOptions(given, options));
    const { getCapacity } = createClient(CapacityServiceDefinition, channel);
    function capacity(): ReturnType<Connection["capacity"]> {
      const signal = AbortSignal.timeout(CAPACITY_TIMEOUT_MS);
      const asked = getCapacity({ service: definition.name }, { signal, metadata: headersOf({ signal }, token) });
      return asked.catch(() => undefined);
    }
    return { channel, capacity, client: createClient(definition as unknown as CompatServiceDefinition, channel) };
  }
  const replicas = createReplicas(addresses, open, resolve);

  async function* send(connection: ServiceConnection, { method, request, call }: Intercepted): AsyncGenerator {
    let cachesRegistries = false;
    let trailer: Metadata | undefined;
    const sent: Call & CallOptions = {
      signal: call.signal,
      metadata: headersOf(call, token),
      onHeader: (header) => (connection.cachesRegistries = cachesRegistries = header.has(REGISTRY_CACHE)),
      onTrailer: (received) => (trailer = received),
    };
    // An older server may have taken over the address. It would read a digest as an empty registry.
    function checkUnderstood(): void {
      if (cachesRegistries || !sourceIn(request)?.registry?.digest) return;
      connection.cachesRegistries = false;
      throw needsRegistry();
    }
    try {
      for await (const response of callMethod(connection.client, method, request, sent)) {
        checkUnderstood();
        yield response;
      }
    } catch (error) {
      if (call.signal.aborted || (!trailer?.has(RAISED) && isLost(error))) throw error;
      checkUnderstood();
      throw fromStatus(error, where, trailer);
    }
    checkUnderstood();
  }

  async function* onSomeReplica(intercepted: Intercepted): AsyncGenerator {
    const { method, request, call } = intercepted;
    const { requestStream, options: declared } = definition.methods[method];
    let resendable = !requestStream && declared?.idempotencyLevel ? MAX_RESENT : 0;
    for (let tries = 0; ; tries++) {
      const last = tries >= reconnectDelaysMs.length;
      const lease = await replicas.choose(call, sourceIn(request)?.session);
      try {
        if (!lease && last) throw unreachable("the name is unknown, or nothing answers");
        if (lease && (lease.ready || last)) {
          const sendHere = (sent: unknown): AsyncGenerator => send(lease.connection, { ...intercepted, request: sent });
          const responses = lease.connection.cachesRegistries ? sendByDigest(request, sendHere) : sendHere(request);
          for await (const response of responses) {
            resendable = 0;
            noteGarbage(frameIn(response)?.values.length ?? 0);
            yield response;
          }
          return;
        }
      } catch (error) {
        if (!isLost(error)) throw error;
        if (last || resendable-- <= 0) throw unreachable(error.details);
      } finally {
        lease?.release();
      }
      await sleep(reconnectDelaysMs[tries], undefined, { signal: call.signal });
    }
  }

  const service = createService(definition, async function* ({ call, ...rest }) {
    const { signal, end } = bounded(call);
    try {
      yield* onSomeReplica({ ...rest, call: { ...call, signal } });
    } catch (error) {
      throw signal.aborted && !call.signal.aborted ? pastDeadline(where) : fromStatus(error, where);
    } finally {
      end();
    }
  });
  return { service, slots: () => replicas.slots(), close: () => replicas.close() };
}
