import { decodeNumbers, type ModelReport } from "@fornix/contracts";
import type { DesignView } from "./model.js";
import { toRaster } from "./raster.js";

/** A row for each regressor, scaled to a largest size of 1. Only volumes are merged to fit `cells`, so rows keep their names. */
export function designView({ marker, regressors, design, degreesOfFreedom }: ModelReport, cells: number): DesignView {
  const stored = decodeNumbers(Float64Array, design?.values ?? new Uint8Array());
  const height = regressors.length;
  const volumes = stored.length / height;
  const step = Math.max(1, Math.ceil(volumes / Math.max(1, Math.floor(cells / height))));
  const width = Math.ceil(volumes / step);
  const values = new Float64Array(width * height);
  for (let row = 0; row < height; row++) {
    const own = values.subarray(row * width, (row + 1) * width);
    // A cell takes its largest value, so that a spike stays whole.
    for (let t = 0; t < volumes; t++) {
      const [value, cell] = [stored[t * height + row], Math.floor(t / step)];
      if (Math.abs(value) > Math.abs(own[cell])) own[cell] = value;
    }
    const largest = own.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
    own.forEach((value, cell) => (own[cell] = value / largest));
  }
  return {
    marker,
    regressors,
    volumes,
    step,
    degreesOfFreedom,
    values: toRaster({ width, height, values }, [-1, 1], 1),
  };
}
