/** An image feature: one of its maps at a time, over the anatomy or on the cortex. */
import * as Plot from "@observablehq/plot";
import type { ImageFeature, MapScale, MapView, MapViews, PanelView } from "../src/report/model.js";
import { decodeRaster, type Raster } from "../src/report/raster.js";
import { brief, caution, type Content, counted, fill, h, note } from "./dom.js";
import { COLOURS, figure, legend, plot, ticksUpTo } from "./figure.js";

const SIDES = ["left", "right", "top", "bottom"];
/** A map without a sign covers the whole brain, so the anatomy must show through it. */
const OPACITY = { signed: 0.9, unsigned: 0.7 };
const SLIDER_STEPS = 100;

/** Bright at both ends, since the backdrop is dark. */
const colourScale = ({ signed, low, high }: MapScale, label: string): Plot.ScaleOptions => ({
  type: "linear",
  clamp: true,
  label,
  ...(signed
    ? {
        domain: [low, low / 2, 0, high / 2, high],
        range: ["#7ff5ff", "#1f5fff", "#555555", "#f02b00", "#ffee33"],
        interpolate: "rgb",
      }
    : { domain: [low, high], scheme: "viridis" }),
});

/** A pixel for each cell. `colour` gives undefined for one that stays clear. */
function paint(canvas: HTMLCanvasElement, raster: Raster, colour: (value: number) => string | undefined): void {
  const { width, height } = raster;
  const context = Object.assign(canvas, { width, height }).getContext("2d");
  const known = new Map<number, string | undefined>();
  decodeRaster(raster).forEach((value, n) => {
    if (!context || Number.isNaN(value)) return;
    if (!known.has(value)) known.set(value, colour(value));
    const style = known.get(value);
    if (!style) return;
    context.fillStyle = style;
    context.fillRect(n % width, Math.floor(n / width), 1, 1);
  });
}

interface DrawnPanel {
  readonly node: HTMLElement;
  readonly overlay: HTMLCanvasElement;
  readonly values: Raster;
}

/** The panels of a row share one scale, and each is centred in a frame that holds the largest. */
function drawPanels(panels: readonly PanelView[], opacity: number): DrawnPanel[] {
  const [across, down] = (["width", "height"] as const).map((side) =>
    Math.max(...panels.map(({ values }) => values[side])),
  );
  return panels.map(({ title, sides, values, backdrop, shaded }) => {
    const [under, overlay] = [h("canvas"), h("canvas", { className: shaded ? "overlay shaded" : "overlay" })];
    paint(under, backdrop, (level) => `hsl(0 0% ${100 * level * (shaded ? 1 : 0.85)}%)`);
    for (const { style } of [under, overlay]) {
      style.width = `${(100 * values.width) / across}%`;
      style.height = `${(100 * values.height) / down}%`;
    }
    if (!shaded) overlay.style.opacity = String(opacity);
    const frame = h("div", {}, under, overlay);
    frame.style.aspectRatio = `${across} / ${down}`;
    const letters = sides.map((letter, i) => h("b", { className: SIDES[i] }, letter));
    const node = h("div", { className: "panel", role: "img", ariaLabel: title }, frame, letters, h("span", {}, title));
    return { node, overlay, values };
  });
}

function byStructure({ structures }: MapView, quantity: string, width: number): Element {
  const y = ({ name }: (typeof structures)[number]): string => name.toLowerCase().replaceAll("_", " ");
  const at = (which: number) => (each: (typeof structures)[number]) => each.spread[which];
  const tickFormat = ticksUpTo(structures.flatMap(({ spread }) => spread));
  return plot(`${quantity} by structure`, {
    width: Math.min(width, 640),
    height: 56 + 18 * structures.length,
    marginTop: 12,
    marginLeft: 12 + 6 * Math.max(...structures.map(({ name }) => name.length)),
    x: { label: quantity, labelAnchor: "center", labelArrow: false, grid: true, nice: true, ticks: 4, tickFormat },
    y: { label: null, domain: structures.map(y), tickSize: 0 },
    marks: [
      Plot.ruleY(structures, { y, x1: at(0), x2: at(4), stroke: "#8a94a2" }),
      Plot.ruleY(structures, { y, x1: at(1), x2: at(3), stroke: COLOURS.light, strokeWidth: 10 }),
      Plot.dot(structures, { y, x: at(2), r: 2.5, fill: "black" }),
    ],
  });
}

