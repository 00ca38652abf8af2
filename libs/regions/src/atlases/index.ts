export type { Atlas, AtlasKind, Surface } from "./atlas.js";
export {
  atlasesOnSurface,
  builtInAtlases,
  describeAtlasesOn,
  downloadsOf,
  fetchArguments,
  findAtlas,
} from "./catalogue.js";
export { loadAtlas, type LoadedAtlas } from "./load.js";
export { coarsestWithin } from "./resolution.js";
export { surfaceAtlases } from "./surface-atlases.js";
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
