export * from "./prepare.js";
export * from "./queued.js";
export * from "./recording.js";
export * from "./saved.js";
export * from "./stores.js";
export * from "./ticket.js";