function describe({ planes, surfaces, structures, hasAnatomy }: MapView, atPeak: boolean, mesh?: string): Content {
  const pixelMm = planes.at(0)?.pixelMm;
  return [
    surfaces.length > 0 && mesh && `The cortex is drawn on ${mesh}. `,
    planes.length > 0 && [
      structures.length > 0
        ? "The planes show the subcortex"
        : hasAnatomy
          ? "The map lies over the mean image before denoising"
          : "The store has no anatomy for this map, so what has a value is grey",
      ". L is the subject's left. ",
      atPeak && "The planes go through the peak of the cohort's mean or, without one, of the element. ",
    ],
    pixelMm !== undefined && `To keep the report small, a pixel is ${brief(pixelMm, 2)} mm. `,
    structures.length > 0 && "Each structure has its median, its middle half, and its 5th to 95th percentile. ",
  ];
}

/** `hidden` keeps the slider's place when the figure is drawn again at another width. */
function drawMap(view: MapView, scale: MapScale, quantity: string, hidden: { below: number }, width: number): Content {
  const color = colourScale(scale, quantity);
  const colours = Plot.scale({ color });
  const opacity = scale.signed ? OPACITY.signed : OPACITY.unsigned;
  const rows = [view.surfaces, view.planes].filter(({ length }) => length > 0).map((row) => drawPanels(row, opacity));
  const least = scale.signed ? 0 : scale.low;
  const step = (scale.high - least) / SLIDER_STEPS;
  const slider = h("input", { type: "range", min: "0", max: String(SLIDER_STEPS) });
  slider.value = String(Math.round((hidden.below - least) / step));
  const readout = h("output");
  function update(): void {
    const below = (hidden.below = least + step * slider.valueAsNumber);
    const showsAll = slider.valueAsNumber === 0;
    readout.textContent = slider.ariaValueText = showsAll
      ? "nothing"
      : `${scale.signed ? "within ±" : "below "}${brief(below, 2)}`;
    const colour = (value: number): string | undefined =>
      showsAll || (scale.signed ? Math.abs(value) : value) >= below ? (colours.apply(value) as string) : undefined;
    for (const { overlay, values } of rows.flat()) paint(overlay, values, colour);
  }
  slider.oninput = update;
  update();
  return [
    rows.length > 0 &&
      h("div", { className: "controls" }, legend(color, width), h("label", {}, slider, " Hide ", readout)),
    rows.map((row) =>
      h(
        "div",
        { className: row.length === 3 ? "panels three" : "panels" },
        row.map(({ node }) => node),
      ),
    ),
    view.structures.length > 0 && byStructure(view, quantity, width),
  ];
}

/** `views` are the cohort's means, or an element's maps. */
export function mapsView(feature: ImageFeature, views: MapViews | string, of: "cohort" | "element"): Content {
  const { name, quantity, maps, mesh } = feature;
  if (typeof views === "string") return [h("h3", {}, name), caution(views)];
  const holder = h("div");
  function show(index: number): void {
    const [view, { name: own, scale, elements, atPeak }] = [views[index] as MapView | null, maps[index]];
    const isEmpty = !view || view.planes.length + view.structures.length === 0;
    if (isEmpty) return fill(holder, note(`${own} has no value in ${of === "cohort" ? "any" : "this"} element.`));
    const hidden = { below: scale.threshold };
    const title = of === "cohort" ? `${own}: mean of ${counted(elements, "element")}` : own;
    fill(
      holder,
      figure(
        title,
        (width) => drawMap(view, scale, quantity, hidden, width),
        describe(view, atPeak, mesh),
        "The cohort and its elements share the scale. What is hidden is no test of significance.",
      ),
    );
  }
  const choice = h(
    "select",
    { onchange: () => show(choice.selectedIndex) },
    views.map((_, index) => h("option", {}, maps[index].name)),
  );
  const hasViews = of === "cohort" ? views.some(Boolean) : views.length > 0;
  if (hasViews) show(0);
  return [
    h("h3", {}, name),
    of === "cohort" && feature.cautions.map((text) => caution(text)),
    hasViews && views.length > 1 && h("div", { className: "controls" }, h("label", {}, "Map ", choice)),
    holder,
    of === "cohort" && feature.notes.length > 0 && note(feature.notes.join(" ")),
    of === "cohort" &&
      !hasViews &&
      feature.notes.length + feature.cautions.length === 0 &&
      note("All its values are missing."),
    of === "element" &&
      views.length < maps.length &&
      note(`To keep the report small, this page has ${views.length} of the maps.`),
  ];
}
