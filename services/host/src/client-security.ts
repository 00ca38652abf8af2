/** How a command presents itself to servers. */
import { ownToken, readTls } from "@fornix/rpc/access";
import { type Address, type Credentials, isLoopback } from "@fornix/rpc";
import { type Command, Option } from "commander";

export const insecureByVariable = (): boolean => /^(1|true|yes)$/i.test(process.env.FORNIX_INSECURE ?? "");

/** A token leaves this machine only under TLS. A command shows no certificate: that is how a service is known. */
export function userCredentials(addresses: readonly Address[]): Credentials {
  if (addresses.length === 0) return {};
  const token = ownToken();
  const exposed = token !== undefined && !addresses.every(isLoopback) && !insecureByVariable();
  return { token, tls: readTls({ tlsCa: process.env.FORNIX_TLS_CA }) ?? (exposed ? {} : undefined) };
}

/** Gives `--tls-ca` to every command that has `--gateway`. */
export function addAuthorityOptions(command: Command): void {
  command.commands.forEach(addAuthorityOptions);
  if (!command.options.some(({ long }) => long === "--gateway")) return;
  const description = "use TLS, and trust this certificate authority (env: FORNIX_TLS_CA); the token is FORNIX_TOKEN";
  command.addOption(new Option("--tls-ca <file>", description).argParser((file) => (process.env.FORNIX_TLS_CA = file)));
}
