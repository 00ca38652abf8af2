/** Makes a region of a built-in atlas on a surface. Its parcels have the names and the order of the volume's. */
import type { Attachment } from "@fornix/contracts";
import { badInput, listSome, required } from "@fornix/errors";
import { digestOfValue } from "@fornix/io/files";
import { parseTable } from "@fornix/io/tables";
import { type Atlas, downloadsOf, loadAtlas, type Surface } from "@fornix/regions/atlases";
import { type Defined, defineParcellation, makeRegion } from "./define.js";
import { readParcellation, type RegionFiles } from "./region-image.js";
import { type Parcel, readLabelPair } from "./surfaces/pair.js";

/** What Schaefer's names start with. The built-in volumes go without it too. */
const PREFIX = /^\d+Networks_/;

export async function defineOnSurface(atlas: Atlas, surface: Surface, signal?: AbortSignal): Promise<Defined> {
  const { name, space } = atlas;
  const { labels, surface: loaded } = await loadAtlas(atlas, signal);
  const { files, order } = required(loaded, "The atlas's files");
  const published = { files, hemispheres: files.length === 2 };
  const entry = { name, space, ...(order ? await renumber(published, order, surface) : published) };
  const { region, warnings } = await defineParcellation(entry, labels && { ...labels, origin: "Its label file" });
  const named = region.labels.map((label) => ({ value: label.value, name: label.name.replace(PREFIX, "") }));
  const digest = digestOfValue({
    space,
    files: downloadsOf(atlas).map(({ expected }) => expected?.digest),
    labels: named.map((label) => label.name),
  });
  return { region: { ...makeRegion(region.kind, entry, named), digest }, warnings };
}

/** By the image's values. */
async function readParcels(image: RegionFiles): Promise<Map<number, Partial<Parcel> & { name: string }>> {
  if (image.hemispheres) return new Map((await readLabelPair(image.files)).parcels.map((each, i) => [i + 1, each]));
  const { values, labels } = await readParcellation(image);
  const occurring = [...new Set(values)].filter(Boolean);
  return new Map(occurring.map((value) => [value, { name: labels?.get(value) ?? String(value) }]));
}

/** The atlas as a pair of label files, with the table's names and order, and only the vertices that are wanted. */
async function renumber(image: RegionFiles, file: Attachment, { order, vertices }: Surface): Promise<RegionFiles> {
  const columns = required(order, "The atlas's order");
  const table = parseTable(file.content, file.name);
  const [names, namesInFile] = [table.texts(columns.name), table.texts(columns.nameInFile)];
  const keys = columns.key ? table.numbers(columns.key) : undefined;
  const numbers = new Map<number, number>();
  const unknown: string[] = [];
  for (const [value, { name, key, side }] of await readParcels(image)) {
    const hasKey = (each: string, row: number): boolean =>
      key !== undefined && keys?.[row] === key && !each.includes(side === "lh" ? "_RH_" : "_LH_");
    const row = namesInFile.includes(name) ? namesInFile.indexOf(name) : names.findIndex(hasKey);
    if (row < 0) unknown.push(name);
    // The table's other rows are the medial wall.
    else if (PREFIX.test(names[row])) numbers.set(value, row + 1);
  }
  if (unknown.length > 0) throw badInput(`${file.name} has no row for the parcel ${listSome(unknown, 3)}.`);

  const { grid, values } = await readParcellation(image);
  let next = 0;
  const files = required(grid.grayordinates, "The atlas's vertices").structures.map((structure, side) => {
    const all = new Int32Array(structure.meshVertices);
    for (const vertex of structure.indices) all[vertex] = numbers.get(values[next++]) ?? 0;
    const source = image.files[image.hemispheres ? side : 0].name.replace(/\.d?label\.[gn]ii$/, "");
    return {
      name: `${source}${image.hemispheres ? "" : `_hemi-${"LR"[side]}`}.label.gii`,
      content: encodeLabels(all.subarray(0, vertices), names, ["CortexLeft", "CortexRight"][side]),
    };
  });
  return { files, hemispheres: true };
}

/** A GIFTI label file in which key k is `names[k - 1]`. The names are from a pinned table, and need no escaping. */
function encodeLabels(keys: Int32Array, names: readonly string[], structure: string): Uint8Array {
  const labels = [...new Set(keys)]
    .sort((a, b) => a - b)
    .map((key) => `<Label Key="${key}">${key === 0 ? "Background" : names[key - 1]}</Label>`);
  return Buffer.from(
    [
      '<?xml version="1.0" encoding="UTF-8"?>',
      '<GIFTI Version="1.0" NumberOfDataArrays="1">',
      `<MetaData><MD><Name>AnatomicalStructurePrimary</Name><Value>${structure}</Value></MD></MetaData>`,
      `<LabelTable>${labels.join("")}</LabelTable>`,
      '<DataArray Intent="NIFTI_INTENT_LABEL" DataType="NIFTI_TYPE_INT32" ArrayIndexingOrder="RowMajorOrder"',
      `  Dimensionality="1" Dim0="${keys.length}" Encoding="Base64Binary" Endian="LittleEndian">`,
      `<Data>${Buffer.from(keys.buffer, keys.byteOffset, keys.byteLength).toString("base64")}</Data>`,
      "</DataArray></GIFTI>\n",
    ].join("\n"),
  );
}
