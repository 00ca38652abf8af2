/** Makes a region of a built-in atlas. Its labels and its digest are the same whichever resolutions are at hand. */
import { type Atlas, loadAtlas, type LoadedAtlas } from "@fornix/regions/atlases";
import { type Attachment, type Label, type Region } from "@fornix/contracts";
import { badInput, counted, listSome } from "@fornix/errors";
import { digestOfValue } from "@fornix/io/files";
import { applyAffine } from "@fornix/images";
import { defineCoordinates, type Defined, defineMaps, defineParcellation, makeRegion } from "./define.js";
import { parcelNumbers } from "./parcels.js";
import { REGION_KINDS } from "./registry.js";

type Named = Pick<Label, "name" | "value">;

export async function defineBuiltIn(atlas: Atlas, signal?: AbortSignal): Promise<Defined> {
  const { name, space, kind, surface } = atlas;
  if (surface) return (await import("./built-in-surface.js")).defineOnSurface(atlas, surface, signal);
  const loaded = await loadAtlas(atlas, signal);
  const { versions, digests, labels, points } = loaded;
  if (points) return defineCoordinates(name, space, points, labels?.kind === "names" ? labels.names : undefined);

  const files = versions.flatMap(({ file }) => file ?? []);
  let named: readonly Named[] = [];
  if (kind === "parcellations") named = await parcelLabels(atlas, loaded);
  for (const file of kind === "maps" ? files : []) {
    const origin = `The label file of "${name}"`;
    named = (await defineMaps({ name, space, files: [file] }, labels && { ...labels, origin })).region.labels;
  }
  const draft = (each: readonly Named[]): Region =>
    makeRegion(REGION_KINDS[kind], { name, space, files: versions.length > 1 ? [] : files }, each);
  const doubt = atlas.checkSides ? await sidesInDoubt(draft(named)) : undefined;
  const region = draft(doubt ? named.map(({ value }) => ({ value, name: String(value) })) : named);
  const images = versions.map(({ voxelSize }, i) => [voxelSize, digests[i]]);
  return {
    region: {
      ...region,
      versions: versions.length > 1 ? [...versions] : [],
      digest: digestOfValue({ space, images, part: atlas.part, labels: namesAndValues(region) }),
    },
    warnings: doubt ? [doubt] : [],
  };
}

const namesAndValues = ({ labels }: Region): unknown[] => labels.map(({ name, value }) => [name, value]);

/** The whole of an atlas that has several resolutions, in the order found on one of them. */
export function inOrderOf(ordered: Region, { versions, digest }: Region): Region {
  if (versions.length === 0) return ordered;
  return { ...ordered, files: [], versions, digest: digestOfValue([digest, namesAndValues(ordered)]) };
}

async function parcelLabels(atlas: Atlas, { versions, labels }: LoadedAtlas): Promise<Named[]> {
  const listed = labels?.kind === "values" ? labels.labels.length : labels?.names.length;
  const verified = atlas.images.every(({ file }) => file.expected);
  const present = new Set<number>();
  for (const { file } of versions.toReversed()) {
    // A finer image takes eight times as long, and one with a known digest holds no surprise.
    if (!file || (verified && present.size === listed)) continue;
    for (const value of await valuesIn(file)) present.add(value);
  }
  const values = [...present].sort((a, b) => a - b);
  if (labels?.kind !== "values") {
    if (listed !== undefined && listed !== values.length) {
      throw badInput(`It has ${counted(listed, "name")} for ${counted(values.length, "parcel")}.`);
    }
    return values.map((value, i) => ({ value, name: labels?.names[i] ?? String(value) }));
  }
  const rows = new Set(labels.labels.map(({ value }) => value));
  const unnamed = values.filter((value) => !rows.has(value));
  if (unnamed.length > 0) throw badInput(`Its label file has no row for the value ${listSome(unnamed.map(String))}.`);
  // A parcel may be in a resolution that is not at hand.
  return labels.labels.filter(({ value }) => present.has(value) || versions.some(({ file }) => !file));
}

async function valuesIn(file: Attachment): Promise<number[]> {
  const { region } = await defineParcellation({ name: file.name, space: "", files: [file] }, undefined);
  return region.labels.map(({ value }) => value);
}

/** Parcels on the midline may lean to the other side, but not this share of all. */
const MAX_WRONG_SIDE = 0.1;

/** Says so if the names' left and right are not where the image has those parcels. */
async function sidesInDoubt(region: Region): Promise<string | undefined> {
  const { grid, values } = await parcelNumbers(region);
  const [nx, ny] = grid.shape;
  const sumOfX = new Float64Array(region.labels.length + 1);
  for (let v = 0; v < values.length; v++) {
    if (!values[v]) continue;
    sumOfX[values[v]] += applyAffine(grid.affine, [v % nx, Math.floor(v / nx) % ny, Math.floor(v / (nx * ny))])[0];
  }
  const agree = region.labels.flatMap(({ name }, i) => {
    const side = /(?<![a-z])(left|right)(?![a-z])/i.exec(name)?.[1].toLowerCase();
    return side ? [(side === "right") === sumOfX[i + 1] > 0] : [];
  });
  const wrong = agree.filter((agrees) => !agrees).length;
  if (wrong <= MAX_WRONG_SIDE * agree.length) return undefined;
  return (
    `The label file of "${region.name}" puts ${wrong} of ${counted(agree.length, "parcel")} in the wrong hemisphere, ` +
    "so parcels are named by their values instead. To name them, export the atlas and register it with your own labels."
  );
}
