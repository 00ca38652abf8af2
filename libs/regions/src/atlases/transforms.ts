/** The built-in transforms between templates: ITK files that move images from `src` to `dst`. */
import { copyToCache, type Download, isAtHand, MissingFile, obtain, summarizeMissing } from "@fornix/io/downloads";
import { juniferFile } from "./junifer-data.js";
import { templateFlowTransform } from "./templateflow.js";

/** junifer-data links every two of these, both ways. */
const LINKED = ["MNI152Lin", "MNI152NLin2009aAsym", "MNI152NLin2009cAsym", "MNI152NLin6Asym", "fsaverage"];

/**
 * junifer-data's, then TemplateFlow's. These are two registrations and give other numbers, so each keeps its own path
 * and digest, and the second never passes for the first.
 */
export function transformSources(src: string, dst: string): Download[] {
  if (src === dst) return [];
  const linked = LINKED.includes(src) && LINKED.includes(dst);
  const junifer = linked ? [juniferFile(`xfms/${src}_to_${dst}/${src}_to_${dst}_Composite.h5`)] : [];
  return junifer.concat(templateFlowTransform(src, dst) ?? []);
}

/**
 * The source to start from, found without a network. A substitute in the cache or a mirror's folder stays in use, so
 * that a host's coming back does not change a study's numbers halfway.
 */
export function knownTransform(src: string, dst: string): Download | undefined {
  const [first, substitute] = transformSources(src, dst) as (Download | undefined)[];
  return first && substitute && !isAtHand(first) && isAtHand({ ...substitute, existing: [] }) ? substitute : first;
}

interface Obtaining {
  readonly signal?: AbortSignal;
  /** Asks for junifer-data's even if a substitute is in use. */
  readonly afresh?: boolean;
  readonly get?: typeof obtain;
}

/** The first source that can be had, with the path of its copy. */
export async function obtainTransform(
  src: string,
  dst: string,
  { signal, afresh, get = obtain }: Obtaining,
): Promise<{ download: Download; file: string }> {
  const sources = transformSources(src, dst);
  const inUse = afresh ? undefined : knownTransform(src, dst)?.path;
  const missing: MissingFile[] = [];
  for (const download of sources.toSorted((a, b) => Number(b.path === inUse) - Number(a.path === inUse))) {
    try {
      const file = await get(download, signal);
      // The cache's copy keeps the choice. Where it cannot be written, the choice is made again at each run.
      if (missing.length > 0) await copyToCache(download, file).catch(() => undefined);
      return { download, file };
    } catch (error) {
      if (!(error instanceof MissingFile)) throw error;
      missing.push(error);
    }
  }
  const pair = `src: ${src}, dst: ${dst}`;
  throw summarizeMissing(missing, {
    name: `${src}_to_${dst}`,
    subject: `The built-in transform from ${src} to ${dst}`,
    otherwise:
      `Or add \`{${pair}, path: FILE}\` to \`register.transforms\`, or \`{${pair}, identity: true}\` if the two ` +
      `spaces are close enough for your purpose.${missing.length > 1 ? " Either file below will do." : ""}`,
    shown: missing.length,
  });
}

/** A warning, if the file at `path` stands in for junifer-data's. */
export function substituteWarning(src: string, dst: string, path: string): string | undefined {
  if (transformSources(src, dst).at(1)?.path !== path) return undefined;
  return (
    `The transform from ${src} to ${dst} is TemplateFlow's, as junifer-data's is not on this machine. It is another ` +
    "registration, so results differ from junifer's and have another feature id. For junifer-data's, run " +
    `\`fornix atlas fetch ${src}_to_${dst}\` when its host answers.`
  );
}
