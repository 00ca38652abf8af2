/** An image feature's blocks. It is read twice, since the scale and the planes of each element are the cohort's. */
import { type Element, RecordDetail } from "@fornix/contracts";
import { gridKey, type Point } from "@fornix/images";
import { expandAnatomy } from "@fornix/qc";
import type { Store } from "@fornix/results/exports";
import { isSeries } from "../../exports/images/read.js";
import { block } from "../blocks.js";
import type { CohortIndex } from "../cohort-index.js";
import { knownFrom, usedRuns } from "../element.js";
import type { Listed } from "../features.js";
import type { ImageFeature, MapScale, MapViews } from "../model.js";
import { averageMaps, type CohortMaps, type ReadElement } from "./cohort-maps.js";
import type { MeshFinder } from "./meshes.js";
import type { Volume } from "./panels.js";
import { describeMaps, type ElementMaps, type Placement, readMaps } from "./read-maps.js";
import { chooseScale, measureSpread } from "./scale.js";
import { createStage, type Stage } from "./stage.js";

export interface ImageTask {
  readonly feature: Listed;
  /** Its place among the image features. */
  readonly number: number;
  /** For the maps of each element, and for the means. */
  readonly cells: { readonly element: number; readonly cohort: number };
  readonly findMeshes: MeshFinder;
}

/** Rather than give a map fewer pixels, an element shows fewer maps. */
const MIN_PIXELS = 4000;
/** A pixel has a value and a backdrop, of a digit each; in a mean, the value has two. */
const CELLS_PER_PIXEL = { element: 2, cohort: 3 };

/** That of the attempt that made the result and, with joined runs, of the first that was used. */
async function readAnatomy(
  store: Store,
  feature: Listed,
  element: Element,
  { space }: Placement,
): Promise<Volume | undefined> {
  const place = { $case: "path", path: store.path } as const;
  const request = { store: { place }, elements: [element], detail: RecordDetail.ARRAYS };
  for await (const { records } of store.gateway.readRecords(request, store.call)) {
    const own = records.filter(({ features }) => features.some(({ id }) => id === feature.id));
    const { anatomy } =
      usedRuns(knownFrom(own))
        .at(0)
        ?.summaries.find(({ dataType }) => dataType === feature.metadata?.type)?.picture ?? {};
    // After a warp that follows denoising, the picture is of another space.
    if (anatomy?.space === space) return expandAnatomy(anatomy);
  }
  return undefined;
}

async function* readElements(store: Store, feature: Listed, elements: readonly Element[]): AsyncGenerator<ReadElement> {
  for (const element of elements) {
    const read = await readMaps(store, feature, element);
    const isVolume = typeof read !== "string" && !read.header.grid.grayordinates;
    yield { element, read, anatomy: isVolume ? await readAnatomy(store, feature, element, read.header) : undefined };
  }
}

interface Shown {
  readonly name: string;
  readonly scale: MapScale;
  readonly elements: number;
  /** Whether its planes go through a peak. That of a lone map without a sign, such as ALFF, is mostly a vessel. */
  readonly atPeak: boolean;
  readonly peak?: Point;
}

function planMaps({ maps }: CohortMaps, { axes }: Listed, stage: Stage): Shown[] {
  return [...maps].map(([name, { mean, elements, spreads }]) => {
    const scale = chooseScale(spreads, mean && measureSpread(mean.finish()));
    const atPeak = !isSeries(axes) && (scale.signed || maps.size > 1);
    return {
      name,
      scale,
      elements,
      atPeak,
      peak: atPeak && mean ? stage.locatePeak(mean.finish(), mean.counts) : undefined,
    };
  });
}

export async function* imageBlocks(
  store: Store,
  { feature, number, cells, findMeshes }: ImageTask,
  cohortIndex: CohortIndex,
): AsyncGenerator<string, ImageFeature> {
  const elements = cohortIndex.elementsWith(feature);
  const cohort = await averageMaps(readElements(store, feature, elements), elements.length);
  const { header, anatomy, cautions } = cohort;
  const stage =
    header && (await createStage(header, cells.cohort / CELLS_PER_PIXEL.cohort / cohort.maps.size, findMeshes));
  const shown = stage ? planMaps(cohort, feature, stage) : [];
  const means: MapViews = shown.map(({ name, scale, peak }) => {
    const mean = cohort.maps.get(name)?.mean?.finish();
    return (mean && stage?.draw(mean, scale, { through: peak, anatomy, digits: 2 })) ?? null;
  });
  yield block(`maps-${number}`, means);

  const pixels = cells.element / CELLS_PER_PIXEL.element;
  const count = Math.min(shown.length, Math.max(1, Math.floor(pixels / MIN_PIXELS)));
  let last: { key: string; stage: Stage } | undefined;
  async function drawElement({ header, maps }: ElementMaps, anatomy: Volume | undefined): Promise<MapViews> {
    const key = `${header.space} ${gridKey(header.grid)}`;
    if (last?.key !== key) last = { key, stage: await createStage(header, pixels / Math.max(1, count), findMeshes) };
    const { stage } = last;
    return shown.slice(0, count).map(({ name, scale, atPeak, peak }) => {
      const map = maps.get(name);
      if (!map) return null;
      const through = !atPeak ? undefined : cohort.isAligned(header) ? peak : stage.locatePeak(map);
      return stage.draw(map, scale, { through, anatomy, digits: 1 });
    });
  }
  for await (const { element, read, anatomy } of readElements(store, feature, elements)) {
    const views = typeof read === "string" ? read : await drawElement(read, anatomy);
    yield block(`maps-${number}-${cohortIndex.find(element, feature).index}`, views);
  }

  const lacksMesh = !stage?.mesh && header?.grid.grayordinates?.structures.some(({ meshVertices }) => meshVertices > 0);
  const notes = [
    describeMaps(feature),
    ...cohort.notes,
    count < shown.length && `To keep the report small, an element's page has only the first ${count} of the maps.`,
    lacksMesh && "To see the maps on the cortex, add its mesh to register.meshes before the run.",
  ];
  return {
    name: feature.name,
    quantity: feature.quantity,
    maps: shown.map(({ name, scale, elements, atPeak }) => ({ name, scale, elements, atPeak })),
    mesh: stage?.mesh,
    notes: notes.filter((note) => typeof note === "string"),
    cautions,
  };
}
