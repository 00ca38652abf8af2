import * as Plot from "@observablehq/plot";
import type { Cohort, ElementRow, MapViews, Measure, RegionCoverage, VectorFeature } from "../src/report/model.js";
import { comparisonView } from "./comparison.js";
import { connectome } from "./connectome.js";
import { brief, caution, type Content, counted, fixed, folded, h, note, section, sideBySide, table } from "./dom.js";
import { elementsTable, measuresIn } from "./elements-table.js";
import { COLOURS, figure, histogram, plot, ticksUpTo, wholeTicks } from "./figure.js";
import { mapsView } from "./maps.js";
import { branchLabel, isFlagged, MEASURE_LABELS, shown } from "./measures.js";
import { cohortResponses } from "./models.js";

const LISTED_REGIONS = 10;

/** One branch's elements at a time. */
function elementsView({ elements, branches }: Cohort): Content {
  const panels = branches.map((branch, i) => {
    const rows = elements.filter((row) => row.branch === branch);
    const spreads = measuresIn(rows).map((measure) => spread(rows, measure));
    return h(
      "div",
      { hidden: i > 0 },
      h("div", { className: "figures small" }, spreads),
      elementsTable(elements, branch),
    );
  });
  const choice = h(
    "select",
    { id: "branch", onchange: () => panels.forEach((panel, i) => (panel.hidden = i !== choice.selectedIndex)) },
    branches.map((branch) => h("option", { value: branch }, branchLabel(branch))),
  );
  return [branches.some(Boolean) && h("div", { className: "controls" }, h("label", {}, "Branch ", choice)), panels];
}

export function showBranch(branch: string): void {
  const choice = document.querySelector<HTMLSelectElement>("select#branch");
  if (choice) Object.assign(choice, { value: branch }).dispatchEvent(new Event("change"));
}

/** `means` are those of each image feature. */
export function cohortView(cohort: Cohort, means: readonly MapViews[]): HTMLElement {
  const { images, responses } = cohort;
  const { elements, branches, comparison, coverage, matrices, vectors, features, methods, provenance } = cohort;
  const count = (test: (row: ElementRow) => boolean): number =>
    new Set(elements.filter(test).map(({ element }) => element)).size;
  const [total, excluded] = [count(() => true), count(({ exclusion }) => exclusion !== undefined)];
  const anywhere = branches.length > 1 ? " on any branch" : "";
  const sections = [
    comparison && section("branches", "Branches", comparisonView(comparison, total)),
    section("elements", "Elements", elementsView(cohort)),
    coverage.length > 0 && section("coverage", "Coverage", coverage.map(coverageOf)),
    matrices.length > 0 && section("connectomes", "Connectomes", matrices.map(connectome)),
    images.length > 0 &&
      section(
        "maps",
        "Maps",
        images.map((feature, number) => mapsView(feature, means[number], "cohort")),
      ),
    responses.length > 0 &&
      section(
        "responses",
        "Task responses",
        responses.map(cohortResponses),
        note("Each run's design is on its element's page."),
      ),
    vectors.length > 0 && section("distributions", "Distributions", vectors.map(distribution)),
    methods &&
      section(
        "methods",
        "Methods",
        h("p", { className: "prose" }, methods.paragraph),
        h(
          "ul",
          { className: "note" },
          methods.references.map((text) => h("li", {}, text)),
        ),
      ),
    section(
      "provenance",
      "Provenance",
      features.length > 0 &&
        table(
          "Features",
          ["Name", "Kind", "Id", "Elements"],
          features.map(({ name, kind, id, elements }) => [name, kind, h("code", {}, id), String(elements)]),
          3,
        ),
      provenance.map(recorded),
      note("Each element's own inputs and steps are on its page."),
    ),
  ].filter((each) => each instanceof HTMLElement);
  const tile = (label: string, count: number, kind = ""): HTMLElement =>
    h("div", { className: count > 0 ? kind : "" }, h("dt", {}, label), h("dd", {}, count.toLocaleString("en")));
  return h(
    "div",
    {},
    cohort.warnings.map((text) => caution(text)),
    h(
      "dl",
      { className: "tiles" },
      tile("Elements", total),
      tile(
        `Failed${anywhere}`,
        count(({ failure }) => failure !== undefined),
        "failed",
      ),
      excluded > 0 && tile(`Excluded${anywhere}`, excluded),
      tile(`Flagged${anywhere}`, count(isFlagged), "flagged"),
      tile("Features", features.length),
    ),
    h(
      "nav",
      { ariaLabel: "Sections" },
      sections.map(({ id, firstChild }) => h("a", { href: `#${id}` }, firstChild?.textContent ?? id)),
    ),
    sections,
  );
}

/** A block of provenance, folded under its first line. */
export function recorded(text: string): HTMLElement {
  const [title, ...lines] = text.split("\n");
  return folded(title, h("pre", {}, lines.join("\n")));
}

