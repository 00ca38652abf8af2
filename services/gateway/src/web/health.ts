/** Asks each service and named back end to describe itself. */
import type { Describing } from "@fornix/components";
import { type Call, VERSION } from "@fornix/contracts";
import { asFornixError } from "@fornix/errors";
import { type Address, formatAddress } from "@fornix/rpc";
import type { WebContext } from "./context.js";
import type { ServiceJson } from "./shapes.js";

/** Longer than a call waits for a replica, so that the reason is the connection's own. */
const HEALTH_TIMEOUT_MS = 8000;

type Health = Pick<ServiceJson, "healthy" | "version" | "kinds" | "error">;

async function checkHealth(
  ask: () => Promise<{ version: string; kinds: readonly { name: string }[] }>,
): Promise<Health> {
  try {
    const { version, kinds } = await ask();
    return { healthy: true, version, kinds: kinds.map(({ name }) => name), error: null };
  } catch (error) {
    return { healthy: false, version: null, kinds: [], error: asFornixError(error).message };
  }
}

export function checkServices({ services, dependencies }: WebContext, given: Call): Promise<ServiceJson[]> {
  const call = { ...given, deadline: Date.now() + HEALTH_TIMEOUT_MS };
  const described = (service: Describing): Promise<Health> =>
    checkHealth(() => service.describe({ brief: true, forwarded: true }, call));
  // The gateway is here, but its runs may be in a database that is not.
  const own = (): Promise<Health> =>
    checkHealth(() =>
      services.gateway.listRuns({ pageSize: 1, pageToken: "" }, call).then(() => ({ version: VERSION, kinds: [] })),
    );
  const row = async (
    service: string,
    backEnd: string | null,
    addresses: readonly Address[],
    health: Promise<Health>,
  ): Promise<ServiceJson> => ({
    service,
    back_end: backEnd,
    addresses: addresses.map(formatAddress),
    ...(await health),
  });
  return Promise.all([
    row("gateway", null, [], own()),
    ...dependencies.map(({ role, backEnd = null, addresses, service }) =>
      row(role, backEnd, addresses, described(service)),
    ),
  ]);
}
