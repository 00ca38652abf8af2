/** Makes a step of a class that a module has registered with junifer. */
import { buildHosted, type Loaded, type Parameters } from "@fornix/extensions";
import { readInOrder } from "@fornix/images/sources";
import { reserving } from "./extension-step.js";
import type { StepDefinition } from "./step.js";

export const hostStep = (step: Loaded<"junifer preprocessor">): StepDefinition<Parameters> => ({
  ...buildHosted(step),
  dataTypes: step.dataTypes,
  inspect: step.inspect,
  async apply(image, parameters, context) {
    const result = await step.apply(image, parameters, {
      ...context,
      reserve: reserving(context),
      async pass(each, voxels, take) {
        for await (const frame of readInOrder(each, voxels, "series", context.bufferLimits))
          take(frame, frame.firstVoxel);
      },
    });
    const { volumes, keptVolumes } = result.header;
    context.report(volumes < image.header.volumes ? { kept_volumes: keptVolumes } : {});
    return result;
  },
});
