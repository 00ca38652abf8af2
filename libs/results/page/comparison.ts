/** The branches side by side: what each gives up, and how much of motion it leaves in each matrix feature. */
import * as Plot from "@observablehq/plot";
import type { BranchCost, BranchQcFc, Comparison, Freedom, QcFcSummary } from "../src/report/model.js";
import { borrowing, QC_FC, smallCohortCaution } from "./connectome.js";
import { caution, type Content, counted, fixed, h, note, sideBySide, table } from "./dom.js";
import { COLOURS, figure, plot, wholeTicks } from "./figure.js";
import { shortened } from "./matrix.js";

/** Okabe and Ito's, without the yellow. Dashes tell further branches apart. */
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const DARK = "#566070";
const DASHES = ["none", "6 3", "2 2"];

interface Stroke {
  readonly stroke: string;
  readonly strokeDasharray?: string;
}

const strokeAt = (i: number): Stroke => ({
  stroke: PALETTE[i % PALETTE.length],
  strokeDasharray: DASHES[Math.floor(i / PALETTE.length) % DASHES.length],
});

function key(entries: readonly (readonly [string, Stroke])[], strokeWidth: number): HTMLElement {
  const swatch = (stroke: Stroke): Element =>
    plot("Colour", {
      width: 22,
      height: 12,
      ...NO_MARGINS,
      y: { axis: null },
      marks: [Plot.ruleY([0], { ...stroke, strokeWidth })],
    });
  return h(
    "div",
    { className: "key" },
    entries.map(([name, stroke]) => h("span", {}, h("span", { ariaHidden: "true" }, swatch(stroke)), name)),
  );
}

const NO_MARGINS = { marginTop: 0, marginRight: 0, marginBottom: 0, marginLeft: 0 };

interface Bar {
  readonly branch: string;
  /** Stacked in this order. */
  readonly parts: readonly { readonly value: number; readonly fill: string }[];
  readonly label: string;
}

/** A bar for each branch, with its value at the right. `reference` is drawn as a dashed line. */
function barChart(title: string, bars: readonly Bar[], width: number, x: Plot.ScaleOptions, reference = 0): Element {
  const names = bars.map(({ branch }) => branch);
  const parts = bars.flatMap(({ branch, parts }) => parts.map((part) => ({ branch, ...part })));
  return plot(title, {
    width,
    height: 32 + 26 * bars.length,
    marginTop: 4,
    marginBottom: 26,
    marginLeft: 14 + 6.6 * Math.max(...names.map((name) => shortened(name).length)),
    marginRight: 56,
    x: { label: null, grid: true, nice: true, ticks: 4, ...x },
    y: { label: null, domain: names, tickSize: 0, tickFormat: shortened, padding: 0.25 },
    color: { type: "identity" },
    marks: [
      Plot.barX(parts, { x: "value", y: "branch", fill: "fill" }),
      Plot.ruleX([0]),
      Plot.ruleX(reference ? [reference] : [], { strokeDasharray: "3 3" }),
      Plot.text(bars, { y: "branch", text: "label", frameAnchor: "right", dx: 50, fontWeight: 600 }),
    ],
  });
}

const LOSSES = [
  { part: "volumes", label: "Dropped or censored", fill: COLOURS.atlas },
  { part: "regression", label: "Regression", fill: DARK },
  { part: "filter", label: "Filter", fill: COLOURS.missing },
] as const;

const OUTCOMES = [
  { part: "stored", label: "Stored", fill: COLOURS.light },
  { part: "excluded", label: "Excluded", fill: DARK },
  { part: "failed", label: "Failed", fill: COLOURS.alert },
] as const;

const keyOfFills = (parts: readonly { label: string; fill: string }[]): HTMLElement =>
  key(
    parts.map(({ label, fill }) => [label, { stroke: fill }]),
    12,
  );

const lost = (freedom: Freedom | undefined): number | undefined =>
  freedom && freedom.volumes + freedom.regression + freedom.filter;

