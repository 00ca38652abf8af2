export { fault, type Origin, withErrorOrigin } from "./error-origin.js";
export * from "./component.js";
export * from "./data-types.js";
export * from "./define.js";
export type * from "./definitions.js";
export * from "./element-input.js";
export { conform, imageChange, items as itemsSchema, outputKinds } from "./forms.js";
export {
  builtIn,
  definitionsOf,
  type Extension,
  filesOf,
  type Loaded,
  loadExtension,
  pathFrom,
  type Sourced,
} from "./load.js";
export * from "./numbers.js";
export * from "./output-kinds.js";
export * from "./regions.js";
export { type Requiring, checkRequirements } from "./requirements.js";
export { type ExtensionSource, readExtension } from "./source.js";
export * from "./voxels.js";
