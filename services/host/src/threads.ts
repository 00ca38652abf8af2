/** The services of one worker thread. */
import type { Source } from "@fornix/contracts";
import type { Extension } from "@fornix/extensions";
import { callMethod, createService } from "@fornix/rpc";
import { type Clients, DEFINITIONS, type Topology } from "./topology.js";
import { UPLOADED, uploadedMarkers } from "./uploads.js";
import { voxelPath } from "./voxel-path.js";

const ALONE = { services: {}, backEnds: { preprocessing: new Map(), markers: new Map() } };

/** By the names of their definitions. */
export function threadServices(
  topology: Topology,
  clients: Clients,
  extensions: readonly Extension[],
): Record<string, object> {
  const usual = voxelPath(topology, clients, extensions);

  /** A server may have granted an element more than its share. The caches of such a call go with it. */
  function grantedTo(request: unknown): Topology {
    const memoryBytes = (request as { source?: Source }).source?.memoryBytes ?? 0;
    const more = topology.mode === "server" && memoryBytes > topology.resources.memoryBytes;
    return more ? { ...topology, resources: { ...topology.resources, memoryBytes } } : topology;
  }

  const services = (["datagrabber", "preprocessing", "markers"] as const).map((role) => {
    const service = createService(DEFINITIONS[role], ({ method, request, call }) => {
      const granted = grantedTo(request);
      return callMethod(
        (granted === topology ? usual : voxelPath(granted, clients, extensions))[role],
        method,
        request,
        call,
      );
    });
    return [DEFINITIONS[role].name, service] as const;
  });
  const uploaded = uploadedMarkers(
    (folder, request) =>
      voxelPath({ ...grantedTo(request), roots: [folder], callersNamed: false }, ALONE, extensions).markers,
  );
  return { ...Object.fromEntries(services), [UPLOADED.name]: uploaded };
}
