/**
 * Fits a design to many series, by ordinary least squares or with AR(1) noise.
 *
 * Whitening by ρ weights the squared error with (1 + ρ²) I − ρ S − ρ² l lᵀ, where S adds up each volume's neighbours
 * and l picks the last volume. In an orthonormal basis Q of the design that makes QᵀSQ diagonal, the whitened normal
 * equations are a diagonal matrix less one of rank 1. So both fits follow from a series' products with Q and SQ, and no
 * series or design is ever whitened.
 */
import { countSeries, crossProducts, planSeriesSums, type SeriesBatch, type SeriesSums } from "@fornix/kernels";
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { addMultiple, dot } from "../statistics/vectors.js";
import { type Fitted, percentFactor } from "./scaling.js";

export interface GlmOptions {
  /** An orthonormal basis of the design, which includes the constant. */
  readonly basis: readonly Float64Array[];
  /** For each contrast, its least-squares weights. */
  readonly weights: readonly Float64Array[];
  readonly noiseModel: "ols" | "ar1";
  readonly scale: boolean;
}

/** A residual below this share of a series' sum of squares is rounding: the fit is exact. */
const ROUNDING_RESIDUE = 1e-14;
/** ρ is truncated to hundredths, as in nilearn. */
const RHO_BINS = 100;

/** What the whitened normal equations are for one ρ. Their inverse is diag(`inverse`) + `gain` `edge` `edge`ᵀ. */
interface Whitened {
  readonly inverse: Float64Array;
  readonly edge: Float64Array;
  readonly gain: number;
  /** For each contrast, its variance if the noise has a variance of 1. */
  readonly variances: readonly number[];
}

const addNeighbours = (x: Float64Array): Float64Array =>
  x.map((_, t) => (t > 0 ? x[t - 1] : 0) + (t + 1 < x.length ? x[t + 1] : 0));

/** The basis turned so that QᵀSQ is diagonal, with that diagonal. */
function diagonalize(basis: readonly Float64Array[]): { vectors: Float64Array[]; eigenvalues: Float64Array } {
  const products = Matrix.from1DArray(basis.length, basis.length, crossProducts(basis, basis.map(addNeighbours)));
  const { eigenvectorMatrix, realEigenvalues } = new EigenvalueDecomposition(products, { assumeSymmetric: true });
  const vectors = basis.map((_, k) => {
    const vector = new Float64Array(basis[0].length);
    basis.forEach((each, j) => addMultiple(vector, eigenvectorMatrix.get(j, k), each));
    return vector;
  });
  return { vectors, eigenvalues: Float64Array.from(realEigenvalues) };
}

export function planGlm(options: GlmOptions): (batch: SeriesBatch) => Fitted<"effect" | "variance"> {
  const { weights, scale } = options;
  const [rank, volumes] = [options.basis.length, options.basis[0].length];
  const whitens = options.noiseModel === "ar1";
  const { vectors, eigenvalues } = diagonalize(options.basis);
  const sumSeries = planSeriesSums(whitens ? [...vectors, ...vectors.map(addNeighbours)] : vectors, volumes);
  const lastRow = Float64Array.from(vectors, (vector) => vector[volumes - 1]);
  const contrasts = weights.map((each) => Float64Array.from(vectors, (vector) => dot(vector, each)));

  const byBin = new Map<number, Whitened>();
  function whiten(bin: number): Whitened {
    const rho = bin / RHO_BINS;
    const inverse = eigenvalues.map((value) => 1 / (1 + rho * rho - rho * value));
    const edge = lastRow.map((value, k) => value * inverse[k]);
    const gain = (rho * rho) / (1 - rho * rho * dot(edge, lastRow));
    const variances = contrasts.map((c) =>
      c.reduce((sum, value, k) => sum + value * value * inverse[k], gain * dot(c, edge) ** 2),
    );
    byBin.set(bin, { inverse, edge, gain, variances });
    return { inverse, edge, gain, variances };
  }

  const [coefficients, gradient] = [new Float64Array(rank), new Float64Array(rank)];

  /** Leaves the series' coefficients in `coefficients`. `squares` is the sum of the squared whitened residuals. */
  function fit({ squares: total, lagged, last, products }: SeriesSums): { squares: number; whitened: Whitened } {
    let squares = total;
    for (let k = 0; k < rank; k++) squares -= (coefficients[k] = products[k]) * products[k];
    if (squares <= ROUNDING_RESIDUE * total) squares = 0;
    if (!whitens || squares === 0) return { squares, whitened: byBin.get(0) ?? whiten(0) };

    let neighbours = 2 * lagged;
    for (let k = 0; k < rank; k++) neighbours += products[k] * (eigenvalues[k] * products[k] - 2 * products[rank + k]);
    const bin = Math.trunc((RHO_BINS * (neighbours / 2 / (volumes - 1))) / (squares / volumes));
    const rho = bin / RHO_BINS;
    const whitened = byBin.get(bin) ?? whiten(bin);
    const { inverse, edge, gain } = whitened;

    // The second fit is of the first one's residuals, and corrects its coefficients.
    const lastResidual = last - dot(lastRow, coefficients);
    for (let k = 0; k < rank; k++)
      gradient[k] = -rho * (products[rank + k] - eigenvalues[k] * products[k] + rho * lastRow[k] * lastResidual);
    const alongEdge = gain * dot(edge, gradient);
    squares = (1 + rho * rho) * squares - rho * neighbours - (rho * lastResidual) ** 2;
    for (let k = 0; k < rank; k++) {
      const change = inverse[k] * gradient[k] + alongEdge * edge[k];
      coefficients[k] += change;
      squares -= change * gradient[k];
    }
    return { squares: Math.max(squares, 0), whitened };
  }

  return (batch) => {
    const count = countSeries(batch);
    const [effect, variance] = [0, 0].map(() => new Float64Array(contrasts.length * count).fill(NaN));
    const unscalable: number[] = [];
    sumSeries(batch, (sums, index) => {
      if (!Number.isFinite(sums.squares)) return;
      const factor = scale ? percentFactor(sums, volumes) : 1;
      if (Number.isNaN(factor)) return void unscalable.push(index);
      const { squares, whitened } = fit(sums);
      const noise = (factor * factor * squares) / (volumes - rank);
      for (let c = 0; c < contrasts.length; c++) {
        effect[c * count + index] = factor * dot(contrasts[c], coefficients);
        variance[c * count + index] = noise * whitened.variances[c];
      }
    });
    return { values: { effect, variance }, unscalable };
  };
}
