/** The one place where services are put together. */
import type { Describing } from "@fornix/components";
import {
  CapacityServiceDefinition,
  type Service,
  type ServiceDefinition,
  UploadServiceDefinition,
} from "@fornix/contracts";
import type { Extension } from "@fornix/extensions";
import { type Capacity, createGateway, type Runs, type WorkerContext } from "@fornix/gateway";
import { tolerateGarbage } from "@fornix/images";
import { routeMarkers } from "@fornix/markers";
import { createThreadPool, type Served } from "@fornix/rpc";
import { createStorage, loadHdf5 } from "@fornix/storage";
import { byMemory, bySlot, capacityService, createQueues } from "./admission.js";
import { confined } from "./confinement.js";
import { loadExtensions } from "./extensions.js";
import { createImageProxy } from "./image-proxy.js";
import {
  checkTopology,
  type Clients,
  connectAll,
  DEFINITIONS,
  implemented,
  type Services,
  type Topology,
} from "./topology.js";
import { createUploads, UPLOADED } from "./uploads.js";
import { voxelPath } from "./voxel-path.js";

export interface Wired {
  readonly services: Services;
  readonly extensions: readonly Extension[];
  /** By name, without any routing. */
  readonly backEnds: Clients["backEnds"];
  /** What a server puts behind gRPC. */
  readonly served: readonly Served[];
  /** Starts worker threads and loads libraries ahead of need. */
  readonly warm: () => void;
  readonly close: () => Promise<void>;
}

/** Beside this file once both are bundled. */
const WORKER = new URL("./worker.js", import.meta.url);

/** How often a gateway asks remote markers for their capacity, which changes with their replicas. */
const SLOTS_POLL_INTERVAL_MS = 1000;
/** The threads that a server starts ahead of need. */
const WARM_THREADS = 4;
/** How long a command waits before it loads HDF5, so that its own start comes first. */
const PRELOAD_DELAY_MS = 1500;
/** The memory from which a command starts a second thread ahead of need. */
const AMPLE_BYTES = 2 * 2 ** 30;
/** The memory for each thread from which a server collects garbage less eagerly. */
const AMPLE_SHARE_BYTES = 2 ** 29;

/** A capacity that follows the markers service's slots, wherever it runs, and a function that stops the polling. */
function pollMarkerSlots(capacity: Capacity, own: number, { markerSlots }: Clients): [Capacity, () => void] {
  let slots = own;
  const ask = (): void => void markerSlots?.().then((count) => (slots = count || slots));
  const timer = setInterval(ask, SLOTS_POLL_INTERVAL_MS).unref();
  ask();
  return [{ ...capacity, slots: () => slots }, () => clearInterval(timer)];
}

/** Builds the local services and connects to the others. A server with a gateway passes `startRuns`. */
export async function wire(
  topology: Topology,
  given: Capacity,
  startRuns?: (workerContext: WorkerContext) => Runs,
): Promise<Wired> {
  checkTopology(topology);
  const { local } = topology;
  const isServer = topology.mode === "server";
  const extensions = await loadExtensions(topology.extensions);
  // Admission queues are for a server's many callers. A command's own gateway divides the memory by itself.
  const queues = isServer ? createQueues(given) : undefined;
  const threads = queues?.elements.slots ?? given.jobs;
  const pool = createThreadPool(WORKER, topology, threads);
  const clients = await connectAll(topology);
  const remote = clients.services;
  const here = voxelPath(topology, clients, extensions);

  // Only work on voxels goes to the threads, so that all else is answered while they are busy.
  const onThreads = <D extends ServiceDefinition>(definition: D): Service<D> =>
    queues ? byMemory(definition, pool.service(definition), queues.elements) : pool.service(definition);
  const quick = ({ describe, check }: Describing): Describing => ({ describe, check });
  function ownDatagrabber(): Services["datagrabber"] {
    const reading = pool.service(DEFINITIONS.datagrabber);
    const { readVoxels } = queues ? bySlot(DEFINITIONS.datagrabber, reading, queues.reads) : reading;
    return { ...here.datagrabber, readVoxels };
  }
  function ownStorage(): Services["storage"] {
    const own = confined(DEFINITIONS.storage, topology, ({ guard }) => createStorage(guard, extensions));
    const storage = implemented("storage", own);
    const { write, commit, collect } = queues ? bySlot(DEFINITIONS.storage, storage, queues.writes) : storage;
    return { ...storage, write, commit, collect };
  }
  const preprocessing = remote.preprocessing ?? {
    ...onThreads(DEFINITIONS.preprocessing),
    ...quick(here.preprocessing),
    readFile: here.preprocessing.readFile,
  };
  const imageProxy = createImageProxy(preprocessing, topology.backEnds);
  const backEnds = { ...clients.backEnds, markers: imageProxy.attachTo(clients.backEnds.markers) };
  const called = {
    datagrabber: remote.datagrabber ?? ownDatagrabber(),
    preprocessing,
    markers:
      remote.markers ??
      routeMarkers(
        { ...onThreads(DEFINITIONS.markers), ...quick(here.markers) },
        backEnds.markers,
        preprocessing,
        topology.resources.scratchFolder,
      ),
    storage: remote.storage ?? ownStorage(),
  };

  const [capacity, stopAsking] =
    isServer && local.includes("gateway") ? pollMarkerSlots(given, threads, clients) : [given];
  const served = isServer || Object.keys(remote).length > 0;
  const behind = { ...called, extensions, served };
  const gateway = implemented("gateway", createGateway(behind, capacity, startRuns?.({ services: behind, capacity })));
  const services = { ...called, gateway };

  const contracts: Served[] = local.map((role) => ({
    definition: DEFINITIONS[role],
    service: services[role],
  }));
  if (queues) contracts.push({ definition: CapacityServiceDefinition, service: capacityService(queues) });
  if (queues && local.includes("markers")) {
    const service = createUploads(onThreads(UPLOADED), queues.uploads, topology.resources.scratchFolder);
    contracts.push({ definition: UploadServiceDefinition, service });
  }

  return {
    services,
    extensions,
    backEnds,
    served: contracts,
    warm() {
      // Not while a command is starting. If it fails, whoever first needs the library is told.
      const load = (): void => void loadHdf5().catch(() => undefined);
      if (local.includes("storage")) setTimeout(load, isServer ? 0 : PRELOAD_DELAY_MS).unref();
      if (!local.some((role) => role in here)) return;
      if (queues && local.every((role) => role in here) && queues.elements.memoryBytes / threads >= AMPLE_SHARE_BYTES)
        tolerateGarbage();
      // A command may have only one element, and an idle thread takes memory.
      const wanted = isServer ? WARM_THREADS : given.memoryBytes >= AMPLE_BYTES ? 2 : 1;
      for (let count = wanted; count > 0; count--) pool.warm();
    },
    async close() {
      stopAsking?.();
      clients.close();
      await imageProxy.close();
      await pool.close();
    },
  };
}
