/** Makes the marker `<kind>Voxels` of a measure. It has the measure's parameters, cautions and wording. */
import { describeMasks, orNull } from "@fornix/components";
import type { Parameters } from "@fornix/extensions";
import { type MaskItem, maskNeeds, masks } from "@fornix/regions";
import * as z from "zod";
import type { BuiltInInput, BuiltInMarker, BuiltInMeasure, OverVoxels, VoxelInput } from "../built-in-parts.js";
import { zScoreMaps } from "./sparse-image.js";
import { placeVoxels } from "./voxels.js";

const zscore = orNull(z.boolean()).describe("Whether each map is z-scored over the voxels that have a value.");

const masksIn = (parameters: Parameters): MaskItem[] | null => parameters.masks as MaskItem[] | null;

export function overVoxels(measure: BuiltInMeasure, own: OverVoxels): BuiltInMarker {
  const { kind, summary = "A measure of", parameters: schema = z.strictObject({}), outputs, wording } = measure;
  const { ownJoin } = own;
  const place = async (input: BuiltInInput, parameters: Parameters): Promise<VoxelInput> => ({
    ...input,
    placed: await placeVoxels(masksIn(parameters), input.engine),
  });
  return {
    ...measure,
    kind: `${kind}Voxels`,
    summary: summary.endsWith(".") ? summary : `${summary.replace(/the voxels of$/, "").trim()} each voxel, as images.`,
    parameters: schema.safeExtend({ masks, ...(own.zscore && { zscore }) }),
    cautions: own.cautions ?? measure.cautions,
    needs: (parameters, dataType) => [
      ...(measure.needs?.(parameters, dataType) ?? []),
      ...maskNeeds(masksIn(parameters), dataType),
    ],
    outputs(parameters, dataType) {
      const kinds = typeof outputs === "function" ? outputs(parameters, dataType) : outputs;
      return Object.fromEntries(Object.entries(kinds).map(([name, given]) => [name, given && "image"]));
    },
    wording:
      wording &&
      ((parameters, citing) => ({
        ...wording(parameters, citing),
        ...(parameters.zscore === true && { quantity: "z" }),
      })),
    describeRegions: (parameters) =>
      ` for each voxel${describeMasks(parameters)}${parameters.zscore ? ", and each map was z-scored over its voxels" : ""}`,
    async compute(input, parameters) {
      const computed = await own.compute(await place(input, parameters), parameters);
      if (!parameters.zscore) return computed;
      return Object.fromEntries(
        Object.entries(computed).map(([name, output]) => [name, { ...output, image: zScoreMaps(output.image) }]),
      );
    },
    ownJoin: ownJoin && {
      ...ownJoin,
      computeRun: async (input, parameters) => ownJoin.computeRun(await place(input, parameters), parameters),
    },
  };
}
