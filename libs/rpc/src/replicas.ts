/** The servers behind some addresses, and the choice of one for each call. */
import { lookup } from "node:dns/promises";
import { isIP, isIPv6 } from "node:net";
import { setTimeout } from "node:timers/promises";
import { type Channel, connectivityState } from "@grpc/grpc-js";
import type { Call, GetCapacityResponse } from "@fornix/contracts";
import { LRUCache } from "lru-cache";
import { type Address, formatAddress } from "./address.js";

/** All the IP addresses of a name. */
export type Resolver = (host: string) => Promise<readonly string[]>;

export const resolveByDns: Resolver = async (host) => (await lookup(host, { all: true })).map(({ address }) => address);

export interface Connection {
  readonly channel: Channel;
  /** Undefined if the server does not tell, or not at once. */
  readonly capacity: () => Promise<GetCapacityResponse | undefined>;
}

interface Replica<C> {
  readonly connection: C;
  readonly found: number;
  /** Our own calls in progress, each with the element's work that it belongs to. */
  readonly calls: (string | undefined)[];
  lastChosen: number;
  reported?: GetCapacityResponse;
  /** How many of the calls that it reported were not ours. */
  others: number;
}

export interface Lease<C> {
  readonly connection: C;
  /** If not, none is, and a call on it fails at once with the reason. */
  readonly ready: boolean;
  readonly release: () => void;
}

export interface Replicas<C> {
  /** Undefined if no name is known or no connection gets an answer. */
  choose(call: Call, session?: string): Promise<Lease<C> | undefined>;
  /** How many heavy calls those that are up take at once. */
  slots(): Promise<number>;
  close(): void;
}

const RESOLVE_INTERVAL_MS = 5000;
const CAPACITY_POLL_INTERVAL_MS = 250;
const MAX_SESSIONS = 1000;
const CONNECT_TIMEOUT_MS = 10_000;
/** A replica that was just found is waited for this long, even if another is ready. */
const NEW_REPLICA_WAIT_MS = 250;

/** Shares one result among all who ask while it is being made, or until it is `age` old. */
function refreshed(refresh: () => Promise<void>): (ageMs: number) => Promise<void> {
  let [latest, made] = [Promise.resolve(), -Infinity];
  return (ageMs) => {
    if (performance.now() - made <= ageMs) return latest;
    made = Infinity;
    return (latest = refresh().finally(() => (made = performance.now())));
  };
}

/** `open` gets an IP address to dial, and the address that was given for it. */
export function createReplicas<C extends Connection>(
  addresses: readonly Address[],
  open: (dialled: string, given: Address) => C,
  resolve: Resolver,
): Replicas<C> {
  const groups = addresses.map((given) => ({ given, replicas: new Map<string, Replica<C>>() }));
  const all = (): Replica<C>[] => groups.flatMap(({ replicas }) => [...replicas.values()]);
  const stateOf = ({ connection }: Replica<C>): connectivityState => connection.channel.getConnectivityState(true);
  const isReady = (replica: Replica<C>): boolean => stateOf(replica) === connectivityState.READY;
  const hasFailed = (replica: Replica<C>): boolean => stateOf(replica) >= connectivityState.TRANSIENT_FAILURE;
  const sessions = new LRUCache<string, Replica<C>>({ max: MAX_SESSIONS });
  let [choices, closed] = [0, false];

  const discover = refreshed(async () => {
    const each = groups.map(async ({ given, replicas }) => {
      const host = given.host.replace(/^\[|\]$/g, "");
      // While the name server fails, its last answer is kept.
      const ips = isIP(host) ? [host] : await resolve(host).catch(() => [...replicas.keys()]);
      for (const [ip, { connection }] of replicas) {
        // Calls in progress go on to their end.
        if (!ips.includes(ip) && replicas.delete(ip)) connection.channel.close();
      }
      for (const ip of closed ? [] : ips.filter((known) => !replicas.has(known))) {
        const connection = open(formatAddress({ host: isIPv6(ip) ? `[${ip}]` : ip, port: given.port }), given);
        replicas.set(ip, { connection, found: performance.now(), calls: [], lastChosen: 0, others: 0 });
      }
    });
    await Promise.all(each);
  });

  const askAround = refreshed(async () => {
    const each = all().map(async (replica) => {
      if (!isReady(replica)) return;
      const answer = await replica.connection.capacity();
      replica.reported = answer ?? replica.reported;
      if (answer) replica.others = Math.max(answer.working + answer.waiting - replica.calls.length, 0);
    });
    await Promise.all(each);
  });

  async function connected(signal?: AbortSignal): Promise<void> {
    await discover(all().some(isReady) ? RESOLVE_INTERVAL_MS : CAPACITY_POLL_INTERVAL_MS);
    // Pauses are added up instead of reading the clock, which also runs while this thread computes.
    for (let [waited, pause] = [0, 1]; waited < CONNECT_TIMEOUT_MS; waited += pause, pause = Math.min(2 * pause, 20)) {
      const connecting = all().filter((replica) => !isReady(replica) && !hasFailed(replica));
      const awaited = all().some(isReady)
        ? connecting.filter(({ found }) => performance.now() - found < NEW_REPLICA_WAIT_MS)
        : connecting;
      if (awaited.length === 0) return;
      await setTimeout(pause, undefined, { signal });
    }
  }

  /** How full it would be with one more call. */
  const fullness = ({ calls, others, reported }: Replica<C>): number =>
    (calls.length + others + 1) / (reported?.slots || 1);

  return {
    async choose({ signal, work }, session) {
      await connected(signal);
      if (all().filter(isReady).length > 1) await askAround(CAPACITY_POLL_INTERVAL_MS);
      const ready = all().filter(isReady);
      const best = ready.sort((a, b) => fullness(a) - fullness(b) || a.lastChosen - b.lastChosen).at(0);
      // A session stays on its replica, which holds its opened steps, unless that is full and another is less so.
      const own = session ? sessions.get(session) : undefined;
      const stays = own && best && ready.includes(own) && fullness(own) <= Math.max(fullness(best), 1);
      // An element's calls share the memory that one replica gave it. Holding one and waiting for another could deadlock.
      const replica =
        ready.find(({ calls }) => work && calls.includes(work.id)) ?? (stays ? own : best) ?? all().find(hasFailed);
      if (!replica) return undefined;
      if (session) sessions.set(session, replica);
      replica.lastChosen = ++choices;
      replica.calls.push(work?.id);
      const release = (): void => void replica.calls.splice(replica.calls.indexOf(work?.id), 1);
      return { connection: replica.connection, ready: ready.length > 0, release };
    },
    async slots() {
      await connected();
      await askAround(CAPACITY_POLL_INTERVAL_MS);
      const reports = all().flatMap((replica) => (isReady(replica) ? (replica.reported ?? []) : []));
      return [...new Map(reports.map(({ instance, slots }) => [instance, slots])).values()].reduce((a, b) => a + b, 0);
    },
    close() {
      closed = true;
      for (const { connection } of all()) connection.channel.close();
    },
  };
}
