/** What a stack will hold, which its header and its table need before any map is read. */
import { type Annotation, type Element, elementName, Feature } from "@fornix/contracts";
import { badInput, badRequest, counted, listSome, required } from "@fornix/errors";
import { describeGrid, sameGrid } from "@fornix/images";
import type { OutputImage } from "@fornix/images/write";
import { annotationCells, annotationLabels } from "../annotations.js";
import { createExclusion, listKnownElements, type Selectors } from "../exclusions.js";
import type { Notices } from "../notices.js";
import type { Store } from "../store.js";
import { type Label, type Table, valueOf } from "../table.js";
import { type Entry, isSeries, listImages, readImageHeader, readImages } from "./read.js";

export interface StackedElement extends Entry {
  /** What each of its volumes is called. */
  readonly maps: readonly string[];
}

export interface StackPlan {
  /** As it was asked for. */
  readonly wanted: string;
  readonly name: string;
  readonly keys: readonly string[];
  readonly elements: readonly StackedElement[];
  /** Those elements, if the store has others too. */
  readonly only?: readonly Element[];
  /** The first element's, which all others must be like. */
  readonly first: OutputImage;
  /** Of a series, if all elements have the same. */
  readonly repetitionTime?: number;
}

/** `wanted` is a feature's name or id. */
export async function planStack(
  store: Store,
  wanted: string,
  exclude: Selectors,
  notices: Notices,
): Promise<StackPlan> {
  const all = await listImages(store, wanted);
  if (!all) {
    throw badRequest(
      `${wanted || "The feature"} is a table, not an image. End the name of the output in .tsv, .csv or .parquet.`,
    );
  }
  const keys = all.at(0)?.element.entities.map(({ key }) => key) ?? [];
  const exclusion = createExclusion(exclude, keys, await listKnownElements(store, exclude));
  const kept = all.filter(({ element }) => exclusion.keeps(element));
  for (const warning of exclusion.warnings()) notices.warn(warning);
  if (kept.length === 0) throw badInput(`No element of ${wanted} is left to stack. Exclude fewer.`);

  const { feature: name, axes: sent } = kept[0].result;
  const axes = required(sent, "The axes");
  const first = await readImageHeader(store, wanted, kept[0].element);
  const times = new Set<number | undefined>();
  const elements: StackedElement[] = [];
  for (const entry of kept) {
    let count = isSeries(axes) ? undefined : axes.columns.length || entry.result.annotations.at(0)?.values.length;
    if (count === undefined) {
      const { header } = await readImageHeader(store, wanted, entry.element);
      times.add(header.repetitionTime);
      count = header.volumes;
    }
    const nameMap = (map: number): string => (isSeries(axes) ? name.slice(name.lastIndexOf("_") + 1) : String(map));
    const maps = axes.columns.length > 0 ? axes.columns : Array.from({ length: count }, (_, map) => nameMap(map));
    elements.push({ ...entry, maps });
  }
  if (isSeries(axes) && times.size > 1) notices.warn("The elements differ in repetition time, so the stack has none.");
  if (first.header.space === "native" && !first.header.grid.grayordinates && kept.length > 1)
    notices.warn(`${name} is in native space, where a voxel is not the same place in different subjects.`);
  return {
    wanted,
    name,
    keys,
    elements,
    only: kept.length < all.length ? kept.map(({ element }) => element) : undefined,
    first,
    repetitionTime: times.size === 1 ? [...times][0] : undefined,
  };
}

/** Those that any element has. One holds numbers only if it does for all. */
function listAnnotations(elements: readonly Entry[]): Annotation[] {
  const all = elements.flatMap(({ result }) => result.annotations);
  return [...new Set(all.map(({ name }) => name))].map((name) => ({
    name,
    values: [],
    numeric: all.every((each) => each.name !== name || each.numeric),
  }));
}

/** A row for each volume: the element's keys, `map`, and the annotations. */
export function volumesTable({ name, keys, elements }: StackPlan): Table {
  const annotations = annotationLabels(listAnnotations(elements));
  const values = new Float64Array();
  return {
    feature: Feature.create({ name }),
    keys,
    labels: [...[...keys, "map"].map((key): Label => ({ name: key, type: "text" })), ...annotations],
    columns: [],
    singlePrecision: false,
    // eslint-disable-next-line @typescript-eslint/require-await -- A table's rows are asynchronous.
    async *rows() {
      for (const { element, result, maps } of elements) {
        const named = keys.map((key) => valueOf(element, key));
        for (const [row, map] of maps.entries())
          yield { element, labels: [...named, map, ...annotationCells(annotations, result.annotations, row)], values };
      }
    },
  };
}

type Place = OutputImage["header"];

export const samePlace = (a: Place, b: Place): boolean =>
  a.space === b.space && !a.hemispheres === !b.hemispheres && sameGrid(a.grid, b.grid);

/** The error for elements that differ in grid or space. It names all that are unlike the most. */
export async function differentPlaces(store: Store, { wanted, name, only }: StackPlan): Promise<Error> {
  const groups: { place: Place; names: string[] }[] = [];
  for await (const { element, image } of readImages(store, { feature: wanted, maxMaps: 1 }, only)) {
    const group = groups.find(({ place }) => samePlace(place, image.header));
    if (group) group.names.push(`"${elementName(element)}"`);
    else groups.push({ place: image.header, names: [`"${elementName(element)}"`] });
  }
  groups.sort((a, b) => b.names.length - a.names.length);
  const plain = groups.map(({ place }) => `${describeGrid(place.grid)}${place.space && ` in ${place.space}`}`);
  const described = groups.map(({ place: { grid }, names }, i) => {
    // Grids may differ in nothing but the direction of an axis.
    const isAmbiguous = !grid.grayordinates && plain.indexOf(plain[i]) !== plain.lastIndexOf(plain[i]);
    return `${listSome(names)}: ${plain[i]}${isAmbiguous ? `, with the affine ${grid.affine.join(" ")}` : ""}`;
  });
  const shown = described.slice(0, 5).join("; ");
  return badInput(
    `The maps of ${name} cannot be stacked, since they lie on ${counted(groups.length, "different grid")} or spaces. ${shown}. ` +
      "Leave out the odd ones with --exclude, or bring all to one template with a SpaceWarper step.",
  );
}
