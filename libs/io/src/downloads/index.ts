export { readDigest, recallDigest, rememberingSource } from "./digest-cache.js";
export type { Download, Expected, Route } from "./download.js";
export { byHand, MissingFile, MissingFiles, summarizeMissing, whyMissing } from "./missing.js";
export { copyToCache, fetchToCache, isAtHand, obtain } from "./obtain.js";
export { cacheFolder } from "./settings.js";
