/** Every built-in marker. junifer's class names are spellings of a measure over a family of regions. */
import type { Aggregations } from "@fornix/regions";
import type { BuiltIn } from "./built-in-parts.js";
import { freeSurferStats } from "./freesurfer/marker.js";
import { aggregationMeasures } from "./measures/aggregation.js";
import { alff } from "./measures/alff.js";
import { brainPrintMarker } from "./measures/brain-print.js";
import { COMPLEXITY_MEASURES } from "./measures/complexity.js";
import { edgeConnectivity, edgeEnergy, functionalConnectivity } from "./measures/connectivity.js";
import { crossParcellation } from "./measures/cross-parcellation.js";
import { dualRegression } from "./measures/dual-regression.js";
import { preprocessedImage } from "./measures/preprocessed-image.js";
import { reho } from "./measures/reho.js";
import { seedConnectivity } from "./measures/seeds.js";
import { temporalSnr } from "./measures/temporal-snr.js";
import { betaSeries } from "./models/beta-series.js";
import { glm } from "./models/glm.js";

/** Extensions may have added aggregation functions, and data types that are series. */
export const builtInMarkers = (known: Aggregations, isSeries: (dataType: string) => boolean): BuiltIn[] => [
  ...aggregationMeasures(known, isSeries),
  functionalConnectivity,
  edgeConnectivity,
  reho,
  alff,
  temporalSnr,
  edgeEnergy,
  ...COMPLEXITY_MEASURES,
  crossParcellation(known),
  ...seedConnectivity(known),
  dualRegression,
  preprocessedImage(isSeries),
  glm,
  betaSeries,
  brainPrintMarker,
  freeSurferStats,
];
