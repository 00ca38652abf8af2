/** Task models: their designs, and their results in regions. */
import type { DesignView, ResponseFeature, ResponseTable } from "../src/report/model.js";
import { brief, type Content, counted, folded, h, table } from "./dom.js";
import { figure } from "./figure.js";
import { coarseness, diverging, limitOf, matrix } from "./matrix.js";

export function designFigure({ marker, regressors, volumes, step, degreesOfFreedom, values }: DesignView): Content {
  const columns = Array.from({ length: values.width }, (_, cell) =>
    step > 1 ? `volumes ${cell * step} to ${Math.min(volumes, (cell + 1) * step) - 1}` : `volume ${cell}`,
  );
  const labels = { name: `Design of ${marker}`, rows: regressors, columns, networks: [] };
  const axes = { rows: "Regressor", columns: step > 1 ? `Kept volumes, in steps of ${step}` : "Kept volume" };
  return [
    figure(
      labels.name,
      (width) => matrix(values, labels, diverging(1, "Share of the regressor's largest value"), width, axes),
      `${counted(regressors.length, "regressor")} over ${counted(volumes, "volume")} leave ${counted(degreesOfFreedom, "degree")} of freedom.`,
      step > 1 && ` To keep the report small, each cell is the largest of ${step} volumes.`,
    ),
    folded(
      "The regressors' names",
      h(
        "ol",
        { start: 0 },
        regressors.map((name) => h("li", {}, name)),
      ),
    ),
  ];
}

function responseFigure(
  feature: ResponseFeature,
  { rows, values }: ResponseTable,
  title: string,
  rowAxis: string,
  limit: number,
): HTMLElement {
  const { name, columns, quantity } = feature;
  const axes = { rows: rowAxis, columns: "Region, in the stored order" };
  return figure(
    title,
    (width) => matrix(values, { name, rows, columns, networks: [] }, diverging(limit, quantity), width, axes),
    `A row for each ${rowAxis.toLowerCase()}. Grey is no value.`,
    coarseness(values),
  );
}

export function cohortResponses(feature: ResponseFeature): Content {
  const { name, elements, byTrial, mean, strongest } = feature;
  const rowAxis = byTrial ? "Trial type" : "Contrast";
  return [
    h("h3", {}, name),
    responseFigure(feature, mean, `Mean of ${counted(elements, "element")}`, rowAxis, limitOf(mean.values)),
    table(
      "Where the mean is largest in size",
      [rowAxis, "Regions"],
      mean.rows.map((row, i) => [
        row,
        strongest[i].map(({ region, value }) => `${region} (${brief(value)})`).join(", "),
      ]),
      2,
    ),
  ];
}

export const elementResponses = (feature: ResponseFeature, own: ResponseTable): Content =>
  responseFigure(feature, own, feature.name, feature.byTrial ? "Trial" : "Contrast", limitOf(own.values));
