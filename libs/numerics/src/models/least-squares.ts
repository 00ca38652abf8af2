/** Least squares by Gram-Schmidt, for designs whose columns may depend on each other. */
import { addMultiple, dot } from "../statistics/vectors.js";

export interface Factorization {
  readonly columns: readonly Float64Array[];
  /** For each column, the unit vector of what it adds to those before it, if anything. */
  readonly units: readonly (Float64Array | undefined)[];
}

/** A column adds nothing if less than this share of its length is left. */
const DEPENDENT = 1e-10;
/** How far weights may miss a contrast, as a share of their length times the column's. */
const MISS = 1e-7;

const norm = (values: Float64Array): number => Math.sqrt(dot(values, values));

/** With `base`, the columns follow its own, which are not worked through again. */
export function factorizeColumns(columns: readonly Float64Array[], base?: Factorization): Factorization {
  const units = [...(base?.units ?? [])];
  for (const column of columns) {
    const rest = column.slice();
    // A second pass restores the orthogonality that a nearly dependent column loses to cancellation.
    for (let pass = 0; pass < 2; pass++) for (const unit of units) if (unit) addMultiple(rest, -dot(rest, unit), unit);
    const length = norm(rest);
    units.push(length > DEPENDENT * norm(column) ? rest.map((value) => value / length) : undefined);
  }
  return { columns: [...(base?.columns ?? []), ...columns], units };
}

/** Orthonormal. Their number is the design's rank. */
export const basisVectors = ({ units }: Factorization): Float64Array[] => units.filter((unit) => unit !== undefined);

/**
 * The weights whose dot product with a series is the least-squares estimate of a contrast, which has a number for each
 * column. Undefined if the design cannot estimate it.
 */
export function solveWeights({ columns, units }: Factorization, contrast: ArrayLike<number>): Float64Array | undefined {
  const weights = new Float64Array(columns[0].length);
  const missed = (j: number): number => contrast[j] - dot(weights, columns[j]);
  units.forEach((unit, j) => unit && addMultiple(weights, missed(j) / dot(unit, columns[j]), unit));
  const allowed = MISS * norm(weights);
  return units.every((unit, j) => unit || Math.abs(missed(j)) <= allowed * norm(columns[j])) ? weights : undefined;
}
