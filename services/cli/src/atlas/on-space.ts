import { badRequest } from "@fornix/errors";
import { type Atlas, atlasesOnSurface, surfaceAtlases } from "@fornix/regions/atlases";

export const listSurfaces = (name: string, all = surfaceAtlases()): Atlas[] => all.filter((each) => each.name === name);

/** The atlas as `--space` asks for it. */
export function onSpace(atlas: Atlas, space: string | undefined): Atlas {
  if (space === undefined || space === atlas.space) return atlas;
  const found = atlasesOnSurface(space).find(({ name }) => name === atlas.name);
  if (found) return found;
  const spaces = new Set([atlas, ...listSurfaces(atlas.name)].map((each) => each.space));
  throw badRequest(`"${atlas.name}" is not published in ${space}, only in ${[...spaces].join(", ")}.`);
}
