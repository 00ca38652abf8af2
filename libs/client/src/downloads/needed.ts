/** The built-in atlases, templates and transforms that a pipeline would download. */
import type { Registry } from "@fornix/contracts";
import type { Register } from "@fornix/pipeline";
import { type Atlas, findAtlas } from "@fornix/regions/atlases";

/** With `finest`, that resolution is needed whatever the data's voxel size. `afresh` is as in `obtainTransform`. */
export type Needed =
  | { readonly atlas: Atlas; readonly finest?: boolean }
  | { readonly template: string; readonly suffixes: readonly string[]; readonly finest?: boolean }
  | { readonly src: string; readonly dst: string; readonly afresh?: boolean };

export function listNeeded(
  register: Register,
  registry: Registry,
  templates: readonly { readonly space: string; readonly suffix: string; readonly finest?: boolean }[],
): Needed[] {
  const parents = register.parcellations.flatMap(({ from, modules }) => [from ?? [], modules ?? []].flat());
  return [
    ...registry.regions.flatMap(({ name, space }) =>
      builtIn(
        name,
        register,
        registry.transforms.some(({ src }) => src === space),
        space,
      ),
    ),
    ...parents.flatMap((name) => builtIn(name, register, true)),
    ...registry.transforms.flatMap(({ src, dst, how }) => (how?.$case === "builtIn" ? [{ src, dst }] : [])),
    ...templates.map(({ space, suffix, finest }) => ({ template: space, suffixes: [suffix], finest })),
  ];
}

function builtIn(name: string, register: Register, finest: boolean, space = ""): Needed[] {
  const atlas = findAtlas(name, undefined, space);
  const hidden =
    atlas && register[atlas.kind].some((own) => own.name === name && !("from" in own && own.from === name));
  return atlas && !hidden ? [{ atlas, finest }] : [];
}
