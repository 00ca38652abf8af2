import { existsSync, readFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { resolve } from "node:path";
import type { Problem, Region, Registry } from "@fornix/contracts";
import { badRequest, suggest } from "@fornix/errors";
import { buildRegistry } from "@fornix/gateway";
import { replaceFile } from "@fornix/io/files";
import { atVoxelSize, defineBuiltIn, REGION_KINDS, RESERVED_MASKS } from "@fornix/regions";
import { type AtlasKind, builtInAtlases, findAtlas } from "@fornix/regions/atlases";
import { buildImages, labelTable, mergeParcellations } from "@fornix/regions/export";
import { print, printJson, warn } from "../output.js";
import { onSpace } from "./on-space.js";
import { loadRegister, stopAtErrors } from "./pipeline.js";

interface ExportFlags {
  readonly output: string;
  readonly pipeline?: string;
  readonly kind?: AtlasKind;
  readonly space?: string;
  readonly voxelSize?: number;
  readonly force?: boolean;
  readonly json?: boolean;
}

/** Several names, which may also be joined by commas, are merged as a marker merges them. */
export async function exportAtlas(given: string | readonly string[], flags: ExportFlags): Promise<void> {
  const registry = flags.pipeline ? await registeredIn(flags.pipeline) : { regions: [], transforms: [] };
  const isRegistered = (name: string): boolean => registry.regions.some((each) => each.name === name);
  const names = [given].flat().flatMap((name) => (isRegistered(name) ? [name] : name.split(/\s*,\s*/)));
  const region = await (names.length > 1 ? merged(names, registry, flags) : regionNamed(names[0], registry, flags));
  const { name } = region;
  // An atlas's surfaces and its volume have the same name, and may share a folder.
  const spaced = flags.space === undefined ? name : `${name}_space-${region.space}`;
  const stem = resolve(flags.output, spaced.replace(/[^\p{L}\p{N}_+.-]|^\./gu, "_"));
  const files = new Map(
    buildImages(region, flags.voxelSize, warn).map(([ending, content]) => [stem + ending, content]),
  );
  if (region.labels.length > 0) files.set(`${stem}.tsv`, Buffer.from(labelTable(region)));
  for (const [path, content] of files) {
    if (!flags.force && existsSync(path) && !readFileSync(path).equals(content)) {
      throw badRequest(`${path} exists with other content. Choose another folder with -o, or give --force.`);
    }
  }
  for (const [path, content] of files) await replaceFile(path, (temporary) => writeFile(temporary, content));
  if (flags.json) return printJson({ name, space: region.space, digest: region.digest, files: [...files.keys()] });
  for (const path of files.keys()) print(path);
}

async function merged(names: readonly string[], registry: Registry, flags: ExportFlags): Promise<Region> {
  if (flags.kind && flags.kind !== "parcellations") throw badRequest("Only parcellations can be merged.");
  const parcellations: Region[] = [];
  for (const name of names) {
    const region = await regionNamed(name, registry, { ...flags, kind: "parcellations" });
    // As in a run, what has to be warped starts from its finest image.
    const crosses = parcellations.length > 0 && region.space !== parcellations[0].space;
    parcellations.push(atVoxelSize(region, crosses ? 0 : (flags.voxelSize ?? 0)));
  }
  const { region, warnings } = await mergeParcellations(parcellations, registry);
  for (const warning of warnings) warn(`${warning}`);
  return region;
}

async function regionNamed(name: string, { regions: own }: Registry, flags: ExportFlags): Promise<Region> {
  const { pipeline: file, kind } = flags;
  const found = own.filter((region) => region.name === name && (!kind || region.kind === REGION_KINDS[kind]));
  if (found.length > 1) throw badRequest(`${file} registers "${name}" as several kinds. Choose one with --kind.`);
  if (found.length === 1) return found[0];
  if (RESERVED_MASKS.includes(name)) throw badRequest(`"${name}" depends on each element, so it has no one image.`);
  const atlas = findAtlas(name, kind);
  if (!atlas) {
    const known = [...own, ...builtInAtlases()].map((each) => each.name);
    const hint = file ? "" : " For one that a pipeline registers, add --pipeline.";
    throw badRequest(`There is no atlas "${name}"${kind ? ` among the ${kind}` : ""}. ${suggest(name, known)}${hint}`);
  }
  const { region, warnings } = await defineBuiltIn(onSpace(atlas, flags.space));
  for (const warning of warnings) warn(`${warning}`);
  return region;
}

async function registeredIn(file: string): Promise<Registry> {
  const { pipeline, register } = await loadRegister(file);
  const problems: Problem[] = [];
  const registry = await buildRegistry(register, { regions: [] }, pipeline, (at, found) =>
    problems.push({ ...found, path: [...at.map(String), ...found.path] }),
  );
  stopAtErrors(file, problems);
  return registry;
}
