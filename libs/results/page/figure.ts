import * as Plot from "@observablehq/plot";
import type { Bin } from "../src/report/model.js";
import { brief, type Content, fill, h } from "./dom.js";

/** From Okabe and Ito's palette, which colour-blind readers can tell apart. */
export const COLOURS = { main: "#0072b2", light: "#56b4e9", alert: "#d55e00", atlas: "#e69f00", missing: "#c9ccd1" };

/** Plot's own style sheets would break the page's policy. The page's sheet has their rules. */
function unstyled<T extends Element>(node: T): T {
  for (const style of node.querySelectorAll("style")) style.remove();
  return node;
}

export function plot(label: string, options: Plot.PlotOptions): ReturnType<typeof Plot.plot> {
  const drawn = unstyled(Plot.plot({ marginLeft: 48, marginBottom: 42, marginTop: 26, ...options, ariaLabel: label }));
  drawn.setAttribute("role", "img");
  return drawn;
}

/** For an axis with these ends. Written out, very small or large numbers would run into each other. */
export function ticksUpTo(ends: Iterable<number>): ((value: number) => string) | undefined {
  const largest = Math.max(...Array.from(ends, Math.abs));
  if (largest >= 0.01 && largest < 1e5) return undefined;
  return (value) => (value ? Number(value.toPrecision(8)).toExponential().replace("+", "").replaceAll("-", "−") : "0");
}

export function legend(color: Plot.ScaleOptions, width: number): Element {
  const ticks = { ticks: 4, tickFormat: ticksUpTo(color.domain ?? [1]) };
  return unstyled(Plot.legend({ color, width: Math.min(width, 260), marginLeft: 12, marginRight: 12, ...ticks }));
}

/** It is drawn at its real width, so that its text keeps its size on a narrow screen, and only once it is near. */
export function figure(title: string, draw: (width: number) => Content, ...caption: Content[]): HTMLElement {
  const canvas = h("div", { className: "canvas waiting" });
  let [near, drawnAt] = [false, 0];
  function update(): void {
    const width = Math.floor(canvas.clientWidth);
    if (!near || width === 0 || width === drawnAt) return;
    drawnAt = width;
    fill(canvas, draw(width));
    canvas.classList.remove("waiting");
  }
  function reveal(): void {
    near = true;
    update();
  }
  new ResizeObserver(() => requestAnimationFrame(update)).observe(canvas);
  new IntersectionObserver((entries) => entries.some(({ isIntersecting }) => isIntersecting) && reveal(), {
    rootMargin: "3000px",
  }).observe(canvas);
  canvas.addEventListener("reveal", reveal);
  return h("figure", {}, h("h4", {}, title), canvas, caption.length > 0 && h("figcaption", {}, caption));
}

export function drawAll(): void {
  for (const canvas of document.querySelectorAll(".canvas")) canvas.dispatchEvent(new Event("reveal"));
}

/** For an axis that counts. */
export const wholeTicks = (value: number): string => (Number.isInteger(value) ? value.toLocaleString("en") : "");

export function histogram(
  bins: readonly Bin[],
  quantity: string,
  counted: string,
  width: number,
  ...marks: Plot.Markish[]
): Element {
  const title = ({ from, to, count }: Bin): string => `${brief(from)} to ${brief(to)}: ${count}`;
  const tickFormat = ticksUpTo(bins.flatMap(({ from, to }) => [from, to]));
  return plot(`Histogram of ${quantity}`, {
    width,
    height: 240,
    marginLeft: 56,
    x: { label: quantity, labelAnchor: "center", labelArrow: false, ticks: Math.min(8, width / 80), tickFormat },
    y: { label: counted, grid: true, labelArrow: false, tickFormat: wholeTicks, ticks: 5 },
    marks: [
      Plot.rectY(bins, { x1: "from", x2: "to", y: "count", fill: COLOURS.main, insetLeft: 0.5, title }),
      Plot.ruleY([0]),
      ...marks,
    ],
  });
}
