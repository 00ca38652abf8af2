/** Mean connectivity within and between networks. */
import { badRequest } from "@fornix/errors";
import { applyThresholds, hasThresholds, isSymmetric, networkMeans } from "@fornix/numerics/graphs";
import type { Notices } from "../notices.js";
import type { StoredTable } from "../store.js";
import type { Table } from "../table.js";
import { checkMatrices, checkOwnRegions, matrixLabels, nameTriangle, readMatrices } from "./matrices.js";
import { assignNetworks } from "./networks.js";
import { CAUTIONS, type Transform } from "./request.js";

export function networkTable(
  stored: StoredTable,
  { networks, thresholds, nanPolicy }: Transform,
  notices: Notices,
): Table {
  checkMatrices(stored, "networks");
  checkOwnRegions(stored, "networks");
  if (nanPolicy === "drop_rows" || nanPolicy === "drop_columns" || nanPolicy === "drop_symmetric")
    throw badRequest(`The means of networks leave out each NaN anyway. Remove --nan-policy ${nanPolicy}.`);
  const { names, members } = assignNetworks(stored, networks, notices);
  return {
    ...stored,
    labels: matrixLabels(stored),
    columns: nameTriangle(names),
    async *rows() {
      for await (const { element, labels, weights } of readMatrices(stored)) {
        const note = (message: string): void => notices.about(element, message);
        if (weights.values.some((weight, at) => Number.isNaN(weight) && at % (weights.columns + 1) !== 0)) {
          note(
            nanPolicy === "drop_element"
              ? "Left out for a NaN in the matrix"
              : "The means leave out weights that are NaN",
          );
          if (nanPolicy === "drop_element") continue;
        }
        if (!isSymmetric(weights)) note("The matrix is not symmetric, so each mean is over both directions");
        const links = hasThresholds(thresholds)
          ? applyThresholds(weights, thresholds, (kind) => note(CAUTIONS[kind]))
          : weights;
        yield { element, labels, values: networkMeans(links, members) };
      }
    },
  };
}
