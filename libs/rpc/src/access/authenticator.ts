import { FornixError } from "@fornix/errors";
import type { Authenticator } from "@fornix/rpc";
import type { Tokens } from "./tokens.js";

/** A client certificate marks a service if it bears one of the names in `peers`, or any name if there is none. */
export const createAuthenticator =
  (tokens: Tokens, peers: readonly string[] = []): Authenticator =>
  ({ token, certified }) => {
    const holder = token === undefined ? undefined : tokens.identify(token);
    const isPeer = certified && (peers.length === 0 || certified.some((name) => peers.includes(name)));
    if (token === undefined && isPeer) return "service";
    if (holder) return holder;
    throw new FornixError(
      "denied",
      token === undefined
        ? "It needs a token. Set FORNIX_TOKEN, or send the header `authorization: Bearer TOKEN`."
        : "It does not know this token. Check FORNIX_TOKEN, or ask its operator.",
    );
  };
