import type { BackEnds } from "@fornix/components";
import {
  DatagrabberServiceDefinition,
  GatewayServiceDefinition,
  MarkersServiceDefinition,
  PreprocessingServiceDefinition,
  type Service,
  StorageServiceDefinition,
} from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import type { ExtensionSource } from "@fornix/extensions";

import { type Address, type Credentials, intercept, loadGrpc } from "@fornix/rpc";
import type { Resources } from "@fornix/images/sources";
import { INTERCEPTORS } from "./interceptors.js";

export const DEFINITIONS = {
  gateway: GatewayServiceDefinition,
  datagrabber: DatagrabberServiceDefinition,
  preprocessing: PreprocessingServiceDefinition,
  markers: MarkersServiceDefinition,
  storage: StorageServiceDefinition,
} as const;

export type Role = keyof typeof DEFINITIONS;
export type Services = { readonly [R in Role]: Service<(typeof DEFINITIONS)[R]> };
export const ROLES = Object.keys(DEFINITIONS) as Role[];

/** Whom each service calls. */
const CALLS: Readonly<Record<Role, readonly Role[]>> = {
  gateway: ["datagrabber", "preprocessing", "markers", "storage"],
  markers: ["preprocessing"],
  preprocessing: ["datagrabber"],
  datagrabber: [],
  storage: [],
};

/** Another implementation of a service, to which that service hands some steps or markers. */
export interface BackEnd {
  readonly role: "preprocessing" | "markers";
  readonly name: string;
  readonly addresses: readonly Address[];
}

/** Which services run in this process, and where the others are. It is plain data, so that threads can be sent it. */
export interface Topology {
  /** A server admits many callers through queues. A command, or the library, works for its one user. */
  readonly mode: "server" | "command";
  readonly local: readonly Role[];
  readonly remote: Readonly<Partial<Record<Role, readonly Address[]>>>;
  readonly backEnds: readonly BackEnd[];
  /** The folders that callers may read and write. Without them, any path is allowed. */
  readonly roots?: readonly string[];
  /** Those that a server may fetch datasets from. */
  readonly hosts?: readonly string[];
  /** Whether every call must be made for the holder of some token. */
  readonly callersNamed?: boolean;
  readonly credentials?: Credentials;
  readonly resources: Resources;
  /** Only what this process's own user named: never a caller's `with`. */
  readonly extensions?: readonly ExtensionSource[];
}

/** Marks where a service's calls end up in this process. */
export const implemented = <R extends Role>(role: R, service: Services[R]): Services[R] =>
  intercept(DEFINITIONS[role], service, INTERCEPTORS.server);

export function checkTopology({ local, remote }: Topology): void {
  for (const role of local) {
    const missing = CALLS[role].filter((callee) => !local.includes(callee) && !remote[callee]);
    if (missing.length === 0) continue;
    const flags = missing.map((callee) => `--connect ${callee}=HOST:PORT`).join(" ");
    throw badRequest(
      `${role} needs ${missing.join(", ")}. Start ${missing.length > 1 ? "them" : "it"} here too, or add ${flags}.`,
    );
  }
}

export interface Clients {
  readonly services: Partial<Services>;
  readonly backEnds: { readonly [R in BackEnd["role"]]: BackEnds<Services[R]> };
  /** How many elements all replicas of a remote markers service take at once. */
  readonly markerSlots?: () => Promise<number>;
  readonly close: () => void;
}

/** Enough for a service to restart. A back end gets none: pipelines that do not need it ask it too. */
const RECONNECT_DELAYS_MS = [50, 200, 500, 1000, 2000];

/** A client connects at its first call. */
export async function connectAll({ remote, backEnds, credentials }: Topology): Promise<Clients> {
  const opened: (() => void)[] = [];
  let markerSlots: Clients["markerSlots"];
  async function open<R extends Role>(role: R, addresses: readonly Address[], backEnd?: string): Promise<Services[R]> {
    const options = { ...credentials, backEnd, reconnectDelaysMs: backEnd ? [] : RECONNECT_DELAYS_MS };
    const client = (await loadGrpc()).connect(DEFINITIONS[role], addresses, options);
    opened.push(() => client.close());
    if (role === "markers" && !backEnd) markerSlots = () => client.slots();
    return intercept(DEFINITIONS[role], client.service as Services[R], INTERCEPTORS.client);
  }
  async function named<R extends BackEnd["role"]>(role: R): Promise<BackEnds<Services[R]>> {
    const own = backEnds.filter((backEnd) => backEnd.role === role);
    return new Map(
      await Promise.all(own.map(async ({ name, addresses }) => [name, await open(role, addresses, name)] as const)),
    );
  }
  const services = await Promise.all(
    Object.entries(remote).map(async ([role, addresses]) => [role, await open(role as Role, addresses)] as const),
  );
  return {
    services: Object.fromEntries(services),
    backEnds: { preprocessing: await named("preprocessing"), markers: await named("markers") },
    markerSlots,
    close: () => opened.forEach((close) => close()),
  };
}
