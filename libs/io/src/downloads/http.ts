/** One GET request: its connection, proxy and redirections. An error's message is only the reason. */
import type { Readable } from "node:stream";
import { codeOf, FornixError, messageOf } from "@fornix/errors";
import type { Dispatcher } from "undici";
import { avoidHost, refuseAvoidedHost, TransientError } from "./retry.js";
import { proxyFor } from "./settings.js";

const MAX_REDIRECTS = 10;
const CONNECT_TIMEOUT_MS = 15_000;
/** For each of a host's addresses but the last. Node's 250 ms are less than a round trip between continents. */
const ADDRESS_TIMEOUT_MS = 3_000;
const IDLE_TIMEOUT_MS = 60_000;
/** The host was reached, and then hung up. */
const BROKEN_CONNECTION = ["ECONNRESET", "EPIPE", "UND_ERR_SOCKET"];

export const refused = (why: string): FornixError => new FornixError("unavailable", why);

/** An address without its password. */
export const shownAddress = (address: string): string => address.replace(/\/\/[^/]*@/, "//");

export interface Answer {
  /** Of the last redirection. */
  readonly host: string;
  readonly status: number;
  readonly header: (name: string) => string | undefined;
  /** It throws a TransientError if the transfer breaks. */
  readonly body: AsyncIterable<Uint8Array>;
}

type Headers = Readonly<Record<string, string>>;

/** Follows redirections, and keeps the connection for as long as `read` runs. */
export async function request(
  address: string,
  sent: Headers,
  read: (answer: Answer) => Promise<void>,
  signal: AbortSignal | undefined,
): Promise<void> {
  let url = new URL(address);
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const dispatcher = await dispatcherFor(url);
    try {
      const { statusCode: status, headers, body } = await get(url, sent, dispatcher, signal);
      // Ending the connection under a body that is not read is no error.
      body.on("error", () => undefined);
      const header = (name: string): string | undefined => [headers[name]].flat()[0];
      const location = status >= 300 && status < 400 ? header("location") : undefined;
      if (location === undefined) return await read({ host: url.host, status, header, body: readChunks(body) });
      url = new URL(location, url);
    } finally {
      await dispatcher.destroy();
    }
  }
  throw refused(`more than ${MAX_REDIRECTS} redirections`);
}

async function dispatcherFor(url: URL): Promise<Dispatcher> {
  if (!/^https?:$/.test(url.protocol)) throw refused(`only http and https are supported, not ${url.protocol}`);
  const { Agent, ProxyAgent } = (await import("undici")).default;
  const uri = proxyFor(url);
  const connect = {
    timeout: CONNECT_TIMEOUT_MS,
    autoSelectFamily: true,
    autoSelectFamilyAttemptTimeout: ADDRESS_TIMEOUT_MS,
  };
  const options = { connect, headersTimeout: IDLE_TIMEOUT_MS, bodyTimeout: IDLE_TIMEOUT_MS };
  // Most proxies open a tunnel only to the port of https. `proxyTls` is for any connection to the proxy, plain too.
  return uri ? new ProxyAgent({ ...options, uri, proxyTunnel: false, proxyTls: connect }) : new Agent(options);
}

async function get(
  url: URL,
  sent: Headers,
  dispatcher: Dispatcher,
  signal: AbortSignal | undefined,
): Promise<Dispatcher.ResponseData> {
  const { origin, pathname, search, username, password } = url;
  refuseAvoidedHost(origin);
  const login = Buffer.from(decodeURIComponent(`${username}:${password}`)).toString("base64");
  const headers = { ...sent, "user-agent": "fornix", ...(username && { authorization: `Basic ${login}` }) };
  try {
    return await dispatcher.request({ origin, path: pathname + search, method: "GET", headers, signal });
  } catch (error) {
    const code = codeOf(error) ?? "";
    const silent = /TIME(D_?)?OUT/.test(code);
    const reason = silent ? "no answer" : messageOf(error) || code || "no connection";
    const why = proxyFor(url) ? `${reason}, through the proxy` : reason;
    // A host that has sent part of the file is there, whatever is wrong now.
    if (BROKEN_CONNECTION.includes(code) || "range" in sent) throw new TransientError(why);
    if (silent) avoidHost(origin, why);
    throw refused(why);
  }
}

async function* readChunks(body: Readable): AsyncGenerator<Uint8Array> {
  try {
    yield* body as AsyncIterable<Uint8Array>;
  } catch (error) {
    // A stream's iterator drops what came just before the error.
    const rest = body.read() as Uint8Array | null;
    if (rest) yield rest;
    throw new TransientError(`the transfer broke (${messageOf(error)})`);
  }
}
