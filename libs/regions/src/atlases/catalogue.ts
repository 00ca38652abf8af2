import type { Download } from "@fornix/io/downloads";
import type { Atlas, AtlasKind } from "./atlas.js";
import { juniferAtlases } from "./junifer-atlases.js";
import { nilearnAtlases } from "./nilearn-atlases.js";
import { surfaceAtlases } from "./surface-atlases.js";

/** No two share a name, whatever their kinds. An atlas that is both a volume and on surfaces is here as the volume. */
export function builtInAtlases(): Atlas[] {
  const atlases = new Map<string, Atlas>();
  for (const atlas of [...juniferAtlases(), ...nilearnAtlases(), ...surfaceAtlases()])
    if (!atlases.has(atlas.name)) atlases.set(atlas.name, atlas);
  return [...atlases.values()];
}

/** Those that are published on the surface that a space's name stands for. */
export function atlasesOnSurface(space: string): Atlas[] {
  const surface = space
    .toLowerCase()
    .replace(/^fsaverage7$/, "fsaverage")
    .replace(/^fslr.*/, "fslr");
  return surfaceAtlases().filter((atlas) => atlas.space.toLowerCase() === surface);
}

/** With `surface`, the atlas as it is published there, if it is. */
export function findAtlas(name: string, kind?: AtlasKind, surface = ""): Atlas | undefined {
  const fits = (atlas: Atlas): boolean => atlas.name === name && atlas.kind === (kind ?? atlas.kind);
  return (surface ? atlasesOnSurface(surface).find(fits) : undefined) ?? builtInAtlases().find(fits);
}

/** Each series on a surface by its ends: "Schaefer100x7 to Schaefer1000x17, Gordon". Empty if there is none. */
export function describeAtlasesOn(space: string): string {
  const series = new Map<string, string[]>();
  for (const { name } of atlasesOnSurface(space)) {
    const stem = name.replace(/\d+/g, "");
    series.set(stem, [...(series.get(stem)?.slice(0, 1) ?? []), name]);
  }
  return Array.from(series.values(), (ends) => ends.join(" to ")).join(", ");
}

/** As `fornix atlas fetch` takes it. */
export const fetchArguments = ({ name, space, surface }: Atlas): string =>
  surface ? `${name} --space ${space}` : name;

export const downloadsOf = ({ images, labels, surface }: Atlas): Download[] => [
  ...(labels && "file" in labels ? [labels.file] : []),
  ...images.map(({ file }) => file),
  ...(surface?.files ?? []),
  ...(surface?.order ? [surface.order.file] : []),
];
