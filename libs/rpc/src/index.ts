export * from "./address.js";
export * from "./admission.js";
export * from "./intercept.js";
export * from "./memory-retry.js";
export { mapTransformFiles } from "./registry-cache.js";
export * from "./security.js";
export * from "./thread-pool.js";
export * from "./thread-server.js";
export type { Listener, Served } from "./grpc.js";

/** gRPC takes a while to load, and an embedded run never needs it. */
export const loadGrpc = (): Promise<typeof import("./grpc.js")> => import("./grpc.js");
