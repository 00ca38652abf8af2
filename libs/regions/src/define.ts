/** Checks the user's files once, before any work, and ties each name to its value. */
import { Label, type Region, RegionKind } from "@fornix/contracts";
import { badInput, counted, listSome, tooLarge } from "@fornix/errors";
import type { Point } from "@fornix/images";
import { type LabelFile, chooseLabels } from "@fornix/io/tables";
import { describeFiles, openRegionImage, readParcellation, regionDigest, type RegionFiles } from "./region-image.js";
import { onlyVolume } from "./volume.js";

export interface ImageEntry extends RegionFiles {
  readonly name: string;
  readonly space: string;
}

/** Labels with where they came from, for messages. */
export type Labels = LabelFile & { readonly origin: string };

export interface Defined {
  readonly region: Region;
  readonly warnings: readonly string[];
}

const MAX_PARCELS = 100_000;

/** Repeats get `_2`, `_3`, ..., skipping any name that is taken. */
export function uniqueNames(names: readonly string[]): string[] {
  const taken = new Set(names);
  const lastSuffix = new Map<string, number>();
  return names.map((name) => {
    let suffix = (lastSuffix.get(name) ?? 0) + 1;
    while (suffix > 1 && taken.has(`${name}_${suffix}`)) suffix++;
    lastSuffix.set(name, suffix);
    const unique = suffix > 1 ? `${name}_${suffix}` : name;
    taken.add(unique);
    return unique;
  });
}

export function makeRegion(
  kind: RegionKind,
  { name, space, files, hemispheres }: ImageEntry,
  labels: readonly Partial<Label>[],
): Region {
  const names = uniqueNames(labels.map((label) => label.name ?? ""));
  const region = {
    kind,
    name,
    space,
    files: [...files],
    ...(hemispheres && { hemispheres }),
    versions: [],
    labels: labels.map((label, i) =>
      Label.create({ ...label, name: names[i], ...(names[i] !== (label.name ?? "") && { renamed: true }) }),
    ),
  };
  return { ...region, digest: regionDigest(region) };
}

export async function defineParcellation(entry: ImageEntry, given: Labels | undefined): Promise<Defined> {
  if (entry.hemispheres) return definePairParcellation(entry, given);
  const file = entry.files[0].name;
  const image = await readParcellation(entry);
  const values = parcelValues(image.values, file);
  const names = nameValues(values, given ?? (image.labels && ownLabels(image.labels, file)), file);
  const named = values.map((value, i) => ({ value, name: names[i] }));
  return { region: makeRegion(RegionKind.PARCELLATION, entry, named), warnings: image.warnings };
}

/** A table of labels goes by the files' keys, which both hemispheres may use. A list goes left, then right. */
async function definePairParcellation(entry: ImageEntry, given: Labels | undefined): Promise<Defined> {
  const { parcels, warnings } = await (await import("./surfaces/pair.js")).readLabelPair(entry.files);
  if (parcels.length > MAX_PARCELS) throw tooLarge(`${describeFiles(entry)} have more than ${MAX_PARCELS} parcels.`);
  const keys = parcels.map(({ key }) => key);
  const names = given ? nameValues(keys, given, describeFiles(entry)) : parcels.map(({ name }) => name);
  const [left, right] = ["lh", "rh"].map((side) => new Set(names.filter((_, i) => parcels[i].side === side)));
  const named = names.map((name, i) => ({
    value: i + 1,
    name: left.has(name) && right.has(name) ? `${parcels[i].side}_${name}` : name,
  }));
  return { region: makeRegion(RegionKind.PARCELLATION, entry, named), warnings };
}

/** Without labels, each value is its own name. */
function nameValues(values: readonly number[], given: Labels | undefined, file: string): readonly string[] {
  const labels = given && { ...chooseLabels(given, values, given.origin), origin: given.origin };
  const names = labels?.kind === "values" ? namesByValue(labels.labels, values, labels.origin, file) : labels?.names;
  if (labels && names && names.length !== values.length) {
    throw badInput(
      `${labels.origin} has ${counted(names.length, "name")}, but ${file} has ${counted(values.length, "parcel")}. ` +
        "Give one name for each non-zero value and none for the background, or a table of value and name.",
    );
  }
  return names ?? values.map(String);
}

