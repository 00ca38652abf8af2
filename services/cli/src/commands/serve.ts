import { ROLES } from "@fornix/host";
import { serve, type ServeFlags } from "@fornix/host/server";
import { LOG_LEVELS } from "@fornix/rpc/telemetry";
import { type Command, InvalidArgumentError, Option } from "commander";
import {
  addressArgument,
  connectOption,
  jobsOption,
  memoryOption,
  repeated,
  sizeArgument,
  withOption,
} from "../options.js";
import { print } from "../output.js";

/** SIGTERM starts the draining. SIGINT, or a second signal, ends the server at once. */
function listenForSignals(): { draining: AbortSignal; urgent: AbortSignal } {
  const [draining, urgent] = [new AbortController(), new AbortController()];
  function hear(signal: NodeJS.Signals): void {
    if (urgent.signal.aborted) process.exit();
    if (signal === "SIGINT" || draining.signal.aborted) urgent.abort();
    draining.abort();
  }
  process.on("SIGINT", hear).on("SIGTERM", hear);
  return { draining: draining.signal, urgent: urgent.signal };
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

const serveOptions = (): Option[] => [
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
    .argParser(sizeArgument)
    .default(2 ** 30, "1G"),
  single("--max-upload <size>", "the most that a caller may send in one call")
    .argParser(sizeArgument)
    .default(2 ** 33, "8G"),
  new Option("--insecure", "allow listening beyond loopback without both TLS and tokens (env: FORNIX_INSECURE=1)"),
  single("--database <url>", "PostgreSQL, for runs that gateways share and that outlive them"),
];

export function addServeCommand(program: Command): void {
  const command = program
    .command("serve")
    .description("run services behind gRPC")
    .argument("[services...]", `any of ${ROLES.join(", ")} (default: all that --connect does not name)`)
    .action((names: string[], flags: ServeFlags) => serve(names, flags, { announce: print, listenForSignals }));
  for (const option of serveOptions()) command.addOption(option);
}