const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/** A dot for each element. They are spread out upwards only so that they do not hide each other. */
function spread(elements: readonly ElementRow[], measure: Measure): HTMLElement {
  const label = measure === "kept" ? "Volumes kept (%)" : MEASURE_LABELS[measure].label;
  const rows = elements.filter(({ measures }) => measures[measure] !== undefined);
  const values = rows.map(({ measures }) => measures[measure] ?? NaN);
  const percentage = label.endsWith("(%)");
  const domain = percentage
    ? [values.reduce((a, b) => Math.min(a, b), 90), 100]
    : [0, values.reduce((a, b) => Math.max(a, b)) || 1];
  return figure(label, (width) =>
    plot(`${label} of each element`, {
      width,
      height: 84,
      marginTop: 8,
      marginBottom: 24,
      marginLeft: 14,
      marginRight: 14,
      x: { label: null, domain, nice: 4, ticks: 3, grid: true },
      y: { axis: null, domain: [-0.1, 1.1] },
      symbol: { type: "identity" },
      marks: [
        Plot.dot(rows, {
          x: values,
          y: (_, i) => (0.5 + i * GOLDEN_RATIO) % 1,
          r: rows.length > 200 ? 2 : 3.5,
          fill: (row: ElementRow) => (row.flags[measure] ? COLOURS.alert : COLOURS.main),
          fillOpacity: 0.75,
          symbol: (row: ElementRow) => (row.flags[measure] ? "triangle" : "circle"),
          title: (row: ElementRow) => `${row.name}: ${shown(row, measure)}`,
        }),
      ],
    }),
  );
}

const regionAxis = (count: number, label: string, width: number): Plot.ScaleOptions => ({
  label,
  domain: [0.5, count + 0.5],
  labelAnchor: "center",
  labelArrow: false,
  ticks: Math.min(count, width / 80),
  tickFormat: wholeTicks,
});

function coverageOf({ branches, regions, names, mean, least, poor }: RegionCoverage): Content {
  const all = [...names.keys()];
  const worst = all.filter((i) => least[i] < 100).sort((a, b) => mean[a] - mean[b]);
  const bar = { x1: (i: number) => i + 0.55, x2: (i: number) => i + 1.45 };
  const title = (i: number): string => `${names[i]}: mean ${fixed(mean[i], 1)}%, lowest ${fixed(least[i], 1)}%`;
  const draw = (width: number): Element =>
    plot(`Coverage of each region of ${regions}`, {
      width,
      height: 260,
      x: regionAxis(names.length, "Region, in the atlas's order", width),
      y: { label: "Coverage (%)", domain: [0, 100], grid: true, labelArrow: false, ticks: 5 },
      marks: [
        Plot.rectY(all, { ...bar, y: mean, fill: COLOURS.light, title }),
        Plot.dot(worst, { x: (i) => i + 1, y: (i) => least[i], r: 2, fill: "black", title }),
      ],
    });
  return [
    h("h3", {}, regions, branches.some(Boolean) && `, on ${branches.map(branchLabel).join(", ")}`),
    worst.length === 0
      ? note(
          `All ${counted(names.length, "region")} are whole in every element. Voxels count as missing only if they are outside the marker's own `,
          h("code", {}, "masks"),
          ", or not finite.",
        )
      : sideBySide(
          figure(
            "Each region's share of usable voxels",
            draw,
            "Bars are the mean over the elements, and dots the lowest.",
          ),
          table(
            "The least covered regions",
            ["Region", "Mean (%)", "Lowest (%)", "Elements below 50%"],
            worst
              .slice(0, LISTED_REGIONS)
              .map((i) => [names[i], fixed(mean[i], 1), fixed(least[i], 1), String(poor[i])]),
          ),
        ),
  ];
}

function distribution(feature: VectorFeature): Content {
  const { name, columns, spread, quantity, elements, sampled, missing } = feature;
  if (feature.histogram.length === 0) return [h("h3", {}, name), note("All its values are missing.")];
  const present = [...columns.keys()].filter((i) => spread[i].length > 0);
  const x = (i: number): number => i + 1;
  const at = (which: number) => (i: number) => spread[i][which];
  const title = (i: number): string =>
    `${columns[i]}: median ${brief(spread[i][2])}, from ${brief(spread[i][0])} to ${brief(spread[i][4])}`;
  const tickFormat = ticksUpTo(feature.histogram.flatMap(({ from, to }) => [from, to]));
  function byColumn(width: number): Element {
    const strokeWidth = Math.max(1, Math.min(12, (0.7 * (width - 70)) / columns.length));
    return plot(`${name} by column`, {
      width,
      height: 240,
      marginLeft: 68,
      x: regionAxis(columns.length, "Column, in the stored order", width),
      y: { label: quantity, grid: true, labelArrow: false, ticks: 5, nice: true, tickFormat },
      marks: [
        Plot.ruleX(present, { x, y1: at(0), y2: at(4), stroke: COLOURS.missing, title }),
        Plot.ruleX(present, { x, y1: at(1), y2: at(3), stroke: COLOURS.light, strokeWidth, title }),
        Plot.dot(present, { x, y: at(2), r: Math.min(2.5, 0.6 + strokeWidth / 3), fill: "black", title }),
      ],
    });
  }
  return [
    h("h3", {}, name),
    sideBySide(
      figure(
        "All values",
        (width) => histogram(feature.histogram, quantity, "Values", width),
        `${sampled < elements ? `${sampled} of ` : ""}${counted(elements, "element")} by ${counted(columns.length, "column")}; ${missing} missing.`,
      ),
      figure("By column", byColumn, "The median, the middle half and the range over the elements."),
    ),
  ];
}
