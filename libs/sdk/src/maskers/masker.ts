/** What all maskers do alike: smooth, extract, then clean, in nilearn's order. */
import { badInput, badRequest, counted } from "@fornix/errors";
import { affineOf } from "@fornix/extensions";
import {
  type ArrayView,
  type Grid,
  type NdArray,
  requireVolume,
  type Selection,
  tableView,
  voxelCount,
  voxelView,
} from "@fornix/images";
import { type Image as Stream, smoothed } from "@fornix/images/sources";
import { allocate, type Image } from "../images.js";
import type { MaskerSource } from "./sources.js";
import { checkedOptions } from "../options.js";
import { planTiming, type Timing, type TransformOptions, transformOptions } from "./cleaning.js";
import { type NumberTable, toNumberTable } from "./numbers.js";
import type { Settings } from "./settings.js";
import { openStream, BUFFER_LIMITS } from "./stream.js";

export interface Masker {
  /** One for each signal, once fitted. */
  readonly names: readonly string[];
  /** Reads the regions, and fixes the grid of `inverseTransform`: this image's, or else the regions' own. */
  fit(image?: MaskerSource): Promise<Masker>;
  /** Volumes by signals. A file is streamed. */
  transform(image: MaskerSource, options?: TransformOptions): Promise<NdArray>;
  fitTransform(image: MaskerSource, options?: TransformOptions): Promise<NdArray>;
  /** An image with these signals, and 0 outside the regions: 3D for one list of values, 4D for volumes by signals. */
  inverseTransform(signals: NumberTable): Promise<Image>;
}

/** Turns one value per signal into one per voxel. */
export interface Painter {
  readonly grid: Grid;
  readonly voxels: Selection;
  paint(signals: Float64Array): ArrayLike<number>;
}

/** What sets one kind of masker apart, once it has its regions. */
export interface Fitted {
  readonly signals: number;
  names(): readonly string[];
  /** Kept volumes by signals, cleaned. */
  extract(image: Stream, timing: Timing): Promise<Float32Array | Float64Array>;
  painter(): Promise<Painter>;
}

export function createMasker(settings: Settings, fit: (image: Stream | undefined) => Promise<Fitted>): Masker {
  let latest: Fitted | undefined;

  function fitted(): Fitted {
    if (!latest) throw badRequest("This masker is not fitted. Await its `fit` first, or use `fitTransform`.");
    return latest;
  }

  async function fitTo(source: MaskerSource | undefined): Promise<Fitted> {
    return (latest = await fit(source === undefined ? undefined : await openStream(source, settings)));
  }

  async function transform(by: Fitted, source: MaskerSource, options: TransformOptions = {}): Promise<NdArray> {
    const checked = checkedOptions("transform", transformOptions, options);
    const image = await openStream(source, settings);
    const timing = planTiming(image.header, settings, checked);
    const { smoothingFwhm } = settings;
    const values = await by.extract(smoothingFwhm ? smoothed(image, smoothingFwhm, BUFFER_LIMITS) : image, timing);
    return tableView(values, [timing.kept.length, by.signals]);
  }

  const masker: Masker = {
    get names() {
      return fitted().names();
    },
    fit: (source) => fitTo(source).then(() => masker),
    transform: async (source, options) => transform(fitted(), source, options),
    // Calls that overlap each keep their own fit.
    fitTransform: async (source, options) => transform(await fitTo(source), source, options),
    inverseTransform: async (signals) => invert(fitted(), toNumberTable(signals, "The signals"), settings),
  };
  return masker;
}

async function invert(fitted: Fitted, table: ArrayView, { repetitionTime }: Settings): Promise<Image> {
  const series = table.shape.length === 2;
  const [volumes, columns] = series ? table.shape : [1, ...table.shape];
  if (columns !== fitted.signals || volumes === 0) {
    throw badInput(
      `This masker has ${counted(fitted.signals, "signal")}, but the shape given is [${table.shape.join(", ")}]. ` +
        "Give one value for each, or a row of them for each volume.",
    );
  }
  const painter = await fitted.painter();
  const { grid, voxels } = painter;
  requireVolume({ file: "the fitted image", grid }, "`inverseTransform`");
  const values = allocate(Float32Array, grid, volumes, "The image");
  const row = new Float64Array(columns);
  for (let t = 0; t < volumes; t++) {
    for (let s = 0; s < columns; s++) row[s] = series ? table.get(t, s) : table.get(s);
    const [painted, offset] = [painter.paint(row), t * voxelCount(grid)];
    for (let v = 0; v < voxels.length; v++) values[offset + voxels[v]] = painted[v];
  }
  if (!series) return { data: voxelView(values, grid.shape), affine: affineOf(grid) };
  return { data: voxelView(values, [...grid.shape, volumes]), affine: affineOf(grid), repetitionTime };
}
