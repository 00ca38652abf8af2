/** What the operator asked of `fornix serve`, checked. */
import { statSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, resolve } from "node:path";
import { ownToken, readTls, type TlsFiles, type Tokens, watchTokens } from "@fornix/rpc/access";
import { badRequest } from "@fornix/errors";
import { shareOut } from "@fornix/gateway";
import { type Address, formatAddress, isLoopback } from "@fornix/rpc";
import { LOG_LEVELS, type LogLevel } from "@fornix/rpc/telemetry";
import { InvalidArgumentError, Option } from "commander";
import {
  addressArgument,
  type CapacityFlags,
  capacityOf,
  jobsOption,
  memoryOption,
  parseSize,
  repeated,
} from "../../../cli/src/options.js";
import { insecureByVariable } from "../client-security.js";
import { parseConnections, connectOption, parseRole } from "../connections.js";
import { modulesOf, readExtensions, withOption } from "../extensions.js";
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
}

function parseSeconds(text: string): number {
  if (!/^\d{1,6}$/.test(text)) throw new InvalidArgumentError("Write a whole number of seconds.");
  return Number(text);
}

const variableOf = (flags: string): string =>
  `FORNIX_${flags.slice(2).split(" ")[0].replaceAll("-", "_").toUpperCase()}`;
const single = (flags: string, description: string): Option => new Option(flags, description).env(variableOf(flags));
const several = (flags: string, description: string): Option =>
  new Option(flags, `${description}; repeatable (env: ${variableOf(flags)})`).argParser(repeated);

export const serveOptions = (): Option[] => [
  single("--listen <host:port>", "port 0 picks a free one")
    .argParser(addressArgument)
    .default({ host: "127.0.0.1", port: 50051 }, "127.0.0.1:50051"),
  single("--health <host:port>", "also answer health checks here, without TLS or token").argParser(addressArgument),
  single("--http <host:port>", "serve /metrics here, and a gateway's web page and JSON API").argParser(addressArgument),
  single("--log-level <level>", "of the JSON log on standard error").choices(LOG_LEVELS).default("info"),
  connectOption(),
  withOption(),
  several("--root <folder>", "a folder that callers may read and write (default: the current one)"),
  jobsOption(),
  memoryOption(),
  single("--drain <seconds>", "how long calls in progress may go on after SIGTERM")
    .argParser(parseSeconds)
    .default(120),
  single("--tls-cert <file>", "this server's certificate, which it also shows to the services that it calls"),
  single("--tls-key <file>", "its private key"),
  single("--tls-ca <file>", "the authority that signs the certificates of the services"),
  several("--tls-peer <name>", "take only certificates with this name for those of services"),
  single("--tokens <file>", "who may call, and the roots of each"),
  several("--allow-host <host>", "a host, or HOST:PORT, that DataLad may fetch from"),
  single("--max-message <size>", "the largest message")
    .argParser(parseSize)
    .default(2 ** 30, "1G"),
  single("--max-upload <size>", "the most that a caller may send in one call")
    .argParser(parseSize)
    .default(2 ** 33, "8G"),
  new Option("--insecure", "allow listening beyond loopback without both TLS and tokens (env: FORNIX_INSECURE=1)"),
];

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
