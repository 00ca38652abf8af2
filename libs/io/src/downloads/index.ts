export { readDigest, recallDigest, rememberingSource } from "./digest-cache.js";
export type { Download, Expected, Route } from "./download.js";
export { MissingFile, MissingFiles, summarizeMissing } from "./missing.js";
export { copyToCache, fetchToCache, isAtHand, obtain } from "./obtain.js";
export { cacheFolder } from "./settings.js";
