import type { Download } from "@fornix/io/downloads";

/** As the keys of a pipeline's `register`. */
export type AtlasKind = "parcellations" | "maps" | "masks" | "coordinates";

/** All that is known of a built-in atlas without opening a file. */
export interface Atlas {
  readonly name: string;
  readonly kind: AtlasKind;
  readonly space: string;
  /** The papers to cite. */
  readonly dois: readonly string[];
  /** Finest first; none for coordinates. The voxel size is nominal, and 0 if the only image states none. */
  readonly images: readonly { readonly voxelSize: number; readonly file: Download }[];
  /** Without them, parcels are named by their values and maps by their numbers. */
  readonly labels?: readonly string[] | { readonly file: Download; readonly format: LabelFormat };
  /** Where one file holds several parcellations. */
  readonly part?: { readonly volume: number; readonly clusters: number } | { readonly talairachLevel: number };
  /** The names were not published with the image, so their left and right are checked against it. */
  readonly checkSides?: boolean;
  /** For a parcellation on a surface, in place of `images`. */
  readonly surface?: Surface;
}

export interface Surface {
  /** A CIFTI file, or the left and the right hemisphere. */
  readonly files: readonly Download[];
  /** A table that names the parcels and orders them. They are found by the column `nameInFile`, or else by `key`. */
  readonly order?: {
    readonly file: Download;
    readonly name: string;
    readonly nameInFile: string;
    readonly key?: string;
  };
  /** With `order`: how many of each hemisphere's first vertices to take. */
  readonly vertices?: number;
}

/** "standard" is whatever a user may register. */
export type LabelFormat = "standard" | "aal-xml" | Columns;

/** A column is an index, from 0, or a name in the first row. */
export interface Columns {
  /** A space stands for any run of white space. */
  readonly separator: "\t" | "," | ";" | " ";
  /** Lines before the first row. */
  readonly skip?: number;
  readonly name: number | string;
  /** Without it, names pair with the image's ascending values. */
  readonly value?: number | string;
  /** What to take off each name. */
  readonly without?: RegExp;
}

/** 1, 2, ... `count`. */
export const upTo = (count: number): number[] => Array.from({ length: count }, (_, i) => i + 1);

/** One image for each voxel size. */
export const at = (voxelSizes: readonly number[], fileOf: (mm: number) => Download): Atlas["images"] =>
  voxelSizes.map((voxelSize) => ({ voxelSize, file: fileOf(voxelSize) }));

/** An archive whose files are taken one by one. In the cache they lie beside it. */
export function archiveAt(path: string, ...routes: Download["routes"]): (member: string) => Download {
  const archive = { path, routes };
  return (member) => ({ path: path.replace(/[^/]*$/, member), routes: [{ archive, member }] });
}
