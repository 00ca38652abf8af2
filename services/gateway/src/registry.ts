/** Makes regions of the entries under `register`, and of the built-in atlases that the pipeline names. */
import { resolve } from "node:path";
import { type Atlas, atlasesOnSurface, builtInAtlases, findAtlas } from "@fornix/regions/atlases";
import { problem } from "@fornix/components";
import {
  type Attachment,
  type Pipeline,
  type Region,
  RegionKind,
  type RegionName,
  type Registry,
  type Transform,
} from "@fornix/contracts";
import { MissingFiles } from "@fornix/io/downloads";
import { asFornixError, badInput, inContext, required, suggest } from "@fornix/errors";
import { fileNamesOf } from "@fornix/images";
import type { Register } from "@fornix/pipeline";
import {
  adviseSurfaceAtlas,
  atVoxelSize,
  defineBuiltIn,
  defineCoordinates,
  type Defined,
  defineMaps,
  defineMask,
  defineMesh,
  defineParcellation,
  type ImageEntry,
  inOrderOf,
  type Labels,
  orderByModules,
  REGION_KINDS,
  RESERVED_MASKS,
} from "@fornix/regions";
import { parseCoordinates, parseLabels } from "@fornix/io/tables";
import type { Report } from "./plan.js";
import { registeredTransforms } from "./transforms.js";

export interface Wanted {
  /** The regions that the components name, where they do, and the surface that their data lies on, if it does. */
  readonly regions: readonly (RegionName & { readonly at?: Parameters<Report>[0]; readonly surface?: string })[];
  /** Those under `register`, if they are already read. */
  readonly transforms?: Transform[];
  /** Ends any download. */
  readonly signal?: AbortSignal;
}

