import type { Download } from "@fornix/io/downloads";
import type { Atlas, AtlasKind } from "./atlas.js";
import { juniferAtlases } from "./junifer-atlases.js";
import { nilearnAtlases } from "./nilearn-atlases.js";

/** No two share a name, whatever their kinds. */
export const builtInAtlases = (): Atlas[] => [...juniferAtlases(), ...nilearnAtlases()];

export const findAtlas = (name: string, kind?: AtlasKind): Atlas | undefined =>
  builtInAtlases().find((atlas) => atlas.name === name && atlas.kind === (kind ?? atlas.kind));

export const downloadsOf = ({ images, labels }: Atlas): Download[] => [
  ...(labels && "file" in labels ? [labels.file] : []),
  ...images.map(({ file }) => file),
];
