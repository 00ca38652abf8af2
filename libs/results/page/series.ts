/** An element's figures over time, which share their horizontal axis. */
import * as Plot from "@observablehq/plot";
import type { CarpetView, MotionView, Views } from "../src/report/model.js";
import { decodeRaster } from "../src/report/raster.js";
import { type Content, counted } from "./dom.js";
import { COLOURS, figure, legend, plot, wholeTicks } from "./figure.js";
import { diverging } from "./matrix.js";

function timeAxis(
  volumes: number,
  repetitionTime: number | undefined,
  width: number,
): { unit: number; x: Plot.ScaleOptions } {
  const unit = repetitionTime || 1;
  const label = repetitionTime ? "Time (s)" : "Volume";
  return {
    unit,
    x: { label, domain: [0, volumes * unit], labelAnchor: "center", labelArrow: false, ticks: width / 90 },
  };
}

export function motionFigure(motion: MotionView, { volumes = 0, repetitionTime }: Views): Content {
  const { step, censored, regressed } = motion;
  const curves = [
    { label: "Framewise displacement (mm)", values: motion.displacement, least: 0.5 },
    { label: "DVARS (standardised)", values: motion.dvars, least: 2 },
  ];
  const present = curves.filter(({ values }) => values.length > 0);
  const total = (spans: MotionView["censored"]): string =>
    counted(
      spans.reduce((sum, [from, to]) => sum + to - from, 0),
      "volume",
    );
  function draw(width: number): Content {
    const { unit, x } = timeAxis(volumes, repetitionTime, width);
    const span = { x1: ([from]: number[]) => from * unit, x2: ([, to]: number[]) => to * unit };
    return present.map(({ label, values, least }) =>
      plot(label, {
        width,
        height: 150,
        x,
        y: {
          label,
          domain: [0, Math.max(least, ...values.map((value) => value ?? 0))],
          nice: true,
          grid: true,
          ticks: 4,
          labelArrow: false,
        },
        marks: [
          Plot.rectX(censored, { ...span, fill: COLOURS.missing, className: "censored" }),
          Plot.rectX(regressed, { ...span, fill: COLOURS.atlas, fillOpacity: 0.45 }),
          Plot.lineY(values, {
            x: (_, i) => Math.min(volumes, (i + 0.5) * step) * unit,
            stroke: COLOURS.main,
            strokeWidth: 1.3,
          }),
          Plot.ruleY([0]),
        ],
      }),
    );
  }
  return figure(
    "Head motion and signal change",
    draw,
    censored.length > 0 ? `Grey: ${total(censored)} censored or cut.` : "No volume was censored.",
    regressed.length > 0 && ` Orange: ${total(regressed)} with a regressor of their own.`,
    step > 1 && ` Each point is the highest of ${step} volumes.`,
    curves.map(({ label, values }) => values.length === 0 && ` The confound table lacks: ${label}.`),
  );
}

export function carpetFigure(
  { title, regions, volumes, scores }: CarpetView,
  repetitionTime: number | undefined,
): Content {
  const color = diverging(scores.high, "Signal (z-score)");
  function draw(width: number): Content {
    const { unit, x } = timeAxis(volumes, repetitionTime, width);
    const extent = { x1: 0, x2: volumes * unit, y1: 0.5, y2: regions + 0.5 };
    return [
      legend(color, width),
      plot(`Carpet plot of ${title}`, {
        width,
        height: 280,
        x,
        y: {
          label: "Region",
          domain: [regions + 0.5, 0.5],
          labelArrow: false,
          labelAnchor: "top",
          ticks: 5,
          tickFormat: wholeTicks,
        },
        color,
        marks: [
          Plot.frame({ fill: COLOURS.missing }),
          Plot.raster(decodeRaster(scores), {
            width: scores.width,
            height: scores.height,
            ...extent,
            imageRendering: "pixelated",
          }),
        ],
      }),
    ];
  }
  const averaged = scores.width < volumes || scores.height < regions;
  return figure(
    `Carpet plot: ${title}`,
    draw,
    "The regional series after all steps. Vertical stripes are changes of the whole brain, often from motion. Grey is no value.",
    averaged &&
      ` ${counted(regions, "region")} by ${volumes} volumes are averaged into ${scores.height} by ${scores.width} cells.`,
  );
}