export async function buildRegistry(
  register: Register,
  { regions: wanted, transforms, signal }: Wanted,
  pipeline: Pipeline,
  report: Report,
): Promise<Registry> {
  const regions: Region[] = [];
  const registry = { regions, transforms: transforms ?? (await registeredTransforms(register, pipeline, report)) };

  function attached(...names: string[]): Attachment {
    const file = pipeline.files.find(({ name }) => names.includes(name));
    if (file) return file;
    throw badInput(
      `There is no file "${names[0]}" (${resolve(pipeline.folder, names[0])}). Paths start from the pipeline's folder.`,
    );
  }

  function image({ name, path = "", space = "" }: Register["parcellations"][number]): ImageEntry {
    if (typeof path === "string") return { name, space, files: fileNamesOf(path).map((names) => attached(...names)) };
    return { name, space, files: [attached(path.left), attached(path.right)], hemispheres: true };
  }

  function labelsOf(
    { name, labels }: { name: string; labels?: string | string[] },
    of: "parcellation" | "maps",
  ): Labels | undefined {
    if (typeof labels === "string") return { ...parseLabels(attached(labels).content, labels, of), origin: labels };
    return labels && { kind: "names", names: labels, origin: `The list of labels of "${name}"` };
  }

  const builtIns = new Map<string, Promise<Region>>();

  function builtIn(atlas: Atlas): Promise<Region> {
    const key = `${atlas.name} ${atlas.space}`;
    const loading =
      builtIns.get(key) ??
      defineBuiltIn(atlas, signal).then(
        ({ region, warnings }) => {
          for (const warning of warnings) report([], problem([], warning, true));
          return region;
        },
        (error: unknown) =>
          Promise.reject(error instanceof MissingFiles ? error : inContext(`The atlas "${atlas.name}"`, error)),
      );
    builtIns.set(key, loading);
    return loading;
  }

  const reported = new Set<unknown>();

  /** A built-in atlas fails with the same error for all that use it, which is said once. */
  function reportOnce(at: Parameters<Report>[0], error: unknown): void {
    signal?.throwIfAborted();
    if (!reported.has(error)) report(at, problem([], asFornixError(error).message));
    reported.add(error);
  }

  /** The user's names come first, so that a later release can add atlases without changing any pipeline. */
  const isRegistered = (key: Atlas["kind"], name: string): boolean => register[key].some((each) => each.name === name);

  async function parcellation(name: string, usedBy: string): Promise<Region> {
    const found = regions.find((region) => region.kind === RegionKind.PARCELLATION && region.name === name);
    if (found) return found;
    if (name !== usedBy && isRegistered("parcellations", name)) {
      throw badInput(`"${name}" cannot be used here: it has a fault, or is itself made from others further down.`);
    }
    const atlas = findAtlas(name, "parcellations");
    if (!atlas) throw badInput(unknownRegion(RegionKind.PARCELLATION, name, registry));
    return builtIn(atlas);
  }

  async function reordered(name: string, from: string, modules: string): Promise<Defined> {
    const whole = await parcellation(from, name);
    // One order for the whole cohort, whatever its voxel sizes.
    const [parcels, groups] = [whole, await parcellation(modules, name)].map((region) => atVoxelSize(region, 0));
    return { region: inOrderOf(await orderByModules(name, parcels, groups, registry), whole), warnings: [] };
  }

  function coordinates(entry: Register["coordinates"][number]): Defined {
    const { name, space, path } = entry;
    const inFile = path ? parseCoordinates(attached(path).content, path) : undefined;
    const labels = labelsOf(entry, "maps");
    const names = labels?.kind === "names" ? labels.names : inFile?.names;
    return defineCoordinates(name, space, required(inFile?.points ?? entry.points, "`points`"), names);
  }

  async function add<Entry extends { name: string }>(
    key: keyof typeof REGION_KINDS,
    entries: readonly Entry[],
    define: (entry: Entry) => Defined | Promise<Defined>,
  ): Promise<void> {
    const taken = new Set(key === "masks" ? RESERVED_MASKS : []);
    // An entry made from others may stand before them.
    for (const [i, entry] of [...entries.entries()].sort(([, a], [, b]) => Number("from" in a) - Number("from" in b))) {
      const at = ["register", key, i];
      if (taken.has(entry.name)) report(at, problem(["name"], `The name "${entry.name}" is taken. Choose another.`));
      taken.add(entry.name);
      try {
        const { region, warnings } = await define(entry);
        regions.push(region);
        for (const warning of warnings) report(at, problem([], warning, true));
      } catch (error) {
        reportOnce(at, error);
      }
    }
  }

  await add("parcellations", register.parcellations, (entry) =>
    entry.from && entry.modules
      ? reordered(entry.name, entry.from, entry.modules)
      : defineParcellation(image(entry), labelsOf(entry, "parcellation")),
  );
  await add("maps", register.maps, (entry) => defineMaps(image(entry), labelsOf(entry, "maps")));
  await add("masks", register.masks, (entry) => defineMask(image(entry)));
  await add("coordinates", register.coordinates, coordinates);
  for (const [i, { space, left, right }] of register.meshes.entries()) {
    try {
      if (register.meshes.findIndex((other) => other.space === space) < i)
        throw badInput(`The space ${space} has a mesh already. Give only one.`);
      regions.push((await defineMesh(space, [attached(left), attached(right)])).region);
    } catch (error) {
      reportOnce(["register", "meshes", i], error);
    }
  }

  const unmet = wanted.filter(({ kind, name }) => !regions.some((each) => each.kind === kind && each.name === name));
  for (const atlas of unmet.length > 0 ? builtInAtlases() : []) {
    const uses = unmet.filter(({ kind, name }) => name === atlas.name && kind === REGION_KINDS[atlas.kind]);
    for (const { at = [], surface } of isRegistered(atlas.kind, atlas.name) ? [] : uses) {
      try {
        const region = await builtIn(surface && atlas.kind !== "coordinates" ? onSurface(atlas, surface) : atlas);
        if (!regions.includes(region)) regions.push(region);
      } catch (error) {
        reportOnce(at, error);
      }
    }
  }
  return registry;
}

/** It refuses before anything is downloaded. */
function onSurface({ name, space, surface }: Atlas, wanted: string): Atlas {
  const found = atlasesOnSurface(wanted).find((atlas) => atlas.name === name);
  if (found) return found;
  const where = surface ? `is published only on ${space}` : "is a volume";
  throw badInput(`"${name}" ${where}, but the data lies on a surface (${wanted}). ${adviseSurfaceAtlas(wanted)}`);
}

export function unknownRegion(kind: RegionKind, name: string, { regions }: Registry): string {
  const key = Object.entries(REGION_KINDS).find(([, each]) => each === kind)?.[0];
  const other = findAtlas(name)?.kind;
  if (other && other !== key) return `"${name}" is one of the built-in ${other}, but this needs one of the ${key}.`;
  const known = [
    ...regions.filter((region) => region.kind === kind).map((region) => region.name),
    ...(kind === RegionKind.MASK ? RESERVED_MASKS : []),
    ...builtInAtlases().flatMap((atlas) => (atlas.kind === key ? [atlas.name] : [])),
  ];
  return `"${name}" is not under \`register.${key}\`, nor built in (see \`fornix atlas list\`). ${suggest(name, known)}`;
}
