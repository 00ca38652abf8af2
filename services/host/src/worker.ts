/** A worker thread: it does the work on voxels for the services that its process runs. */
import { parentPort, workerData } from "node:worker_threads";
import { serveThread } from "@fornix/rpc";
import { loadExtensions } from "./extensions.js";
import { threadServices } from "./threads.js";
import { connectAll, type Topology } from "./topology.js";

const topology = workerData as Topology;
const services = threadServices(topology, await connectAll(topology), await loadExtensions(topology.extensions));
if (parentPort) serveThread(parentPort, services);
