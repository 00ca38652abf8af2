export type { Atlas, AtlasKind } from "./atlas.js";
export { builtInAtlases, downloadsOf, findAtlas } from "./catalogue.js";
export { loadAtlas, type LoadedAtlas } from "./load.js";
export { coarsestWithin } from "./resolution.js";
export {
  isTemplateSpace,
  requireTemplate,
  templateFile,
  templateFiles,
  TEMPLATES,
  templatesWith,
  whyNoTemplate,
} from "./templateflow.js";
export { knownTransform, obtainTransform, substituteWarning, transformSources } from "./transforms.js";
