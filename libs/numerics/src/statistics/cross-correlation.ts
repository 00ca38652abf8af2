import { crossProducts } from "@fornix/kernels";
import { correlationOf } from "./covariance.js";
import { kendallTau } from "./kendall.js";
import { averageRanks, rank } from "./ranks.js";
import { requireVolumes, type SeriesSet, standardized, varies, volumeCount } from "./series.js";

export type CorrelationMethod = "pearson" | "spearman" | "kendall";

/** The correlation of every row series with every column series, row-major. NaN for an empty or constant one. */
export function crossCorrelation(rows: SeriesSet, columns: SeriesSet, method: CorrelationMethod): Float64Array {
  const volumes = volumeCount([...rows, ...columns]);
  requireVolumes("A correlation", 3, volumes);
  if (method === "kendall") return kendallMatrix(rows, columns);
  const zScores = (x: Float64Array): Float64Array =>
    varies(x) ? standardized(method === "spearman" ? averageRanks(x) : x) : new Float64Array(volumes).fill(NaN);
  return crossProducts(rows.map(zScores), columns.map(zScores)).map((sum) => correlationOf(sum, volumes, volumes));
}

function kendallMatrix(rows: SeriesSet, columns: SeriesSet): Float64Array {
  const [rowRankings, columnRankings] = [rows, columns].map((set) => set.map((x) => (varies(x) ? rank(x) : undefined)));
  return Float64Array.from(rowRankings.flatMap((x) => columnRankings.map((y) => (x && y ? kendallTau(x, y) : NaN))));
}
