/** The atlas over the mean image. The subject's left is on the left. */
import * as Plot from "@observablehq/plot";
import type { ImageView, PlaneView } from "../src/report/model.js";
import { type Raster, decodeRaster } from "../src/report/raster.js";
import { type Content, fixed, h } from "./dom.js";
import { COLOURS, figure, plot } from "./figure.js";

/** `sides` are the left, right, top and bottom of the picture. */
const CUTS = [
  { name: "Sagittal", axis: "x", sides: ["P", "A", "S", "I"] },
  { name: "Coronal", axis: "y", sides: ["L", "R", "S", "I"] },
  { name: "Axial", axis: "z", sides: ["L", "R", "A", "P"] },
];
/** Between the planes, as in the style sheet. */
const GAP = 3;
const ANCHORS = ["left", "right", "top", "bottom"] as const;

/** The borders between pixels of different regions, as one line that NaN breaks. */
function outlines(raster: Raster, { widthMm, heightMm }: PlaneView): number[][] {
  const { width, height } = raster;
  const labels = decodeRaster(raster);
  const at = (x: number, y: number): number =>
    x < 0 || y < 0 || x >= width || y >= height ? 0 : labels[y * width + x];
  const point = (x: number, y: number): number[] => [(x * widthMm) / width, (y * heightMm) / height];
  const points: number[][] = [];
  for (let y = 0; y <= height; y++) {
    for (let x = 0; x <= width; x++) {
      if (at(x, y) !== at(x - 1, y)) points.push(point(x, y), point(x, y + 1), [NaN, NaN]);
      if (at(x, y) !== at(x, y - 1)) points.push(point(x, y), point(x + 1, y), [NaN, NaN]);
    }
  }
  return points;
}

function drawPlanes(planes: readonly PlaneView[], atlas: readonly Raster[], available: number): HTMLElement {
  const extent = Math.max(...planes.flatMap(({ widthMm, heightMm }) => [widthMm, heightMm]));
  const side = Math.floor(available < 600 ? available : (available - 2 * GAP) / 3);
  const drawn = planes.map((plane, p) => {
    const { image, widthMm, heightMm, positionMm } = plane;
    const { name, axis, sides } = CUTS[p];
    const title = `${name}, ${axis} = ${fixed(positionMm, 0)} mm`;
    const centred = (mm: number): number[] => [(mm - extent) / 2, (mm + extent) / 2];
    const lettering = { fill: "white", stroke: "black", fontSize: 13 };
    return plot(title, {
      width: side,
      height: side,
      marginTop: 20,
      marginRight: 20,
      marginBottom: 20,
      marginLeft: 20,
      x: { axis: null, domain: centred(widthMm) },
      y: { axis: null, domain: centred(heightMm) },
      color: { type: "linear", domain: [0, 1], range: ["black", "white"], interpolate: "rgb" },
      marks: [
        Plot.raster(decodeRaster(image), {
          width: image.width,
          height: image.height,
          x1: 0,
          x2: widthMm,
          y1: 0,
          y2: heightMm,
        }),
        atlas[p] && Plot.line(outlines(atlas[p], plane), { stroke: COLOURS.atlas, strokeWidth: 1, className: "atlas" }),
        sides.map((letter, i) =>
          Plot.text([letter], {
            ...lettering,
            fontWeight: 700,
            frameAnchor: ANCHORS[i],
            dx: [-14, 14, 0, 0][i],
            dy: [0, 0, -14, 14][i],
          }),
        ),
        Plot.text([title], { ...lettering, fontSize: 11, frameAnchor: "bottom-left", dx: -14, dy: 14 }),
      ],
    });
  });
  return h("div", { className: "planes" }, drawn);
}

export function alignment({ dataType, planes, atlases }: ImageView): Content {
  const { block } = planes[0].image;
  const coarse = block > 1 && ` To keep the report small, one pixel in ${block} is shown along each axis.`;
  return (atlases.length > 0 ? atlases : [{ regions: "", planes: [] }]).map(({ regions, planes: atlas }) => {
    const title = atlas.length > 0 ? `${regions} over ${dataType}` : dataType;
    const box = h("input", { type: "checkbox", checked: true });
    const shown = figure(
      title,
      (width) => drawPlanes(planes, atlas, width),
      atlas.length > 0 && h("label", {}, box, " Show the atlas."),
      " The image before denoising; of a series, its mean. L is the subject's left.",
      regions &&
        atlas.length === 0 &&
        ` It was denoised before it was warped, so ${regions} does not lie on this grid.`,
      coarse,
    );
    box.onchange = () => shown.classList.toggle("bare", !box.checked);
    return shown;
  });
}
