import { maskNeeds } from "@fornix/regions";
import {
  cautionsOfCleaning,
  cleaned,
  cleaningParameters,
  effectsOfCleaning,
  reviewCleaning,
  suppliedByCleaning,
} from "../cleaning.js";
import { defineStep } from "../step.js";
import { describeCleaning } from "./cleaning-wording.js";

export const temporalFilter = defineStep({
  kind: "TemporalFilter",
  summary: "Detrends, filters and standardises each voxel's series.",
  dataTypes: ["BOLD"],
  parameters: cleaningParameters,
  revision: 2,
  review: reviewCleaning,
  cautions: cautionsOfCleaning,
  wording: (parameters) => describeCleaning(parameters),
  effects: effectsOfCleaning,
  needs: ({ masks }, dataType) => maskNeeds(masks, dataType),
  supplies: suppliedByCleaning,
  apply: (image, parameters, context) => cleaned(image, parameters, { regressors: [] }, context),
});
