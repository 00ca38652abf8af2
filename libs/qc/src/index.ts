export { expandAnatomy } from "./anatomy.js";
export * from "./carpet.js";
export { expand } from "./levels.js";
export * from "./regions.js";
export * from "./image-observer.js";
