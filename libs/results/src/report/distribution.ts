import type { Bin } from "./model.js";

/** The finite values, ascending. */
export const sortedFinite = (values: Float64Array): Float64Array => values.filter(Number.isFinite).sort();

/** Interpolates between neighbours, as NumPy does. NaN if there are no values. */
export function quantile(sorted: Float64Array, share: number): number {
  const place = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below + (above - below) * (place % 1);
}

const BINS = 40;

export function histogram(values: Float64Array, low: number, high: number): Bin[] {
  const width = (high - low || Math.abs(low) || 1) / BINS;
  const counts = new Uint32Array(BINS);
  for (const value of values) counts[Math.max(0, Math.min(BINS - 1, Math.floor((value - low) / width)))]++;
  return Array.from(counts, (count, i) => ({ from: low + i * width, to: low + (i + 1) * width, count }));
}

/** Keeps the file small. */
export const rounded = (value: number, digits = 5): number => Number(value.toPrecision(digits));
