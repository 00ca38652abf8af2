/** Says whom a request is from, or turns it away before its body is read. */
import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import type { Caller } from "@fornix/contracts";
import { FornixError } from "@fornix/errors";
import type { WebContext } from "./context.js";

/** Unlike other refusals, it calls for another token. */
export class Unauthenticated extends FornixError {
  constructor(message: string) {
    super("denied", message);
  }
}

const urlOf = (text: string): URL | undefined => (URL.canParse(text) ? new URL(text) : undefined);

/**
 * Any site can point a name of its own at this machine, and its pages then count as ours (DNS rebinding). They would
 * have no token, so only a server without tokens must mind the name.
 */
export function checkHost({ host = "" }: IncomingHttpHeaders, { tokens, hostName }: WebContext): void {
  const name = urlOf(`http://${host}`)?.hostname ?? "";
  if (tokens || isIP(name.replace(/[[\]]/g, "")) || ["localhost", hostName?.toLowerCase()].includes(name)) return;
  throw new FornixError(
    "denied",
    "A server without tokens answers only to an IP address, localhost, or the name in --http. Use one of those, or give it --tokens.",
  );
}

/** Browsers say where a request comes from, and other programs need not. Behind a proxy only the first header is sound. */
export function checkOrigin({ "sec-fetch-site": site, origin, host }: IncomingHttpHeaders): void {
  if (site ? site === "same-origin" || site === "none" : !origin || urlOf(origin)?.host === host) return;
  throw new FornixError("denied", "Pages of other sites may not call this API.");
}

/** Undefined on a server without tokens. */
export function authenticate({ authorization = "" }: IncomingHttpHeaders, { tokens }: WebContext): Caller | undefined {
  if (!tokens) return undefined;
  const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
  if (!token) throw new Unauthenticated("This server needs a token. Send the header `authorization: Bearer TOKEN`.");
  const principal = tokens.identify(token);
  if (!principal) throw new Unauthenticated("This server does not know the token. Check it, or ask the operator.");
  if (principal === "service") throw new Unauthenticated("This is the services' own token. Use that of a caller.");
  return principal;
}
