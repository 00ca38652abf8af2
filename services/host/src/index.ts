export { describeSqlite } from "@fornix/storage";
export { type CapacityFlags, capacityOf, parseSize } from "./capacity.js";
export { loadModules, modulesOf } from "./extensions.js";
export { observeCalls } from "./interceptors.js";
export { ROLES } from "./topology.js";
export { type GatewayChoice, wireHere, withGateway } from "./with-gateway.js";
