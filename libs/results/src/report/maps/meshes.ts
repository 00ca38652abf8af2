/** The meshes to draw on: those that a run registered, which the store keeps, or else TemplateFlow's. */
import { statSync } from "node:fs";
import { basename } from "node:path";
import type { Attachment } from "@fornix/contracts";
import { asFornixError } from "@fornix/errors";
import { isAtHand } from "@fornix/io/downloads";
import { fileSource, readWhole } from "@fornix/io/files";
import { type Mesh, parseSurface } from "@fornix/numerics/shapes";
import { parsePipeline, soundParts } from "@fornix/pipeline";
import type { Run } from "@fornix/provenance";
import { findTemplateMeshes, surfaceFamily } from "@fornix/regions";
import { templateFile, templateFiles } from "@fornix/regions/atlases";
import type { Store } from "@fornix/results/exports";

/** The left and the right one, with what to call them. */
export interface MeshPair {
  readonly name: string;
  readonly meshes: readonly Mesh[];
}

export type MeshFinder = (space: string, vertices: number) => Promise<MeshPair | undefined>;

/** TemplateFlow's surfaces, from the one that shows a map best. */
const SHAPES = ["inflated", "midthickness", "pial", "sphere"];

async function* registeredPairs(store: Store, runs: readonly Run[], space: string): AsyncGenerator<Attachment[]> {
  for (const { id, pipeline } of runs.toReversed()) {
    const entries = (soundParts(parsePipeline(pipeline).value).register?.meshes ?? []).filter(
      (entry) => (surfaceFamily(entry.space) ?? entry.space) === (surfaceFamily(space) ?? space),
    );
    if (entries.length === 0) continue;
    const place = { $case: "path", path: store.path } as const;
    const request = { store: { place }, ids: [id], withFiles: true, elements: [] };
    for await (const { files } of store.gateway.readRuns(request, store.call))
      for (const { left, right } of entries)
        yield [left, right].flatMap((path) => files.find(({ name }) => name === path) ?? []);
  }
}

/** Only those at hand: a report never waits for a download. */
async function* templatePairs(space: string, vertices: number): AsyncGenerator<Attachment[]> {
  for (const shape of SHAPES) {
    const pair: Attachment[] = [];
    for (const template of findTemplateMeshes(space, vertices)) {
      const suffix = template.suffix.replace("sphere", shape);
      const [{ file }] = await templateFiles(template.space, suffix);
      if (!isAtHand(file) || file.existing?.some(isPlaceholder)) break;
      const name = await templateFile(template.space, suffix, 0);
      pair.push({ name, content: readWhole(fileSource(name)) });
    }
    yield pair;
  }
}

/** TemplateFlow leaves an empty file in place of one that it has not fetched. */
const isPlaceholder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.size === 0;

async function findFitting(pairs: AsyncIterable<Attachment[]>, vertices: number): Promise<MeshPair | undefined> {
  try {
    for await (const files of pairs) {
      if (files.length < 2) continue;
      const meshes = files.map(({ name, content }) => parseSurface(content, name));
      if (meshes.some((mesh) => mesh.vertices.length === 3 * vertices))
        return { name: files.map(({ name }) => basename(name)).join(" and "), meshes };
    }
  } catch (error) {
    // A mesh that is lost or damaged costs the report only its drawing.
    if (asFornixError(error).kind !== "bad-input") throw error;
  }
  return undefined;
}

export function createMeshFinder(store: Store, runs: readonly Run[]): MeshFinder {
  const found = new Map<string, MeshPair | undefined>();
  return async (space, vertices) => {
    const key = `${vertices} ${space}`;
    if (found.has(key)) return found.get(key);
    const pair =
      (await findFitting(registeredPairs(store, runs, space), vertices)) ??
      (await findFitting(templatePairs(space, vertices), vertices));
    found.set(key, pair);
    return pair;
  };
}