function costView({ costs, commonElements }: Comparison, elements: number): Content {
  const over =
    commonElements > 0
      ? `the ${counted(commonElements, "element")} that the branches have in common`
      : "each branch's own elements, since they have none in common";
  const absent = ({ stored, excluded, failed }: BranchCost): number => elements - stored - excluded - failed;
  const counts = [
    ...OUTCOMES.map(({ part, label }) => ({ label, count: (cost: BranchCost) => cost[part] })),
    { label: "Not computed", count: absent },
    { label: "Runs left out", count: (cost: BranchCost) => cost.runsLeftOut },
  ].filter(({ count }, i) => i < 2 || costs.some(count));
  const losses = costs.map(({ branch, freedom }) => ({
    branch,
    parts: freedom ? LOSSES.map(({ part, fill }) => ({ value: freedom[part], fill })) : [],
    label: fixed(lost(freedom), 1),
  }));
  const outcomes = costs.map((cost) => ({
    branch: cost.branch,
    parts: OUTCOMES.map(({ part, fill }) => ({ value: cost[part], fill })),
    label: String(cost.excluded),
  }));
  const timed = costs.some(({ freedom }) => freedom);
  return [
    h("h3", {}, "What each branch gives up"),
    sideBySide(
      timed &&
        figure(
          "Degrees of freedom lost",
          (width) => [keyOfFills(LOSSES), barChart("Degrees of freedom lost", losses, width, {})],
          `The mean over ${over}.`,
          costs.some(({ runsLeftOut }) => runsLeftOut > 0) &&
            " A run that was left out counts as neither lost nor left, so compare what is left too.",
        ),
      figure(
        "Elements excluded",
        (width) => [
          keyOfFills(OUTCOMES),
          barChart("Elements excluded", outcomes, width, {
            domain: [0, elements],
            nice: false,
            tickFormat: wholeTicks,
          }),
        ],
        `Of ${counted(elements, "element")}. The table of elements gives each reason.`,
      ),
    ),
    table(
      timed ? `All elements, and mean degrees of freedom (DoF) over ${over}` : "Elements",
      [
        "Branch",
        ...counts.map(({ label }) => label),
        "DoF lost",
        "to volumes",
        "to regression",
        "to the filter",
        "DoF left",
      ],
      costs.map((cost) => [
        cost.branch,
        ...counts.map(({ count }) => String(count(cost))),
        ...[lost(cost.freedom), ...LOSSES.map(({ part }) => cost.freedom?.[part]), cost.freedom?.left].map((value) =>
          fixed(value, 1),
        ),
      ]),
    ),
  ];
}

type Scope = "common" | "own";

const qcFcTable = (caption: string, branches: readonly BranchQcFc[], scope: Scope): HTMLElement =>
  table(
    caption,
    [
      "Branch",
      "Elements",
      "Edges",
      "Median |QC-FC|",
      "By chance",
      "Edges with p < 0.05 (%)",
      "Dependence on distance (ρ)",
    ],
    branches.map(({ branch, [scope]: qcFc }) => [
      branch,
      fixed(qcFc?.elements, 0),
      fixed(qcFc?.edges, 0),
      fixed(qcFc?.medianAbsolute, 3),
      fixed(qcFc?.chance, 3),
      fixed(qcFc?.significant, 1),
      fixed(qcFc?.rho, 3),
    ]),
  );

