/** A matrix on a scale that is centred on zero, whose cells can be read by pointer and by keyboard. */
import * as Plot from "@observablehq/plot";
import { quantile, sortedFinite } from "../src/report/distribution.js";
import type { MatrixFeature } from "../src/report/model.js";
import { digitsOf, type Raster, stepsIn, decodeRaster } from "../src/report/raster.js";
import { brief, type Content, fixed, h } from "./dom.js";
import { COLOURS, legend, plot } from "./figure.js";

const MAX_SIDE = 520;
const MAX_NAMED = 30;
const MOVES: Partial<Record<string, [number, number]>> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

/** The end of a scale that the largest hundredth of the values does not stretch. */
export function limitOf(raster: Raster): number {
  return Number(quantile(sortedFinite(decodeRaster(raster).map(Math.abs)), 0.99).toPrecision(2)) || raster.high;
}

export const diverging = (limit: number, label: string): Plot.ScaleOptions => ({
  type: "diverging",
  scheme: "BuRd",
  domain: [-limit, limit],
  clamp: true,
  unknown: COLOURS.missing,
  label,
});

/** Of a table that is not between regions. It takes the whole width, and each of its rows has this height. */
const ROW_PIXELS = { least: 13, most: 26 };
const MAX_NAMED_ROWS = 100;

export function shortened(name: string, length = 15): string {
  const half = Math.floor(length / 2);
  return name.length > length ? `${name.slice(0, half)}…${name.slice(-half)}` : name;
}

type Labels = Pick<MatrixFeature, "name" | "rows" | "columns" | "networks">;

/** Networks, or else the names if they are few. */
function ticksOf(
  names: readonly string[],
  { networks }: Labels,
  most: number,
  length?: number,
): { at: number; name: string }[] {
  if (networks.length > 0)
    return networks.map(({ name, start, end }) => ({ at: (start + end) / 2, name: shortened(name) }));
  return names.length > most ? [] : names.map((name, i) => ({ at: i + 0.5, name: shortened(name, length) }));
}

/** `axes` says what the rows and columns are, unless both are regions. */
export function matrix(
  raster: Raster,
  feature: Labels,
  color: Plot.ScaleOptions,
  available: number,
  axes?: { readonly rows: string; readonly columns: string },
): Content {
  const { rows, columns, networks } = feature;
  const { block, width, height } = raster;
  const values = decodeRaster(raster);
  const across = ticksOf(columns, feature, axes ? Math.min(MAX_NAMED, available / 24) : MAX_NAMED);
  const down = axes
    ? ticksOf(rows, feature, MAX_NAMED_ROWS, available < 600 ? 19 : 35)
    : ticksOf(rows, feature, MAX_NAMED);
  const room = (ticks: typeof across): number =>
    Math.max(42, 12 + 6.4 * Math.max(0, ...ticks.map(({ name }) => name.length)));
  const [marginLeft, marginBottom] = [room(down), room(across)];
  const side = Math.min(available - marginLeft - 10, axes ? Infinity : MAX_SIDE);
  const named = Math.max(ROW_PIXELS.least * rows.length, Math.min(ROW_PIXELS.most * rows.length, 260));
  const depth = !axes ? side : down.length > 0 ? named : MAX_SIDE;
  const axisOf = (ticks: typeof across, label: string, length: number): Plot.ScaleOptions =>
    ticks.length > 0
      ? {
          label: null,
          tickSize: 0,
          ticks: ticks.map(({ at }) => at),
          tickFormat: (at) => ticks.find((tick) => tick.at === at)?.name,
        }
      : { label, labelAnchor: "center", labelArrow: false, ticks: Math.min(6, length) };
  const borders = networks.slice(1).map(({ start }) => start);
  const drawn = plot(`${feature.name}: ${color.label}`, {
    width: side + marginLeft + 10,
    height: depth + marginBottom + 6,
    marginLeft,
    marginBottom,
    marginTop: 6,
    marginRight: 10,
    x: {
      domain: [0, columns.length],
      ...axisOf(across, axes?.columns ?? "Region", columns.length),
      tickRotate: across.length > 0 ? -90 : 0,
    },
    y: { domain: [rows.length, 0], ...axisOf(down, axes?.rows ?? "Region", rows.length) },
    color,
    marks: [
      Plot.frame({ fill: COLOURS.missing }),
      Plot.raster(values, {
        width,
        height,
        x1: 0,
        x2: width * block,
        y1: 0,
        y2: height * block,
        imageRendering: "pixelated",
        clip: true,
      }),
      Plot.ruleX(borders, { strokeWidth: 0.6 }),
      Plot.ruleY(borders, { strokeWidth: 0.6 }),
      Plot.frame({ strokeWidth: 0.6 }),
    ],
  });

  const readout = h("output", { className: "readout" }, "Point at a cell, or focus the matrix and use the arrow keys.");
  const cursor = h("div", { className: "cursor", hidden: true });
  const precision = (raster.high - raster.low) / stepsIn(digitsOf(raster));
  const decimals = Math.min(4, Math.ceil(-Math.log10(precision)));
  let at = [0, 0];
  function show(column: number, row: number): void {
    at = [Math.max(0, Math.min(width - 1, column)), Math.max(0, Math.min(height - 1, row))];
    const span = (names: readonly string[], cell: number): string =>
      [...new Set([names[cell * block], names[Math.min(names.length, (cell + 1) * block) - 1]])].join(" … ");
    const value = values[at[1] * width + at[0]];
    const shown = decimals < 0 || raster.high < 0.01 ? brief(value, 2) : fixed(value, decimals);
    readout.textContent = `${span(rows, at[1])}${axes ? "," : " with"} ${span(columns, at[0])}: ${shown}`;
    cursor.hidden = false;
    cursor.style.left = `${marginLeft + (side * (at[0] + 0.5) * block) / columns.length}px`;
    cursor.style.top = `${6 + (depth * (at[1] + 0.5) * block) / rows.length}px`;
  }
  const frame = h(
    "div",
    {
      className: "matrix",
      tabIndex: 0,
      role: "application",
      ariaLabel: `${color.label}. The arrow keys read its cells; Shift moves by ten.`,
    },
    drawn,
    cursor,
  );
  frame.onkeydown = (event) => {
    const move = MOVES[event.key];
    if (!move) return;
    event.preventDefault();
    const stride = event.shiftKey ? 10 : 1;
    show(at[0] + stride * move[0], at[1] + stride * move[1]);
  };
  frame.onpointermove = ({ clientX, clientY }) => {
    const { left, top } = drawn.getBoundingClientRect();
    const [x, y] = [(clientX - left - marginLeft) / side, (clientY - top - 6) / depth];
    if (x >= 0 && x < 1 && y >= 0 && y < 1)
      show(Math.floor((x * columns.length) / block), Math.floor((y * rows.length) / block));
  };
  return [legend(color, available), frame, readout];
}

/** Says what a compact matrix leaves out. */
export function coarseness(raster: Raster): string {
  const blocks = raster.block > 1 ? `each cell is the mean of ${raster.block} × ${raster.block} values` : "";
  const levels = digitsOf(raster) === 1 ? `values are rounded to ${stepsIn(1) + 1} levels` : "";
  const said = [blocks, levels].filter(Boolean).join(", and ");
  return said && ` To keep the report small, ${said}. The store has the exact matrix.`;
}
