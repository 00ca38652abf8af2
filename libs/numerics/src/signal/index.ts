export { planCleaning, type Cleaning } from "./cleaning.js";
export { keptVolumes } from "./scrubbing.js";
export { FWHM_PER_SIGMA, planSmoothing } from "./smoothing.js";
