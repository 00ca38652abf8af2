export { createImage, type Form, openOutput, readMap, writeImage, writeMask } from "./images.js";
export { type ProgramSession, openProgramSession, type SessionContext } from "./session.js";
export { endGroup, execute, findOnPath } from "./process.js";
export { programProblems } from "./problems.js";
export { inheritedVariables, placeVariable, timeLimitSeconds } from "./settings.js";
export { type ProgramName, type Tool, TOOL_NAMES, toolkit } from "./tools.js";
export * from "./served-warp.js";
export * from "./warp.js";
