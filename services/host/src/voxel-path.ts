import { createDatagrabber } from "@fornix/datagrabber";
import type { Extension } from "@fornix/extensions";
import { createMarkers } from "@fornix/markers";
import { createPreprocessing } from "@fornix/preprocessing";
import { confined } from "./confinement.js";
import { type Clients, DEFINITIONS, implemented, type Services, type Topology } from "./topology.js";

export type VoxelPath = Pick<Services, "datagrabber" | "preprocessing" | "markers">;

/** The three services that voxels pass through. Those that share a thread hand each other frames without a copy. */
export function voxelPath(
  topology: Topology,
  { services: remote, backEnds }: Pick<Clients, "services" | "backEnds">,
  extensions: readonly Extension[],
): VoxelPath {
  const { resources } = topology;
  const datagrabber =
    remote.datagrabber ??
    implemented(
      "datagrabber",
      confined(DEFINITIONS.datagrabber, topology, (place) => createDatagrabber({ ...place, extensions })),
    );
  const preprocessing =
    remote.preprocessing ??
    implemented("preprocessing", createPreprocessing(datagrabber, resources, backEnds.preprocessing, extensions));
  const markers = remote.markers ?? implemented("markers", createMarkers(preprocessing, resources, extensions));
  return { datagrabber, preprocessing, markers };
}