function ownLabels(table: ReadonlyMap<number, string>, file: string): Labels {
  const labels = Array.from(table, ([value, name]) => ({ value, name: name || String(value) }));
  return { kind: "values", labels, origin: `The label table in ${file}` };
}

/** The distinct non-zero values, rounded and ascending. */
function parcelValues(voxels: Float64Array, file: string): number[] {
  const values = new Set<number>();
  let [labelled, fractional, previous] = [0, 0, 0];
  for (let i = 0; i < voxels.length; i++) {
    if (!voxels[i]) continue;
    const value = Math.round(voxels[i]);
    labelled++;
    if (Math.abs(value - voxels[i]) > 0.25) fractional++;
    if (value === 0 || value === previous) continue;
    previous = value;
    if (!Number.isSafeInteger(value)) throw badInput(`${file} holds ${value}, which cannot be a parcel's value.`);
    if (values.add(value).size > MAX_PARCELS) throw tooLarge(`${file} has more than ${MAX_PARCELS} parcels.`);
  }
  if (values.size === 0) throw badInput(`${file} has no parcel: every voxel rounds to 0.`);
  if (fractional > labelled / 4) {
    throw badInput(
      `${file} is not a parcellation: ${fractional} of its ${labelled} non-zero voxels are far from whole numbers. ` +
        "Register probabilities as `maps`, and resample labels only by nearest neighbour.",
    );
  }
  return [...values].sort((a, b) => a - b);
}

function namesByValue(
  rows: readonly { value: number; name: string }[],
  values: readonly number[],
  origin: string,
  file: string,
): string[] {
  const names = new Map(rows.map(({ value, name }) => [value, name]));
  const unnamed = values.filter((value) => !names.has(value));
  if (unnamed.length > 0) {
    throw badInput(
      `${origin} has no row for the value ${listSome(unnamed.map(String))} of ${file} ` +
        `(${counted(rows.length, "row")} for ${counted(values.length, "parcel")}). Add the missing rows.`,
    );
  }
  return values.map((value) => names.get(value) ?? "");
}

export async function defineMaps(entry: ImageEntry, labels: Labels | undefined): Promise<Defined> {
  const { volumes, warnings, mapNames = [] } = await openRegionImage(entry);
  const names = labels?.kind === "values" ? labels.labels.map(({ name }) => name) : labels?.names;
  if (labels && names && names.length !== volumes) {
    throw badInput(
      `${labels.origin} has ${counted(names.length, "name")}, but ${describeFiles(entry)} has ` +
        `${counted(volumes, "map")}. Give one name for each.`,
    );
  }
  const named = Array.from({ length: volumes }, (_, value) => ({
    value,
    name: names?.[value] ?? (mapNames[value] || `Map_${value}`),
  }));
  return { region: makeRegion(RegionKind.MAPS, entry, named), warnings };
}

export async function defineMask(entry: ImageEntry): Promise<Defined> {
  const file = describeFiles(entry);
  const image = await openRegionImage(entry);
  const { values } = await onlyVolume(image, file);
  if (!values.some(Boolean)) throw badInput(`The mask ${file} is empty: it has no non-zero voxel.`);
  return { region: makeRegion(RegionKind.MASK, entry, []), warnings: image.warnings };
}

export function defineCoordinates(
  name: string,
  space: string,
  points: readonly Point[],
  names: readonly string[] | undefined,
): Defined {
  if (names && names.length !== points.length) {
    throw badInput(
      `"${name}" has ${counted(names.length, "name")} for ${counted(points.length, "point")}. Give one for each.`,
    );
  }
  const labels = points.map((point, value) => ({
    value,
    name: names?.[value] ?? String(value + 1),
    position: [...point],
  }));
  return { region: makeRegion(RegionKind.COORDINATES, { name, space, files: [] }, labels), warnings: [] };
}
