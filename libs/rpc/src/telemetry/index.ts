export { observingCalls } from "./calls.js";
export { countQueue, observeElement, observeStage } from "./elements.js";
export { log, LOG_LEVELS, type LogLevel } from "./log.js";
export { startTelemetry, type Telemetry, tracingWanted } from "./start.js";
export { relayFromThread } from "./threads.js";
