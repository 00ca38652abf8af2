/** Runs a model's fit on the series of regions or of voxels, in the element's shared read. */
import { badInput, counted, listSome } from "@fornix/errors";
import type { Header } from "@fornix/images";
import type { SeriesBatch } from "@fornix/kernels";
import type { Fitted } from "@fornix/numerics/models";
import { isEmpty } from "@fornix/numerics/statistics";
import { type BuiltInMeasureInput, byRegion, type VoxelInput } from "../built-in-parts.js";
import type { SparseImage } from "../voxels/sparse-image.js";

export interface Fit<Name extends string> {
  /** How many estimates each output has for a series. */
  readonly counts: Readonly<Record<Name, number>>;
  readonly apply: (batch: SeriesBatch) => Fitted<Name>;
}

/** An estimate of memory reads no tables, and so has no design. This stands in, and is never applied. */
export const sizedFit = <Name extends string>(counts: Fit<Name>["counts"]): Fit<Name> => ({
  counts,
  apply() {
    throw new Error("An estimate fits nothing.");
  },
});

const NO_BASELINE = "a mean that is not above the standard deviation, so `scale` cannot give per cent of it";

const noBaseline = ({ file }: Header): Error =>
  badInput(
    `All series of ${file} have ${NO_BASELINE}. If the data were centred or standardised, set \`scale: false\`.`,
  );

/** Gives each output as estimates by regions. */
export async function fitRegions<Name extends string>(
  { apply }: Fit<Name>,
  { regions, placed, warn }: BuiltInMeasureInput,
): Promise<Fitted<Name>["values"]> {
  const series = byRegion(await regions.series());
  const { values, unscalable } = apply(series);
  if (unscalable.length > 0) {
    if (unscalable.length === series.filter((each) => !isEmpty(each)).length) throw noBaseline(placed.header);
    const names = listSome(unscalable.map((region) => regions.names[region]));
    warn(`These regions have ${NO_BASELINE}, and are NaN: ${names}. To keep them, set \`scale: false\`.`);
  }
  return values;
}

/** Gives each output as an image, with a map for each estimate. */
export async function fitVoxels<Name extends string>(
  { counts, apply }: Fit<Name>,
  { engine, placed, warn }: VoxelInput,
): Promise<Record<Name, SparseImage>> {
  let [fitted, unscalable] = [0, 0];
  const [images] = await engine.read(
    placed.maps(counts, (block) => {
      const found = apply(block);
      fitted += block.voxels;
      unscalable += found.unscalable.length;
      return found.values;
    }),
  );
  if (unscalable === fitted) throw noBaseline(placed.header);
  if (unscalable > 0) {
    warn(
      `The model is NaN in ${counted(unscalable, "voxel")} of ${fitted}, with ${NO_BASELINE}. ` +
        "Outside the brain that is usual: leave those out with `masks`. To keep them, set `scale: false`.",
    );
  }
  return images;
}
