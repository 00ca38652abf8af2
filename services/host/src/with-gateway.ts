/** The gateway of a command or of the library: embedded in this process, or remote. */
import { tmpdir } from "node:os";
import type { Gateway } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import type { Capacity } from "@fornix/gateway";
import type { ModuleName } from "@fornix/pipeline";
import { type Address, intercept, loadGrpc } from "@fornix/rpc";
import { userCredentials } from "./client-security.js";
import { parseConnections } from "./connections.js";
import { computeDigests, modulesOf, readExtensions, reportingDigests } from "./extensions.js";
import { INTERCEPTORS } from "./interceptors.js";
import { DEFINITIONS, ROLES } from "./topology.js";
import { wire, type Wired } from "./wire.js";

export interface GatewayChoice {
  /** Without it, all five services run in this process. */
  readonly gateway?: Address;
  /** As written after `--connect`. */
  readonly connect?: readonly string[];
  /** As written after `--with`. */
  readonly with?: readonly string[];
  /** Those of the user's own pipeline. With a gateway they are only compared with the servers'. */
  readonly modules?: readonly ModuleName[];
  readonly capacity: Capacity;
  readonly workdir?: string;
  /** Whether elements will be worked on. */
  readonly computing?: boolean;
}

/** The services of a command: in this process, but for those that `connect` names. */
export async function wireHere({
  connect,
  capacity,
  workdir,
  with: named,
  modules = [],
}: GatewayChoice): Promise<Wired> {
  const resources = { memoryBytes: capacity.memoryBytes, scratchFolder: workdir ?? tmpdir() };
  const { remote, backEnds } = parseConnections(connect);
  if (remote.gateway) throw badRequest("To use a gateway, give its address to --gateway, not to --connect.");
  const idle = backEnds.find(({ role }) => remote[role]);
  if (idle) {
    throw badRequest(
      `${idle.role} runs elsewhere, so --connect ${idle.role}.${idle.name} must be given to its server.`,
    );
  }
  const local = ROLES.filter((role) => !remote[role]);
  const extensions = await readExtensions([...modulesOf(named), ...modules]);
  const credentials = userCredentials([...Object.values(remote), ...backEnds.map(({ addresses }) => addresses)].flat());
  return wire({ mode: "command", local, remote, backEnds, resources, extensions, credentials }, capacity);
}

/** Calls `use` with a gateway and closes it afterwards. `use` cannot tell whether it is embedded or remote. */
export async function withGateway<T>(choice: GatewayChoice, use: (gateway: Gateway) => Promise<T>): Promise<T> {
  const { gateway, connect, computing, with: named, modules = [] } = choice;
  if (gateway) {
    if (connect) throw badRequest("--connect has no effect with --gateway. Give it to `fornix serve` instead.");
    if (named) throw badRequest("--with has no effect with --gateway. Give it to `fornix serve` instead.");
    const digests = await computeDigests(modules);
    const remote = (await loadGrpc()).connect(DEFINITIONS.gateway, [gateway], userCredentials([gateway]));
    const service = intercept(DEFINITIONS.gateway, remote.service, INTERCEPTORS.client);
    return use(reportingDigests(service, digests)).finally(() => remote.close());
  }
  const { services, warm, close } = await wireHere(choice);
  if (computing) warm();
  return use(services.gateway).finally(close);
}
