import { type Atlas, builtInAtlases, downloadsOf, surfaceAtlases, TEMPLATES } from "@fornix/regions/atlases";
import { isAtHand } from "@fornix/io/downloads";
import { badRequest, suggest } from "@fornix/errors";
import type { Register } from "@fornix/pipeline";
import { REGION_KINDS, RESERVED_MASKS } from "@fornix/regions";
import { printJson, printTable } from "../output.js";
import { listSurfaces } from "./on-space.js";
import { loadRegister } from "./pipeline.js";

interface Listed {
  readonly name: string;
  readonly kind: string;
  readonly space: string | null;
  readonly voxel_sizes: readonly number[];
  readonly state: "registered" | "computed" | "fetched" | "partly fetched" | "not fetched" | null;
  readonly dois: readonly string[];
  /** Within the cache's downloads, and on a mirror. */
  readonly files: readonly string[];
  /** Where it is published on a surface. Data on one of these takes that version. */
  readonly surfaces: readonly Pick<Listed, "space" | "state" | "files">[];
}

const BARE = { space: null, voxel_sizes: [], state: null, dois: [], files: [], surfaces: [] };

function describeFiles(atlas: Atlas): Listed["surfaces"][number] {
  const downloads = downloadsOf(atlas);
  const here = downloads.filter(isAtHand).length;
  const state = here === downloads.length ? "fetched" : here > 0 ? "partly fetched" : "not fetched";
  return { space: atlas.space, state, files: downloads.map(({ path }) => path) };
}

function builtIn(): Listed[] {
  const onSurfaces = surfaceAtlases();
  const atlases = builtInAtlases().map((atlas): Listed => {
    const { name, kind, images, dois } = atlas;
    const { space, state, files } = describeFiles(atlas);
    const sizes = images.flatMap(({ voxelSize }) => voxelSize || []);
    return {
      name,
      kind,
      space,
      voxel_sizes: sizes,
      state,
      dois,
      files,
      surfaces: listSurfaces(name, onSurfaces).map(describeFiles),
    };
  });
  return [
    ...atlases,
    ...RESERVED_MASKS.map((name): Listed => ({ name, kind: "masks", ...BARE, state: "computed" })),
    ...TEMPLATES.map((name): Listed => ({ name, kind: "templates", ...BARE, space: name })),
  ];
}

const registered = (register: Register): Listed[] =>
  (Object.keys(REGION_KINDS) as (keyof typeof REGION_KINDS)[]).flatMap((kind) =>
    register[kind].map(({ name, space }): Listed => ({
      name,
      kind,
      ...BARE,
      space: space ?? null,
      state: "registered",
    })),
  );

export async function listAtlases(
  text: string | undefined,
  flags: { pipeline?: string; json?: boolean },
): Promise<void> {
  const own = flags.pipeline ? registered((await loadRegister(flags.pipeline)).register) : [];
  const all = [
    ...own,
    ...builtIn().filter((each) => !own.some(({ name, kind }) => name === each.name && kind === each.kind)),
  ];
  const listed = all.filter(({ name }) => name.toLowerCase().includes(text?.toLowerCase() ?? ""));
  if (flags.json) return printJson(listed);
  if (text && listed.length === 0) {
    throw badRequest(
      `No name contains "${text}". ${suggest(
        text,
        all.map(({ name }) => name),
      )}`,
    );
  }
  const rows = listed.map((each) => [
    each.name,
    each.kind,
    each.space ?? "",
    each.voxel_sizes.join(", "),
    each.state ?? "",
    each.surfaces.map(({ space, state }) => (state === "fetched" ? `${space} (fetched)` : space)).join(", "),
  ]);
  printTable([["NAME", "KIND", "SPACE", "MM", "STATE", "SURFACES"], ...rows]);
}
