export { planCleaning, type Cleaning } from "./cleaning.js";
export { planDespiking } from "./despiking.js";
export { type MotionFilter, planMotionFilter } from "./motion-filter.js";
export { keptVolumes } from "./scrubbing.js";
export { FWHM_PER_SIGMA, planSmoothing } from "./smoothing.js";
