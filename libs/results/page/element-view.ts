import type {
  CarpetView,
  Cohort,
  ElementDetail,
  ElementRow,
  ImageView,
  MapViews,
  RunDetail,
  Views,
} from "../src/report/model.js";
import type { Raster } from "../src/report/raster.js";
import { recorded } from "./cohort-view.js";
import { caution, type Content, h, note, section, sideBySide, table, unpack } from "./dom.js";
import { measuresIn } from "./elements-table.js";
import { figure } from "./figure.js";
import { mapsView } from "./maps.js";
import { coarseness, diverging, limitOf, matrix } from "./matrix.js";
import { branchLabel, MEASURE_LABELS, outcomeOf, reasonsOf, shown } from "./measures.js";
import { designFigure, elementResponses } from "./models.js";
import { alignment } from "./planes.js";
import { carpetFigure, motionFigure } from "./series.js";

async function loadImages({ images, sameImagesAs }: Views): Promise<readonly ImageView[]> {
  if (!sameImagesAs) return images;
  const other = await unpack<ElementDetail>(`element-${sameImagesAs.row}`);
  return (other?.runs.at(sameImagesAs.run)?.views ?? other)?.images ?? [];
}

const hasPlanes = ({ planes }: ImageView): boolean => planes.length > 0;

const figuresOverTime = (views: Views): Content[] => [
  ...(views.motion ? [motionFigure(views.motion, views)] : []),
  ...views.carpets.map((carpet) => carpetFigure(carpet, views.repetitionTime)),
];

async function runsView(runs: readonly RunDetail[]): Promise<Content> {
  const measures = measuresIn(runs);
  const images = await Promise.all(runs.map(({ views }) => loadImages(views)));
  return [
    table(
      "In the order in which they were joined",
      ["Run", "Outcome", "Starts at volume", ...measures.map((measure) => MEASURE_LABELS[measure].label)],
      runs.map((run) => [
        run.name,
        ...(run.exclusion === undefined ? ["Used", String(run.firstVolume)] : ["Left out", "n/a"]),
        ...measures.map((measure) => shown(run, measure)),
      ]),
      2,
    ),
    runs.map(({ name, exclusion, views }, i) => [
      h("h3", {}, name),
      exclusion !== undefined && caution(`Left out. ${exclusion}`),
      images[i].filter(hasPlanes).map(alignment),
      figuresOverTime(views),
      views.designs.map(designFigure),
    ]),
  ];
}

/** What `draw` makes of the row's block of each feature that has one. */
async function drawBlocks<Feature, Block>(
  features: readonly Feature[],
  id: (number: number) => string,
  draw: (feature: Feature, block: Block) => Content,
): Promise<Content[]> {
  const blocks = await Promise.all(features.map((_, number) => unpack<Block>(id(number))));
  return blocks.flatMap((block, number) => (block === undefined ? [] : [draw(features[number], block)]));
}

export async function elementView(cohort: Cohort, index: number): Promise<HTMLElement> {
  const { elements, branches, matrices } = cohort;
  const row = elements[index];
  const [detail, storedCarpet, rasters] = await Promise.all([
    unpack<ElementDetail>(`element-${index}`),
    unpack<CarpetView>(`carpet-${index}`),
    Promise.all(matrices.map((_, number) => unpack<Raster>(`matrix-${number}-${index}`))),
  ]);
  const maps = await drawBlocks(
    cohort.images,
    (number) => `maps-${number}-${index}`,
    (feature, views: MapViews | string) => mapsView(feature, views, "element"),
  );
  const responses = await drawBlocks(cohort.responses, (number) => `responses-${number}-${index}`, elementResponses);
  const { runs = [], provenance = [], designs = [] } = detail ?? {};
  const images = detail ? await loadImages(detail) : [];
  const overTime = [
    ...(detail ? figuresOverTime(detail) : []),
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
  const link = (to: ElementRow, id: string, text: string): HTMLElement =>
    h("a", { href: `#element=${elements.indexOf(to)}`, id, ariaCurrent: to === row ? "page" : null }, text);
  const onBranch = elements.filter(({ branch }) => branch === row.branch);
  function neighbour(step: number, label: string): HTMLElement | undefined {
    const to = onBranch[onBranch.indexOf(row) + step] as ElementRow | undefined;
    return to && link(to, label.toLowerCase(), `${label}: ${to.name}`);
  }
  const measures = measuresIn([row]);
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
      row.branch && `, on ${row.branch}`,
      " ",
      h("span", { className: `badge ${outcomeOf(row).toLowerCase()}` }, outcomeOf(row)),
    ),
    branches.length > 1 &&
      h(
        "nav",
        { ariaLabel: "Branches" },
        "Branch:",
        elements
          .filter(({ element }) => element === row.element)
          .map((to, i) => link(to, `branch-${i}`, branchLabel(to.branch))),
      ),
    reasonsOf(row).map((text) => caution(text)),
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
    row.runs &&
      note(
        `These measures and the results are of the runs that were used, ${row.runs.used} of ${row.runs.of}, together.`,
      ),
    runs.length > 0 && section("runs", "Runs", await runsView(runs)),
    images.some(hasPlanes) && section("alignment", "Alignment", images.filter(hasPlanes).map(alignment)),
    images.length === 0 && row.hasResults && runs.length === 0 && note("The store has no picture of this element."),
    overTime.length > 0 && section("time", row.runs ? "Over time, with the runs joined" : "Over time", overTime),
    own.length > 0 && section("matrices", "Connectivity", sideBySide(own)),
    designs.length > 0 && section("designs", "Designs", designs.map(designFigure)),
    maps.length > 0 && section("own-maps", "Maps", maps),
    responses.length > 0 && section("own-responses", "Task responses", responses),
    section("inputs", "Provenance", provenance.map(recorded)),
  );
}
