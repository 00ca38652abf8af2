import { type CarpetView, type Cohort, type ElementDetail, MEASURES } from "../src/report/model.js";
import type { Raster } from "../src/report/raster.js";
import { recorded } from "./cohort-view.js";
import { h, note, section, sideBySide, unpack } from "./dom.js";
import { figure } from "./figure.js";
import { coarseness, diverging, limitOf, matrix } from "./matrix.js";
import { MEASURE_LABELS, outcomeOf, shown } from "./measures.js";
import { alignment } from "./planes.js";
import { carpetFigure, motionFigure } from "./series.js";

export async function elementView({ elements, matrices }: Cohort, index: number): Promise<HTMLElement> {
  const row = elements[index];
  const [detail, storedCarpet, rasters] = await Promise.all([
    unpack<ElementDetail>(`element-${index}`),
    unpack<CarpetView>(`carpet-${index}`),
    Promise.all(matrices.map((_, number) => unpack<Raster>(`matrix-${number}-${index}`))),
  ]);
  const { images = [], carpets = [], provenance = [], motion, repetitionTime } = detail ?? {};
  const overTime = [
    ...(detail && motion ? [motionFigure(motion, detail)] : []),
    ...carpets.map((carpet) => carpetFigure(carpet, repetitionTime)),
    // Censored volumes leave no gap in a stored series, so its rows tell no time.
    ...(storedCarpet ? [carpetFigure(storedCarpet, undefined)] : []),
  ];
  const own = matrices.flatMap((feature, number) => {
    const raster = rasters[number];
    if (!raster) return [];
    const color = diverging(limitOf(raster), feature.quantity);
    return figure(
      feature.name,
      (width) => matrix(raster, feature, color, width),
      "Grey is the diagonal, or no value.",
      coarseness(raster),
    );
  });
  const neighbour = (step: number, label: string): HTMLElement | undefined =>
    elements[index + step] &&
    h("a", { href: `#element=${index + step}`, id: label.toLowerCase() }, `${label}: ${elements[index + step].name}`);
  const measures = MEASURES.filter((measure) => row.measures[measure] !== undefined);
  return h(
    "div",
    {},
    h(
      "nav",
      { ariaLabel: "Elements" },
      h("a", { href: "#elements" }, "All elements"),
      neighbour(-1, "Previous"),
      neighbour(1, "Next"),
    ),
    h(
      "h2",
      { tabIndex: -1, className: "name" },
      row.name,
      " ",
      h("span", { className: `badge ${outcomeOf(row).toLowerCase()}` }, outcomeOf(row)),
    ),
    [row.failure, ...Object.values(row.flags)].map((text) => text && h("p", { className: "caution" }, text)),
    row.failure !== undefined && row.hasResults && note("What follows is of the results that an earlier run stored."),
    row.warnings.map((text) => note(`Warning: ${text}`)),
    h(
      "dl",
      { className: "tiles" },
      measures.map((measure) =>
        h(
          "div",
          { className: row.flags[measure] ? "flagged" : "" },
          h("dt", {}, MEASURE_LABELS[measure].label),
          h("dd", {}, shown(row, measure)),
        ),
      ),
    ),
    images.length > 0
      ? section("alignment", "Alignment", images.map(alignment))
      : row.hasResults && note("The store has no picture of this element."),
    overTime.length > 0 && section("time", "Over time", overTime),
    own.length > 0 && section("matrices", "Connectivity", sideBySide(own)),
    section("inputs", "Provenance", provenance.map(recorded)),
  );
}
