import { existsSync } from "node:fs";
import { fetchNeeded, type FetchResult, type Needed } from "@fornix/client/downloads";
import { badRequest, suggest } from "@fornix/errors";
import { TEMPLATE_IMAGES } from "@fornix/regions";
import {
  type Atlas,
  atlasesOnSurface,
  builtInAtlases,
  findAtlas,
  isTemplateSpace,
  knownTransform,
  TEMPLATES,
  whyNoTemplate,
} from "@fornix/regions/atlases";
import { EXIT, print, printJson, say, warn } from "../output.js";
import { onSpace } from "./on-space.js";
import { neededBy } from "./pipeline.js";

interface FetchFlags {
  readonly pipeline?: string;
  readonly all?: boolean;
  readonly space?: string;
  readonly voxelSize?: number;
  readonly json?: boolean;
}

export async function fetchAtlases(names: readonly string[], flags: FetchFlags): Promise<void> {
  if (names.length === 0 && !flags.pipeline && !flags.all) throw badRequest("Give a name, a pipeline file or --all.");
  const needed: Needed[] = flags.all ? listAll(flags.space).map((atlas) => ({ atlas })) : [];
  for (const name of names) needed.push(...(await resolveName(name, flags.space)));
  if (flags.pipeline) needed.push(...(await neededBy(flags.pipeline)));
  const results: FetchResult[] = [];
  for (const need of new Map(needed.map((each) => [JSON.stringify(each), each])).values()) {
    const result = await fetchNeeded(need, flags.voxelSize, warn);
    results.push(result);
    for (const why of new Set(result.missing)) say(`error: ${why}`);
    if (!flags.json) for (const file of result.files) print(file);
  }
  if (results.length === 0) say("Nothing needs to be downloaded.");
  if (flags.json) printJson(results);
  if (results.some(({ complete }) => !complete)) process.exitCode = EXIT.failed;
}

function listAll(space: string | undefined): Atlas[] {
  if (space === undefined) return builtInAtlases().filter(({ surface }) => !surface);
  const atlases = atlasesOnSurface(space);
  if (atlases.length > 0) return atlases;
  throw badRequest(`No built-in atlas is on the surface ${space}. \`fornix atlas list\` shows the surfaces.`);
}

async function resolveName(name: string, space: string | undefined): Promise<Needed[]> {
  const atlas = findAtlas(name);
  if (atlas) return [{ atlas: onSpace(atlas, space) }];
  if (isTemplateSpace(name)) {
    const suffixes = ["T1w", ...Object.values(TEMPLATE_IMAGES)].filter((suffix) => !whyNoTemplate(name, suffix));
    // If it has no image at all, the first says why.
    return [{ template: name, suffixes: suffixes.length > 0 ? suffixes : ["T1w"] }];
  }
  const [src, dst] = name.split("_to_");
  if (dst && knownTransform(src, dst)) return [{ src, dst, afresh: true }];
  if (/\.ya?ml$/i.test(name) || existsSync(name)) return neededBy(name);
  const known = [...builtInAtlases().map((each) => each.name), ...TEMPLATES];
  throw badRequest(`"${name}" is not a built-in atlas, template or transform, nor a file. ${suggest(name, known)}`);
}
