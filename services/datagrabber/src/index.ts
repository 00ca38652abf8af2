export { createDatagrabber } from "./service.js";
export { draftDatagrabber } from "./drafts/draft.js";
export type { Draft } from "./drafts/finding.js";
export { findAtlasPair } from "./drafts/hemispheres.js";
