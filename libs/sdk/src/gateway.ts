/** Opens a gateway for the library, embedded or remote. */
import type { Call, Gateway } from "@fornix/contracts";
import { parseAddress } from "@fornix/rpc";
import * as z from "zod";

export interface GatewayOptions {
  /** HOST:PORT of `fornix serve`, on whose file system the paths then are. Without it, this process does the work. */
  readonly gateway?: string;
  /** Extensions to load in this process, each written as for `--with`. */
  readonly with?: readonly string[];
  /** Ends the call, which then fails with the signal's reason. */
  readonly signal?: AbortSignal;
}

export const gatewayOptions = z.strictObject({
  gateway: z.string().optional(),
  with: z.array(z.string()).optional(),
  signal: z.instanceof(AbortSignal).optional(),
});

/** Loaded at first use, so that an extension or a masker never pays for the services. */
export const loadWiring = (): Promise<typeof import("./wiring.js")> => import("./wiring.js");

type Choice = Parameters<Awaited<ReturnType<typeof loadWiring>>["withGateway"]>[0];

/** What a call streams. The gateway is held until the caller has read all, or leaves the loop. */
export async function* streamFrom<T>(
  { gateway: address, with: named, signal = new AbortController().signal }: GatewayOptions,
  choice: Partial<Choice>,
  send: (gateway: Gateway, call: Call) => AsyncIterable<T>,
): AsyncGenerator<T> {
  signal.throwIfAborted();
  const { withGateway, capacityOf } = await loadWiring();
  // Empty lists keep the command's variables out.
  const where =
    address === undefined
      ? { connect: choice.connect ?? [], with: named ?? [] }
      : { gateway: parseAddress(address), with: named };
  let release = (): void => undefined;
  let closed = Promise.resolve();
  const gateway = await new Promise<Gateway>((opened, fail) => {
    closed = withGateway({ capacity: capacityOf({}), ...choice, ...where }, (open) => {
      opened(open);
      return new Promise<void>((resolve) => (release = resolve));
    });
    closed.catch(fail);
  });
  try {
    for await (const item of send(gateway, { signal })) {
      signal.throwIfAborted();
      yield item;
    }
  } catch (error) {
    signal.throwIfAborted();
    throw error;
  } finally {
    release();
    await closed;
  }
}
