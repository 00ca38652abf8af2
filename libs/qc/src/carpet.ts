import type { Carpet } from "@fornix/contracts";
import { compress, expand } from "./levels.js";

const [MAX_ROWS, MAX_COLUMNS] = [128, 256];
const [ZERO, LEVELS_PER_SD] = [128, 32];

/** All NaN if it is constant. */
function standardised(series: Float64Array): Float64Array {
  let [sum, squares] = [0, 0];
  for (let t = 0; t < series.length; t++) sum += series[t] - series[0];
  const mean = series[0] + sum / series.length;
  for (let t = 0; t < series.length; t++) squares += (series[t] - mean) ** 2;
  const sd = Math.sqrt(squares / series.length);
  const scores = new Float64Array(series.length);
  for (let t = 0; t < series.length; t++) scores[t] = (series[t] - mean) / sd;
  return scores;
}

/** `kept` has the number in the file of each of the series' volumes, so that censored ones leave a gap. */
export function buildCarpet(series: readonly Float64Array[], kept: readonly number[], volumes: number): Carpet {
  const [rows, columns] = [Math.min(series.length, MAX_ROWS), Math.min(volumes, MAX_COLUMNS)];
  const [sums, counts] = [new Float64Array(rows * columns), new Uint32Array(rows * columns)];
  const columnOf = kept.map((volume) => Math.floor((volume * columns) / volumes));
  for (const [region, values] of series.entries()) {
    const start = Math.floor((region * rows) / series.length) * columns;
    const scores = standardised(values);
    for (let t = 0; t < scores.length; t++) {
      if (!Number.isFinite(scores[t])) continue;
      sums[start + columnOf[t]] += scores[t];
      counts[start + columnOf[t]]++;
    }
  }
  const levels = new Uint8Array(sums.length);
  for (let i = 0; i < levels.length; i++)
    if (counts[i]) levels[i] = Math.max(1, Math.min(255, Math.round(ZERO + (LEVELS_PER_SD * sums[i]) / counts[i])));
  return { regions: series.length, volumes, rows, columns, levels: compress(levels) };
}

/** Row by row, with NaN where there is no value. */
export const scoresOf = ({ levels, rows, columns }: Carpet): Float32Array =>
  new Float32Array(expand(levels, rows * columns)).map((level) => (level ? (level - ZERO) / LEVELS_PER_SD : NaN));
