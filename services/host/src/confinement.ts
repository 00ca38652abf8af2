/** Keeps each caller to its own folders. */
import { join } from "node:path";
import type { Caller, ServiceDefinition } from "@fornix/contracts";
import { anyPath, type PathGuard, sha256, withinOwnRoots, withinRoots } from "@fornix/io/files";
import { callMethod, createService } from "@fornix/rpc";
import { LRUCache } from "lru-cache";
import type { Topology } from "./topology.js";

export interface Confined {
  readonly guard: PathGuard;
  readonly scratchFolder: string;
}

/** On a server with tokens, a call that has lost its caller gets less, not more. */
const NOBODY: Caller = { name: "", roots: [], maxRuns: 0 };

function confinedFor(caller: Caller | undefined, { roots = [], hosts, resources }: Topology): Confined {
  const guard = withinRoots(roots, hosts);
  if (!caller) return { guard, scratchFolder: resources.scratchFolder };
  return {
    guard: withinOwnRoots(caller, guard),
    scratchFolder: join(resources.scratchFolder, `fornix-${sha256(caller.name).slice(0, 16)}`),
  };
}

/** A service that touches files. Each caller gets its own, so that nothing it remembers can pass between them. */
export function confined<S extends object>(
  definition: ServiceDefinition,
  topology: Topology,
  create: (confined: Confined) => S,
): S {
  if (!topology.roots) return create({ guard: anyPath, scratchFolder: topology.resources.scratchFolder });
  const services = new LRUCache<string, S, Caller | undefined>({
    max: 64,
    memoMethod: (_key, _stale, { context }) => create(confinedFor(context, topology)),
  });
  function serviceFor(caller = topology.callersNamed ? NOBODY : undefined): S {
    return services.memo(JSON.stringify([caller?.name, caller?.roots]), { context: caller });
  }
  // So that a faulty extension shows at the start.
  serviceFor();
  return createService(definition, ({ method, request, call }) =>
    callMethod(serviceFor(call.caller), method, request, call),
  ) as S;
}
