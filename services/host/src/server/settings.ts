/** What the operator asked of `fornix serve`, checked. */
import { statSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, resolve } from "node:path";
import { badRequest } from "@fornix/errors";
import { shareOut } from "@fornix/gateway";
import { type Address, formatAddress, isLoopback } from "@fornix/rpc";
import { ownToken, readTls, type TlsFiles, type Tokens, watchTokens } from "@fornix/rpc/access";
import type { LogLevel } from "@fornix/rpc/telemetry";
import { type CapacityFlags, capacityOf } from "../capacity.js";
import { insecureByVariable } from "../client-security.js";
import { parseConnections, parseRole } from "../connections.js";
import { modulesOf, readExtensions } from "../extensions.js";
import { type Role, ROLES, type Topology } from "../topology.js";

export interface ServeFlags extends CapacityFlags, TlsFiles {
  readonly listen: Address;
  readonly health?: Address;
  readonly http?: Address;
  readonly logLevel: LogLevel;
  readonly connect?: readonly string[];
  readonly with?: readonly string[];
  readonly root?: readonly string[];
  readonly tlsPeer?: readonly string[];
  readonly tokens?: string;
  readonly allowHost?: readonly string[];
  readonly maxMessage: number;
  readonly maxUpload: number;
  readonly drain: number;
  readonly insecure?: boolean;
  readonly database?: string;
}

/** The flags, else the variable. */
const listOf = (
  flags: readonly string[] | undefined,
  variable: string,
  between: RegExp | string = /[,\s]+/,
): readonly string[] => flags ?? process.env[variable]?.split(between).filter(Boolean) ?? [];

function resolveRoots({ root }: ServeFlags): string[] {
  const named = listOf(root, "FORNIX_ROOT", delimiter);
  const roots = (named.length > 0 ? named : ["."]).map((each) => resolve(each));
  const absent = roots.find((each) => !statSync(each, { throwIfNoEntry: false })?.isDirectory());
  if (absent) throw badRequest(`The root ${absent} is not a folder that exists.`);
  return roots;
}

function parseHosts({ allowHost }: ServeFlags): string[] {
  return listOf(allowHost, "FORNIX_ALLOW_HOST").map((host) => {
    if (/^(\[[\da-f:]+\]|[\w.-]+)(:\d{1,5})?$/i.test(host)) return host.toLowerCase();
    throw badRequest(`Cannot read --allow-host ${host}. Write HOST or HOST:PORT, such as gin.g-node.org.`);
  });
}

export interface Settings {
  readonly topology: Topology;
  readonly tokens?: Tokens;
  readonly peers: readonly string[];
  readonly insecure: boolean;
}

export async function loadSettings(
  names: readonly string[],
  flags: ServeFlags,
  warn: (message: string) => void,
): Promise<Settings> {
  const insecure = flags.insecure ?? insecureByVariable();
  const lacking = [...(flags.tlsCert ? [] : ["--tls-cert and --tls-key"]), ...(flags.tokens ? [] : ["--tokens"])];
  const exposed = [flags.listen, flags.http].find((address) => address && !isLoopback(address));
  if (exposed && lacking.length > 0 && !insecure) {
    throw badRequest(
      `Refusing to listen on ${formatAddress(exposed)} without ${lacking.join(", and ")}. ` +
        "Listen on 127.0.0.1, or add --insecure if all who can reach that address may use the roots.",
    );
  }
  const { remote: connections, backEnds } = parseConnections(flags.connect);
  const local = names.length > 0 ? [...new Set(names.map(parseRole))] : ROLES.filter((role) => !connections[role]);
  // One list of addresses can then be given to every process.
  const remote = Object.fromEntries(Object.entries(connections).filter(([role]) => !local.includes(role as Role)));
  const [roots, hosts] = [resolveRoots(flags), parseHosts(flags)];
  const tls = readTls(flags);
  if (tls && !tls.own) throw badRequest("A server with --tls-ca needs --tls-cert and --tls-key too.");
  const tokens = flags.tokens ? watchTokens(resolve(flags.tokens), warn) : undefined;
  const topology: Topology = {
    mode: "server",
    local,
    remote,
    backEnds,
    roots,
    hosts,
    callersNamed: tokens !== undefined,
    // The certificate says who this is. A token in the operator's shell is then meant for commands.
    credentials: { tls, token: tls?.authority ? undefined : ownToken() },
    resources: { memoryBytes: shareOut(capacityOf(flags)).elementBytes, scratchFolder: tmpdir() },
    extensions: await readExtensions(modulesOf(flags.with)),
  };
  return { topology, tokens, peers: listOf(flags.tlsPeer, "FORNIX_TLS_PEER"), insecure };
}
