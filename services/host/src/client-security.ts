/** The credentials with which a command or the library calls servers. */
import { type Address, type Credentials, isLoopback } from "@fornix/rpc";
import { ownToken, readTls } from "@fornix/rpc/access";

export const insecureByVariable = (): boolean => /^(1|true|yes)$/i.test(process.env.FORNIX_INSECURE ?? "");

/** A token leaves this machine only under TLS. A command shows no certificate: that is how a service is known. */
export function userCredentials(addresses: readonly Address[]): Credentials {
  if (addresses.length === 0) return {};
  const token = ownToken();
  const exposed = token !== undefined && !addresses.every(isLoopback) && !insecureByVariable();
  return { token, tls: readTls({ tlsCa: process.env.FORNIX_TLS_CA }) ?? (exposed ? {} : undefined) };
}
