/** The flags that several commands share. */
import { messageOf } from "@fornix/errors";
import { parseSize } from "@fornix/host";
import { parseAddress } from "@fornix/rpc";
import { type Command, InvalidArgumentError, Option } from "commander";

/** Makes a parser's error one that commander reports with the flag's name. */
const asArgument =
  <T>(parse: (text: string) => T) =>
  (text: string): T => {
    try {
      return parse(text);
    } catch (error) {
      throw new InvalidArgumentError(messageOf(error));
    }
  };

export const addressArgument = asArgument(parseAddress);
export const sizeArgument = asArgument(parseSize);

export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function parseJobs(text: string): number {
  if (!/^[1-9]\d{0,3}$/.test(text)) throw new InvalidArgumentError("Write a whole number from 1 to 9999.");
  return Number(text);
}

const LEVELS: Readonly<Record<string, number>> = { debug: 10, info: 20, warning: 30, error: 40 };

/** Python's levels, as junifer takes them. */
export function parseLevel(text: string): number {
  const level = /^\d+$/.test(text) ? Number(text) : LEVELS[text.toLowerCase()];
  if (typeof level !== "number") throw new InvalidArgumentError("Write error, warning, info or debug.");
  return level;
}

export interface Verbosity {
  readonly progress: boolean;
  readonly warnings: boolean;
}

export const verbosityOf = (level = LEVELS.info): Verbosity => ({
  progress: level <= LEVELS.info,
  warnings: level <= LEVELS.warning,
});

export const gatewayOption = (): Option =>
  new Option("--gateway <host:port>", "use the services behind this gateway instead of working in this process")
    .env("FORNIX_GATEWAY")
    .argParser((text) => (text === "" ? undefined : addressArgument(text)));

export const jobsOption = (): Option =>
  new Option("--jobs <n>", "how many elements to work on at once (default: the cores on offer)")
    .env("FORNIX_JOBS")
    .argParser(parseJobs);

export const memoryOption = (): Option =>
  new Option("--memory <size>", "memory for the whole process, such as 600M or 4G (default: half of what there is)")
    .env("FORNIX_MEMORY")
    .argParser(sizeArgument);

export const verboseOption = (): Option =>
  new Option("-v, --verbose <level>", "error, warning, info (the default) or debug").argParser(parseLevel);

export const connectOption = (): Option =>
  new Option(
    "--connect <service=host:port>",
    "where a service runs, or a named back end such as preprocessing.ants; repeat it for replicas (env: FORNIX_CONNECT)",
  ).argParser(repeated);

export const withOption = (): Option =>
  new Option("--with <module>", "load an extension: a file or an npm package; repeatable (env: FORNIX_WITH)").argParser(
    repeated,
  );

/** Gives `--tls-ca` to every command that has `--gateway`. */
export function addAuthorityOptions(command: Command): void {
  command.commands.forEach(addAuthorityOptions);
  if (!command.options.some(({ long }) => long === "--gateway")) return;
  const description = "use TLS, and trust this certificate authority (env: FORNIX_TLS_CA); the token is FORNIX_TOKEN";
  command.addOption(new Option("--tls-ca <file>", description).argParser((file) => (process.env.FORNIX_TLS_CA = file)));
}