/** Over the common elements, of which `first` is one branch's summary. */
function qcFcFigures(
  branches: readonly BranchQcFc[],
  first: QcFcSummary,
  strokeOf: (branch: string) => Stroke,
): Content {
  function scores(title: string, score: "medianAbsolute" | "significant" | "rho", reference: number, caption: string) {
    const bars = branches.map(({ branch, common }) => ({
      branch,
      parts: typeof common?.[score] === "number" ? [{ value: common[score], fill: strokeOf(branch).stroke }] : [],
      label: fixed(common?.[score], score === "significant" ? 1 : 3),
    }));
    const reach = Math.max(0.1, ...bars.flatMap(({ parts }) => parts.map(({ value }) => Math.abs(value))));
    const x = score === "rho" ? { domain: [-reach, reach] } : {};
    return figure(title, (width) => barChart(title, bars, width, x, reference), caption);
  }
  const drawn = branches.flatMap(({ branch, common }) => (common ? [{ branch, ...common }] : []));
  const lines =
    (title: string, points: (qcFc: QcFcSummary) => Plot.Data, options: Plot.PlotOptions) => (width: number) => [
      key(
        drawn.map(({ branch }) => [branch, strokeOf(branch)]),
        3,
      ),
      plot(title, {
        ...options,
        width,
        height: 240,
        x: { labelAnchor: "center", labelArrow: false, ticks: width / 80, ...options.x },
        y: { grid: true, nice: true, labelArrow: false, ticks: 5, ...options.y },
        marks: [
          options.marks,
          drawn.map((each) => Plot.line(points(each), { ...strokeOf(each.branch), strokeWidth: 2 })),
        ],
      }),
    ];
  const located = drawn.some(({ trend }) => trend);
  return [
    h(
      "div",
      { className: "figures thirds" },
      scores("Median |QC-FC|", "medianAbsolute", first.chance, "Less is better. The line is what chance gives."),
      scores("Edges with p < 0.05 (%)", "significant", 5, "Less is better. Chance gives 5%."),
      located && scores("Dependence on distance (ρ)", "rho", 0, "Nearer to zero is better."),
    ),
    sideBySide(
      figure(
        "Distribution of QC-FC",
        lines(
          "Distribution of QC-FC in each branch",
          ({ histogram, edges }) => histogram.map(({ from, to, count }) => [(from + to) / 2, (100 * count) / edges]),
          {
            x: { label: QC_FC, domain: [-1, 1] },
            y: { label: "Edges (%)" },
            marks: [Plot.ruleX([0], { strokeDasharray: "3 3" })],
          },
        ),
        "Narrow and centred on zero is better.",
      ),
      located &&
        figure(
          "QC-FC by distance",
          lines("QC-FC by distance in each branch", ({ trend = [] }) => trend, {
            x: { label: "Distance between centroids (mm)" },
            y: { label: QC_FC },
            marks: [Plot.ruleY([0], { strokeDasharray: "3 3" })],
          }),
          "The means of bins of edges. Flat and on zero is better.",
        ),
    ),
  ];
}

function featureView(
  { name, branches }: Comparison["features"][number],
  strokeOf: (branch: string) => Stroke,
): Content {
  const first = branches.find(({ common }) => common)?.common;
  const unequal = branches.some(({ own, common }) => own?.elements !== common?.elements);
  const over = first && `the ${counted(first.elements, "element")} that the branches have in common`;
  return [
    h("h3", {}, `Motion left in ${name}`),
    first
      ? [
          h("p", {}, `QC-FC over ${over}.`),
          smallCohortCaution(first.elements),
          qcFcFigures(branches, first, strokeOf),
          qcFcTable(`Over ${over}`, branches, "common"),
        ]
      : unequal && caution("The branches have too few elements in common for QC-FC over the same elements."),
    unequal && [
      qcFcTable("Over all the elements that each branch has", branches, "own"),
      note(
        "These rows are of different elements. Leaving out those who moved most weakens QC-FC by itself, and fewer elements give a larger median by chance.",
      ),
    ],
    new Set(branches.flatMap(({ common }) => common?.edges ?? [])).size > 1 &&
      note("The branches differ in the edges that have values."),
    branches.map(({ branch, whyNone, displacementFrom }) =>
      whyNone
        ? note(`${branch}: ${whyNone}`)
        : displacementFrom !== undefined && note(`${branch} ${borrowing(displacementFrom)}`),
    ),
  ];
}

export function comparisonView(comparison: Comparison, elements: number): Content {
  const { costs, features, unequalDisplacement } = comparison;
  const strokeOf = (name: string): Stroke => strokeAt(costs.findIndex(({ branch }) => branch === name));
  return [
    h(
      "p",
      { className: "prose" },
      "A good strategy leaves little of motion in the edges, at any distance, and gives up few degrees of freedom and few elements for it.",
    ),
    costView(comparison, elements),
    features.map((feature) => featureView(feature, strokeOf)),
    features.length === 0
      ? note("QC-FC is compared where a marker gives a matrix on two or more branches.")
      : unequalDisplacement > 0 &&
        note(
          `Each branch's QC-FC takes its own mean displacement. For ${counted(unequalDisplacement, "element")} that differs between branches, which filter motion, drop volumes or leave out runs differently.`,
        ),
  ];
}
