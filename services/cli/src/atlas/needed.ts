/** What a pipeline would download. */
import { required } from "@fornix/errors";
import { compile } from "@fornix/gateway";
import { capacityOf, wireHere } from "@fornix/host";
import type { Register } from "@fornix/pipeline";
import { type Atlas, findAtlas } from "@fornix/regions/atlases";
import { loadRegister, stopAtErrors } from "./pipeline.js";

/** With `finest`, that resolution is needed whatever the data's voxel size. `afresh` is as in `obtainTransform`. */
export type Needed =
  | { readonly atlas: Atlas; readonly finest?: boolean }
  | { readonly template: string; readonly suffixes: readonly string[]; readonly finest?: boolean }
  | { readonly src: string; readonly dst: string; readonly afresh?: boolean };

/** `quiet` is for a caller that has shown the warnings already. */
export async function neededBy(file: string, quiet = false): Promise<Needed[]> {
  const { pipeline, register, modules } = await loadRegister(file);
  const { services, extensions, close } = await wireHere({ capacity: capacityOf({}), modules });
  const compiling = compile(pipeline, { ...services, extensions }, new AbortController(), false);
  const { plan, templates = [], problems } = await compiling.finally(close);
  stopAtErrors(
    file,
    problems.filter(({ warning }) => !(quiet && warning)),
  );
  const { registry } = required(plan, "The plan");
  const parents = register.parcellations.flatMap(({ from, modules }) => [from ?? [], modules ?? []].flat());
  return [
    ...registry.regions.flatMap(({ name, space }) =>
      builtIn(
        name,
        register,
        registry.transforms.some(({ src }) => src === space),
      ),
    ),
    ...parents.flatMap((name) => builtIn(name, register, true)),
    ...registry.transforms.flatMap(({ src, dst, how }) => (how?.$case === "builtIn" ? [{ src, dst }] : [])),
    ...templates.map(({ space, suffix, finest }) => ({ template: space, suffixes: [suffix], finest })),
  ];
}

function builtIn(name: string, register: Register, finest: boolean): Needed[] {
  const atlas = findAtlas(name);
  const hidden =
    atlas && register[atlas.kind].some((own) => own.name === name && !("from" in own && own.from === name));
  return atlas && !hidden ? [{ atlas, finest }] : [];
}
