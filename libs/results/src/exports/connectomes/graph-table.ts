/** A measure of each region of a stored matrix, as junifer's `read_transform` gives some. */
import { elementName } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import {
  type Caution,
  followsRows,
  hasThresholds,
  isSymmetric,
  type Measure,
  measureNodes,
  needsSymmetry,
  usesPaths,
} from "@fornix/numerics/graphs";
import type { Notices } from "../notices.js";
import type { StoredTable } from "../store.js";
import type { Table } from "../table.js";
import { checkMatrices, checkOwnRegions, matrixLabels, readMatrices } from "./matrices.js";
import { assignNetworks } from "./networks.js";
import { CAUTIONS, type Transform } from "./request.js";

const NEGATIVE_REMEDY = "--negative zero or --negative abs";

export function graphTable(stored: StoredTable, measure: Measure, transform: Transform, notices: Notices): Table {
  const { feature, axes } = stored;
  const { nanPolicy = "bypass", zeroDiagonal, thresholds } = transform;
  const [rows, columns] = [axes.rows.length, axes.columns.length];
  checkMatrices(stored, measure);
  if (rows !== columns && (needsSymmetry(measure) || nanPolicy === "drop_symmetric" || zeroDiagonal)) {
    throw badRequest(
      `${feature.name} is ${rows} x ${columns}, so it has only degree and strength, without drop_symmetric or a zero diagonal.`,
    );
  }
  if (followsRows(measure)) checkOwnRegions(stored, measure);
  if (hasThresholds(thresholds)) checkOwnRegions(stored, "Each of --negative, --density and --binary");
  const networks =
    measure === "participation" ? assignNetworks(stored, transform.networks, notices).members : undefined;
  return {
    ...stored,
    labels: matrixLabels(stored),
    columns: axes.columns,
    async *rows() {
      for await (const { element, labels, weights } of readMatrices(stored)) {
        const subject = `${feature.name} of ${elementName(element)}`;
        const note = (message: string): void => notices.about(element, message);
        const caution = (kind: Caution | "negative weight"): void => {
          if (kind !== "negative weight") note(CAUTIONS[kind]);
          else if (usesPaths(measure))
            throw badRequest(
              `${measure} takes 1/weight as a length, but ${subject} has negative weights. Add ${NEGATIVE_REMEDY}.`,
            );
          else note(`With negative weights, ${measure} is no share and can lie far below 0 (use ${NEGATIVE_REMEDY})`);
        };
        if (!isSymmetric(weights)) {
          if (needsSymmetry(measure))
            throw badRequest(`${measure} needs a symmetric matrix, but ${subject} is not. Use degree or strength.`);
          const reading = followsRows(measure) ? "follows links from row to column" : "is that of each column";
          note(`The matrix is not symmetric, so ${measure} ${reading}`);
        }
        const values = measureNodes(weights, measure, { ...thresholds, nanPolicy, zeroDiagonal, networks, caution });
        if (!values) {
          note(
            labels.length > stored.keys.length
              ? "Windows were left out for a NaN in the matrix"
              : "Left out for a NaN in the matrix",
          );
          continue;
        }
        if (values.some(Number.isNaN)) note(reasonForGaps(weights.values, values, nanPolicy));
        yield { element, labels, values };
      }
    },
  };
}

function reasonForGaps(cells: Float64Array, values: Float64Array, policy: string): string {
  const offDiagonal = cells.filter((_, at) => at % (values.length + 1) !== 0);
  if (cells.every(Number.isNaN)) return "No values where a whole matrix is NaN, as in a window that lost most volumes";
  if (offDiagonal.every(Number.isFinite) && values.every(Number.isNaN))
    return "No values, as the diagonal is not finite or the largest eigenvalue is repeated";
  return policy === "bypass"
    ? "Values are missing, as the matrix is not finite (the NaN policy drop_symmetric leaves out regions without data)"
    : "Regions were dropped, so the others were measured in a smaller graph";
}
