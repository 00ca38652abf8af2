/** A region as files that other programs, and `register`, can read. */
import { type Region, RegionKind } from "@fornix/contracts";
import { formatRow } from "@fornix/io/tables";
import { atVoxelSize } from "../versions.js";

/** Each file under the end of its name. Without a voxel size, every resolution that is at hand. */
export function buildImages(
  region: Region,
  voxelSize: number | undefined,
  warn: (message: string) => void,
): [string, Uint8Array][] {
  const endingOf = (name: string): string => /(\.d(label|scalar|tseries))?\.\w+(\.gz)?$/i.exec(name)?.[0] ?? ".nii";
  if (region.hemispheres) {
    const surfaceEnding = (name: string): string => /(\.(label|func|shape|surf))?\.\w+(\.gz)?$/i.exec(name)?.[0] ?? "";
    return region.files.map(({ name, content }, side) => [`_hemi-${"LR"[side]}${surfaceEnding(name)}`, content]);
  }
  if (voxelSize !== undefined || region.versions.length === 0) {
    return atVoxelSize(region, voxelSize ?? 0).files.map(({ name, content }) => [endingOf(name), content]);
  }
  return region.versions.flatMap(({ voxelSize: mm, file, whyMissing }): [string, Uint8Array][] => {
    if (!file) warn(`The image at ${mm} mm is left out. ${whyMissing}`);
    return file ? [[`_${mm}mm${endingOf(file.name)}`, file.content]] : [];
  });
}

/** In the order of a result's columns, and in a form that `register` reads. */
export function labelTable({ kind, labels, hemispheres }: Region): string {
  // A pair's parcels are numbered by fornix, so only a list of names fits its files.
  if (hemispheres && kind === RegionKind.PARCELLATION)
    return labels.toSorted((a, b) => a.value - b.value).reduce((text, { name }) => `${text}${name}\n`, "");
  const ordered = labels.some(({ module }) => module !== undefined);
  const rows =
    kind === RegionKind.COORDINATES
      ? [["x", "y", "z", "name"], ...labels.map(({ position, name }) => [...position, name])]
      : [
          ["index", "name", ...(ordered ? ["module"] : [])],
          ...labels.map(({ value, name, module }) => [value, name, ...(ordered ? [module ?? "n/a"] : [])]),
        ];
  return rows.map((row) => formatRow(row, "\t")).join("");
}
