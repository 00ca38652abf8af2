/** A measure of each region of a stored matrix: junifer's `read_transform`. */
import { elementName, ResultKind } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import {
  isSymmetric,
  type Measure,
  measureNodes,
  MEASURES,
  NAN_POLICIES,
  needsSymmetry,
} from "@fornix/numerics/graphs";
import { parseChoice } from "./choices.js";
import type { Notices } from "./notices.js";
import type { StoredTable } from "./store.js";
import { type Table, valueOf } from "./table.js";

export interface GraphRequest {
  readonly transform: string;
  readonly nanPolicy?: string;
  readonly zeroDiagonal?: boolean;
}

const JUNIFER_NAMES = new Map<string, Measure>([
  ["bctpy_degrees_und", "degree"],
  ["bctpy_strengths_und", "strength"],
  ["bctpy_clustering_coef_wu", "clustering"],
  ["bctpy_eigenvector_centrality_und", "eigenvector_centrality"],
]);

export function graphTable(stored: StoredTable, request: GraphRequest, notices: Notices): Table {
  const { feature, axes, keys } = stored;
  const measure =
    JUNIFER_NAMES.get(request.transform.toLowerCase()) ?? parseChoice(request.transform, MEASURES, "transform");
  const nanPolicy = parseChoice(request.nanPolicy ?? "bypass", NAN_POLICIES, "NaN policy");
  const { zeroDiagonal } = request;
  const [rows, columns] = [axes.rows.length, axes.columns.length];
  if (axes.kind !== ResultKind.MATRIX)
    throw badRequest(`${measure} needs a whole matrix, but ${feature.name} is not stored as one.`);
  if (rows !== columns && (needsSymmetry(measure) || nanPolicy === "drop_symmetric" || zeroDiagonal)) {
    throw badRequest(
      `${feature.name} is ${rows} x ${columns}, so it has only degree and strength, without drop_symmetric or a zero diagonal.`,
    );
  }
  return {
    ...stored,
    columns: axes.columns,
    async *rows() {
      for await (const { element, values: cells } of stored.arrays()) {
        const weights = { rows, columns, values: cells };
        const note = (message: string): void => notices.about(element, message);
        if (!isSymmetric(weights)) {
          if (needsSymmetry(measure)) {
            throw badRequest(
              `${measure} needs a symmetric matrix, but ${feature.name} of ${elementName(element)} is not. Use degree or strength.`,
            );
          }
          note(`The matrix is not symmetric, so ${measure} is that of each column`);
        }
        const values = measureNodes(weights, measure, { nanPolicy, zeroDiagonal });
        if (!values) {
          note("Left out for a NaN in the matrix");
          continue;
        }
        if (values.some(Number.isNaN)) note(reasonForGaps(cells, values, nanPolicy));
        yield { element, labels: keys.map((key) => valueOf(element, key)), values };
      }
    },
  };
}

function reasonForGaps(cells: Float64Array, values: Float64Array, policy: string): string {
  const offDiagonal = cells.filter((_, at) => at % (values.length + 1) !== 0);
  if (offDiagonal.every(Number.isFinite) && values.every(Number.isNaN))
    return "No values, as the diagonal is not finite or the largest eigenvalue is repeated";
  return policy === "bypass"
    ? "Values are missing, as the matrix is not finite (the NaN policy drop_symmetric leaves out regions without data)"
    : "Regions were dropped, so the others were measured in a smaller graph";
}
