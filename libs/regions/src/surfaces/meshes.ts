/** The mesh that data lies on: one under `register.meshes`, or else TemplateFlow's. */
import { type Attachment, Need, type Region, RegionKind } from "@fornix/contracts";
import { badInput, inContext, required } from "@fornix/errors";
import type { Header, Structure } from "@fornix/images";
import type { Workspace } from "@fornix/images/sources";
import { readWhole, sha256 } from "@fornix/io/files";
import type { Neighbourhoods, Neighbours } from "@fornix/kernels";
import { LRUCache } from "lru-cache";
import { type Defined, makeRegion } from "../define.js";
import type { Links } from "../spaces/routes.js";
import { linksOf } from "../spaces/transform-chain.js";
import { templateSource } from "../templates.js";
import { isSameSurface, surfaceFamily } from "./fit.js";
import { grayordinateNeighbours, vertexNeighbours } from "./neighbours.js";

/** In the order of a mesh's files. */
const STRUCTURES = ["CORTEX_LEFT", "CORTEX_RIGHT"];

/** TemplateFlow's name and `den` for each number of vertices. All surfaces of one density have the same triangles. */
const PUBLISHED: Readonly<Record<string, { space: string; densities: Readonly<Record<number, string>> } | undefined>> =
  {
    fslr: { space: "fsLR", densities: { 32492: "32k", 59292: "59k", 163842: "164k" } },
    fsaverage: { space: "fsaverage", densities: { 2562: "3k", 10242: "10k", 40962: "41k", 163842: "164k" } },
  };

/** The number of vertices that a space's name usually means. */
const USUAL_VERTICES: Readonly<Record<string, number | undefined>> = {
  fsLR: 32492,
  fsaverage4: 2562,
  fsaverage5: 10242,
  fsaverage6: 40962,
  fsaverage7: 163842,
  fsaverage: 163842,
};

/** TemplateFlow's left and right mesh, if it has them. Without the data, the usual density is taken. */
export function findTemplateMeshes(
  space: string,
  vertices = USUAL_VERTICES[space],
): { space: string; suffix: string }[] {
  const published = PUBLISHED[surfaceFamily(space) ?? ""];
  const density = published?.densities[vertices ?? 0];
  return density
    ? ["L", "R"].map((hemi) => ({ space: published.space, suffix: `hemi-${hemi}_den-${density}_sphere` }))
    : [];
}

/** Says that a component takes the mesh of the data's space, so that the gateway sends a registered one along. */
export const meshNeed = (): Need =>
  Need.create({ path: ["kind"], what: { $case: "region", region: { kind: RegionKind.MESH, name: "" } } });

/** The registered meshes that may serve data in this space. The gateway and the services choose alike. */
export function findMeshes(regions: readonly Region[], space: string, links: Links): Region[] {
  const meshes = regions.filter(({ kind }) => kind === RegionKind.MESH);
  const exact = meshes.filter((mesh) => mesh.space === space);
  return exact.length > 0 ? exact : meshes.filter((mesh) => isSameSurface(mesh.space, space, links));
}

export async function defineMesh(space: string, files: readonly Attachment[]): Promise<Defined> {
  (await import("./pair.js")).checkMeshPair(files);
  return { region: makeRegion(RegionKind.MESH, { name: space, space, files, hemispheres: true }, []), warnings: [] };
}

/** A cohort shares its mesh. */
const edgeLists = new LRUCache<string, Neighbourhoods>({ max: 4 });

async function readEdges(file: Attachment): Promise<Neighbourhoods> {
  const key = sha256(file.content);
  const known = edgeLists.get(key);
  if (known) return known;
  const { vertices, triangles } = (await import("./pair.js")).readMesh(file);
  const edges = vertexNeighbours(vertices.length / 3, triangles);
  edgeLists.set(key, edges);
  return edges;
}

/** Its digest goes into the trace, as any template's does. */
async function readPublishedMesh(
  { meshVertices }: Structure,
  side: number,
  { file, space }: Header,
  { recorder }: Workspace,
): Promise<Attachment> {
  const template = findTemplateMeshes(space, meshVertices).at(side);
  const remedy = `\`{space: ${space || "NAME"}, left: FILE, right: FILE}\` to \`register.meshes\``;
  if (!template) {
    throw badInput(
      `Neighbours on a surface come from its mesh, and none is known for ${file} ` +
        `(${meshVertices} vertices, ${space ? `space ${space}` : "no space"}). Add ${remedy}.`,
    );
  }
  const source = await templateSource(template.space, template.suffix, 0, recorder).catch((error: unknown) => {
    throw inContext(`The mesh of ${space} is TemplateFlow's, unless you add ${remedy}`, error);
  });
  return { name: source.name, content: readWhole(source) };
}

async function findEdges(structure: Structure, header: Header, workspace: Workspace): Promise<Neighbourhoods> {
  const { name, meshVertices } = structure;
  const side = STRUCTURES.indexOf(name);
  if (side < 0) {
    throw badInput(
      `${header.file} has the surface ${name}, but only the cortex can have a mesh. Leave it out by \`masks\`.`,
    );
  }
  const registered = findMeshes(workspace.registry.regions, header.space, linksOf(workspace));
  const files = registered.map((mesh) => required(mesh.files.at(side), `A file of the mesh of ${mesh.space}`));
  if (files.length === 0) files.push(await readPublishedMesh(structure, side, header, workspace));
  const sizes: string[] = [];
  for (const file of files) {
    const edges = await readEdges(file);
    if (edges.starts.length - 1 === meshVertices) return edges;
    sizes.push(`${file.name} has ${edges.starts.length - 1} vertices`);
  }
  throw badInput(
    `The mesh ${sizes.join(", and ")}, but ${name} of ${header.file} has ${meshVertices}. ` +
      "Give the mesh that the data lies on under `register.meshes`.",
  );
}

/** For each of the ascending `centres`: a vertex's neighbours along edges, or a voxel's within its structure. */
export async function findSurfaceNeighbours(
  header: Header,
  centres: Uint32Array,
  ofVoxel: Neighbours,
  workspace: Workspace,
): Promise<Neighbourhoods> {
  const meshes = new Map<string, Neighbourhoods>();
  let end = 0;
  for (const structure of header.grid.grayordinates?.structures ?? []) {
    const first = end;
    end += structure.indices.length;
    if (structure.meshVertices > 0 && centres.some((centre) => centre >= first && centre < end))
      meshes.set(structure.name, await findEdges(structure, header, workspace));
  }
  return grayordinateNeighbours(header.grid, centres, meshes, ofVoxel);
}
