/** One element's summaries as the page shows them, made as coarse as its allowance demands. */
import { type Carpet, type Motion, decodeNumbers, type SeriesReport, type Summary } from "@fornix/contracts";
import { expand, scoresOf } from "@fornix/qc";
import { createHash } from "node:crypto";
import type { CellBudget } from "./blocks.js";
import { designView } from "./designs.js";
import { rounded } from "./distribution.js";
import { computeMeasures, type Known, type KnownRun } from "./element.js";
import type { CarpetView, ElementDetail, ImageView, MotionView, Views } from "./model.js";
import { blockCorners, blockFor, blockMeans, type Grid, stepsIn, toRaster } from "./raster.js";

const Z_RANGE = [-3, 3];
/** Labels are flat, and compress to a fraction of what a picture does. */
const LABEL_COST = 0.2;
/** A volume has two numbers of three digits. */
const CELLS_PER_VOLUME = 6;

const pictured = ({ summaries }: KnownRun): Summary[] => summaries.filter(({ picture }) => picture);

function digestImages(run: KnownRun): string {
  const hash = createHash("sha256");
  for (const { dataType, picture, regions } of pictured(run)) {
    hash.update(JSON.stringify([dataType, picture?.grid, regions.map((each) => each.regions)]));
    for (const { levels } of picture?.planes ?? []) hash.update(levels);
    for (const plane of regions.flatMap(({ planes }) => planes)) hash.update(plane);
  }
  return hash.digest("hex");
}

/** For an element's rows, which are numbered from `firstRow`. Its branches and runs share its allowance. */
export function buildDetails(
  branches: readonly Known[],
  firstRow: number,
  budget: CellBudget,
): Omit<ElementDetail, "provenance">[] {
  const all = branches.flatMap(({ runs }, b) =>
    runs.map((known, run) => ({ known, digest: digestImages(known), place: { row: firstRow + b, run } })),
  );
  const distinct = new Set(all.filter(({ known }) => pictured(known).length > 0).map(({ digest }) => digest));

  function buildViews(run: KnownRun): Views {
    const { summaries, motion, series, models } = run;
    const own = all.find(({ known }) => known === run);
    const first = all.find(({ digest }) => digest === own?.digest);
    const images = pictured(run);
    const carpets = summaries.flatMap(({ dataType, regions }) =>
      regions.flatMap(({ regions: name, carpet }) => (carpet ? [{ title: `${dataType} in ${name}`, carpet }] : [])),
    );
    return {
      ...(first === own || images.length === 0
        ? { images: images.map((summary) => imageView(summary, budget.planes / distinct.size / images.length)) }
        : { images: [], sameImagesAs: first?.place }),
      volumes: series?.acquiredVolumes,
      repetitionTime: series?.repetitionTime,
      motion: motion && series && motionView(motion, series, budget.motion / all.length),
      carpets: carpets.map(({ title, carpet }) =>
        carpetView(title, carpet, budget.carpets / all.length / carpets.length),
      ),
      designs: models.map((model) => designView(model, budget.designs / all.length / models.length)),
    };
  }

  return branches.map(({ joined, runs }) => {
    if (!joined) return { ...buildViews(runs[0]), runs: [] };
    const details = runs.map((run) => {
      const { name, exclusion, firstVolume } = run;
      return { name, exclusion, firstVolume, ...computeMeasures([run]), views: buildViews(run) };
    });
    return { images: [], carpets: [], designs: [], runs: details };
  });
}

function imageView({ dataType, picture, regions }: Summary, cells: number): ImageView {
  const planes = picture?.planes ?? [];
  const pixels = planes.reduce((sum, { columns, rows }) => sum + columns * rows, 0);
  const block = Math.max(1, Math.ceil(Math.sqrt((pixels * (0.8 + LABEL_COST * regions.length)) / cells)));
  function gridOf(stored: Uint8Array, p: number): Grid {
    const { columns: width, rows: height } = planes[p];
    // Labels cannot be averaged, and a picture that was would no longer lie exactly under them.
    return blockCorners({ width, height, values: expand(stored, width * height) }, block);
  }
  const steps = stepsIn(1);
  return {
    dataType,
    planes: planes.map(({ positionMm, columnMm, rowMm, levels }, p) => {
      const grid = gridOf(levels, p);
      const image = { ...toRaster(grid, [0, 255], 1, block), high: 1 };
      return { positionMm, widthMm: grid.width * block * columnMm, heightMm: grid.height * block * rowMm, image };
    }),
    atlases: regions.map(({ regions: name, planes: labelled }) => ({
      regions: name,
      planes: labelled.map((stored, p) => {
        const grid = gridOf(stored, p);
        const values = Float32Array.from(grid.values).map((label) => label && 1 + (label % steps));
        return toRaster({ ...grid, values }, [0, steps], 1, block);
      }),
    })),
  };
}

export function carpetView(title: string, carpet: Carpet, cells: number): CarpetView {
  const grid = { width: carpet.columns, height: carpet.rows, values: scoresOf(carpet) };
  const block = blockFor(grid, cells);
  const scores = toRaster(blockMeans(grid, block), Z_RANGE, 1, block);
  return { title, regions: carpet.regions, volumes: carpet.volumes, scores };
}

function motionView(motion: Motion, { acquiredVolumes, keptVolumes }: SeriesReport, cells: number): MotionView {
  const volumes = decodeNumbers(Uint32Array, motion.volumes);
  const step = Math.ceil((acquiredVolumes * CELLS_PER_VOLUME) / Math.max(cells, 100 * CELLS_PER_VOLUME));
  function peaks(stored: Uint8Array): number[] {
    const points = Array<number>(stored.length > 0 ? Math.ceil(acquiredVolumes / step) : 0).fill(NaN);
    decodeNumbers(Float32Array, stored).forEach((value, t) => {
      const point = Math.floor(volumes[t] / step);
      if (Number.isNaN(points[point]) || value > points[point]) points[point] = value;
    });
    return points.map((value) => rounded(value, 3));
  }
  const kept = new Set(keptVolumes);
  return {
    step,
    displacement: peaks(motion.displacement),
    dvars: peaks(motion.dvars),
    censored: spansOf([...Array(acquiredVolumes).keys()].filter((volume) => !kept.has(volume))),
    regressed: spansOf(
      [...new Set(motion.regressedVolumes)].filter((volume) => kept.has(volume)).sort((a, b) => a - b),
    ),
  };
}

function spansOf(ascending: readonly number[]): number[][] {
  const spans: number[][] = [];
  for (const volume of ascending) {
    const last = spans.at(-1);
    if (last?.[1] === volume) last[1]++;
    else spans.push([volume, volume + 1]);
  }
  return spans;
}
