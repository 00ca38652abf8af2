/** The one place where services are put together. */
import { tmpdir } from "node:os";
import type { Describing } from "@fornix/components";
import {
  CapacityServiceDefinition,
  type Gateway,
  type Service,
  type ServiceDefinition,
  UploadServiceDefinition,
} from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import type { Extension } from "@fornix/extensions";
import { type Capacity, createGateway, type Runs, type WorkerContext } from "@fornix/gateway";
import { tolerateGarbage } from "@fornix/images";
import { routeMarkers } from "@fornix/markers";
import type { ModuleName } from "@fornix/pipeline";
import { type Address, createThreadPool, intercept, loadGrpc, type Served } from "@fornix/rpc";
import { cachingLargeTransforms } from "@fornix/images/sources";
import { createStorage, loadHdf5 } from "@fornix/storage";
import { byMemory, capacityService, createQueues, bySlot } from "./admission.js";
import { userCredentials } from "./client-security.js";
import { confined } from "./confinement.js";
import { parseConnections } from "./connections.js";
import { computeDigests, loadExtensions, modulesOf, readExtensions, reportingDigests } from "./extensions.js";
import { INTERCEPTORS } from "./interceptors.js";
import { createImageProxy } from "./image-proxy.js";
import {
  checkTopology,
  type Clients,
  connectAll,
  DEFINITIONS,
  implemented,
  ROLES,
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

const SLOTS_POLL_INTERVAL_MS = 1000;
const WARM_THREADS = 4;
const PRELOAD_DELAY_MS = 1500;
const AMPLE_BYTES = 2 * 2 ** 30;
const AMPLE_SHARE_BYTES = 2 ** 29;

/** A server's gateway goes by what markers can take, wherever that runs. */
function followingMarkers(capacity: Capacity, own: number, { markerSlots }: Clients): [Capacity, () => void] {
  let slots = own;
  const ask = (): void => void markerSlots?.().then((count) => (slots = count || slots));
  const timer = setInterval(ask, SLOTS_POLL_INTERVAL_MS).unref();
  ask();
  return [{ ...capacity, slots: () => slots }, () => clearInterval(timer)];
}

/** A server with a gateway gives `startRuns`. */
export async function wire(
  topology: Topology,
  given: Capacity,
  startRuns?: (workerContext: WorkerContext) => Runs,
): Promise<Wired> {
  checkTopology(topology);
  const { local } = topology;
  const extensions = await loadExtensions(topology.extensions);
  // On its own machine, a command's gateway shares the memory out. A server has many callers.
  const queues = topology.roots && createQueues(given);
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
      remote.markers ?? routeMarkers({ ...onThreads(DEFINITIONS.markers), ...quick(here.markers) }, backEnds.markers),
    storage: remote.storage ?? ownStorage(),
  };

  const [capacity, stopAsking] =
    queues && local.includes("gateway") ? followingMarkers(given, threads, clients) : [given];
  const served = topology.roots !== undefined || Object.keys(remote).length > 0;
  const behind = { ...called, extensions, served };
  const gateway = implemented("gateway", createGateway(behind, capacity, startRuns?.({ services: behind, capacity })));
  const services = { ...called, gateway };

  const contracts: Served[] = local.map((role) => ({
    definition: DEFINITIONS[role],
    service: cachingLargeTransforms(services[role]),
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
      if (local.includes("storage")) setTimeout(load, queues ? 0 : PRELOAD_DELAY_MS).unref();
      if (!local.some((role) => role in here)) return;
      if (queues && local.every((role) => role in here) && queues.elements.memoryBytes / threads >= AMPLE_SHARE_BYTES)
        tolerateGarbage();
      // A command may have only one element, and an idle thread takes memory.
      const wanted = queues ? WARM_THREADS : given.memoryBytes >= AMPLE_BYTES ? 2 : 1;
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

export interface GatewayChoice {
  /** Without it, all five services run in this process. */
  readonly gateway?: Address;
  /** As written after `--connect`. */
  readonly connect?: readonly string[];
  /** As written after `--with`. */
  readonly with?: readonly string[];
  /** Those of the user's own pipeline. With a gateway they are only compared with the servers'. */
  readonly modules?: readonly ModuleName[];
  readonly capacity: Capacity;
  readonly workdir?: string;
  /** Whether elements will be worked on. */
  readonly computing?: boolean;
}

/** The services of a command: in this process, but for those that `connect` names. */
export async function wireHere({
  connect,
  capacity,
  workdir,
  with: named,
  modules = [],
}: GatewayChoice): Promise<Wired> {
  const resources = { memoryBytes: capacity.memoryBytes, scratchFolder: workdir ?? tmpdir() };
  const { remote, backEnds } = parseConnections(connect);
  if (remote.gateway) throw badRequest("To use a gateway, give its address to --gateway, not to --connect.");
  const idle = backEnds.find(({ role }) => remote[role]);
  if (idle) {
    throw badRequest(
      `${idle.role} runs elsewhere, so --connect ${idle.role}.${idle.name} must be given to its server.`,
    );
  }
  const local = ROLES.filter((role) => !remote[role]);
  const extensions = await readExtensions([...modulesOf(named), ...modules]);
  const credentials = userCredentials([...Object.values(remote), ...backEnds.map(({ addresses }) => addresses)].flat());
  return wire({ local, remote, backEnds, resources, extensions, credentials }, capacity);
}

/** Lends a gateway, embedded or remote. A command cannot tell which. */
export async function withGateway<T>(choice: GatewayChoice, use: (gateway: Gateway) => Promise<T>): Promise<T> {
  const { gateway, connect, computing, with: named, modules = [] } = choice;
  if (gateway) {
    if (connect) throw badRequest("--connect has no effect with --gateway. Give it to `fornix serve` instead.");
    if (named) throw badRequest("--with has no effect with --gateway. Give it to `fornix serve` instead.");
    const digests = await computeDigests(modules);
    const remote = (await loadGrpc()).connect(DEFINITIONS.gateway, [gateway], userCredentials([gateway]));
    const service = intercept(DEFINITIONS.gateway, remote.service, INTERCEPTORS.client);
    return use(reportingDigests(service, digests)).finally(() => remote.close());
  }
  const { services, warm, close } = await wireHere(choice);
  if (computing) warm();
  return use(services.gateway).finally(close);
}
