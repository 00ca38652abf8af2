/** A matrix feature over the cohort: its mean, and what motion has to do with it. */
import * as Plot from "@observablehq/plot";
import type { MatrixFeature, QcFc } from "../src/report/model.js";
import { brief, caution, type Content, counted, fixed, h, note, sideBySide, table } from "./dom.js";
import { COLOURS, figure, histogram, plot } from "./figure.js";
import { coarseness, diverging, limitOf, matrix } from "./matrix.js";
import { branchLabel } from "./measures.js";

export const QC_FC = "QC-FC (r with mean FD)";
/** With fewer, chance alone gives correlations beyond 0.44. */
const SMALL_COHORT = 20;

export const smallCohortCaution = (elements: number): Content =>
  elements < SMALL_COHORT &&
  caution(`With only ${elements} elements, QC-FC is mostly chance: large values are to be expected.`);

export const borrowing = (branch: string): string =>
  `has no displacement of its own, and takes that of ${branchLabel(branch)}, for the elements that have it there.`;

export function connectome(feature: MatrixFeature): Content {
  const { name, mean, quantity, networks, qcFc, displacementFrom } = feature;
  return [
    h("h3", {}, name),
    sideBySide(
      figure(
        `Mean of ${counted(feature.elements, "element")}`,
        (width) => matrix(mean, feature, diverging(limitOf(mean), quantity), width),
        `${networks.length > 0 ? "Ordered by network" : "In the stored order"}. Grey is the diagonal, or no value.`,
        coarseness(mean),
      ),
      typeof qcFc !== "string" &&
        figure(
          `QC-FC over ${counted(qcFc.elements, "element")}`,
          (width) => matrix(qcFc.matrix, feature, diverging(1, QC_FC), width),
          "Each edge's correlation, over the elements, with mean framewise displacement.",
          displacementFrom !== undefined && ` This branch ${borrowing(displacementFrom)}`,
        ),
    ),
    typeof qcFc === "string" ? note(qcFc) : motionEffects(qcFc),
  ];
}

function motionEffects(qcFc: QcFc): Content {
  const { elements, edges, medianAbsolute, significant, distance, strongest } = qcFc;
  const bonferroni = 0.05 / edges;
  return [
    smallCohortCaution(elements),
    sideBySide(
      figure(
        "Distribution of QC-FC",
        (width) => histogram(qcFc.histogram, QC_FC, "Edges", width, Plot.ruleX([0], { strokeDasharray: "3 3" })),
        `The median |r| is ${fixed(medianAbsolute, 3)}, and ${fixed(significant, 1)}% of ${counted(edges, "edge")} have p < 0.05. `,
        "If motion has no effect, it is centred on zero, and that share is about 5%.",
      ),
      distance
        ? figure(
            "Dependence on distance",
            (width) => againstDistance(distance, width),
            `Spearman's ρ is ${fixed(distance.rho, 3)}. Motion tends to raise short edges most. The line joins the means of bins`,
            distance.sample.length < edges ? `; the dots are ${distance.sample.length} of the edges.` : ".",
          )
        : note("Distances are unknown for these regions."),
    ),
    table(
      "The edges most tied to motion",
      ["Region", "Region", "QC-FC (r)", "p, uncorrected", "Elements", "Distance (mm)"],
      strongest.map(({ from, to, r, p, elements, distance }) => [
        from,
        to,
        h("span", { className: p < bonferroni ? "outlier" : "" }, fixed(r, 3)),
        p < 1e-12 ? "< 1e-12" : p < 1e-3 ? p.toExponential(1) : brief(p, 2),
        String(elements),
        fixed(distance, 0),
      ]),
      2,
    ),
    note("▲ marks p < 0.05 after Bonferroni's correction for all edges."),
  ];
}

function againstDistance({ sample, trend }: NonNullable<QcFc["distance"]>, width: number): Element {
  return plot("QC-FC against the distance between regions", {
    width,
    height: 240,
    x: { label: "Distance between centroids (mm)", labelAnchor: "center", labelArrow: false },
    y: { label: QC_FC, domain: [-1, 1], grid: true, labelArrow: false, ticks: 5 },
    marks: [
      Plot.dot(sample, { r: 1.7, fill: COLOURS.main, fillOpacity: 0.3 }),
      Plot.ruleY([0], { strokeDasharray: "3 3" }),
      Plot.line(trend, { stroke: COLOURS.alert, strokeWidth: 2.5 }),
    ],
  });
}
