/** Writes a store anew. No file is ever changed in place. */
import { quotedName } from "@fornix/contracts";
import { asFornixError, badInput, listSome, messageOf, tooLarge } from "@fornix/errors";
import { isDiskFull } from "@fornix/io/files";
import { buildDocuments } from "./attempts.js";
import { backUp } from "./backup.js";
import { withChecksums } from "./checksums.js";
import { packDetails } from "./details.js";
import type { ImageSwap } from "./images/publish.js";
import type { Layer } from "./layer.js";
import type { Merged } from "./merge.js";
import type { Contents, Reader, Target } from "./store.js";
import { findFile } from "./user-files.js";
import { type Replace, workspaceOf } from "./workspace.js";

export async function checkRewritable(path: string, reader: Reader): Promise<void> {
  const additions = await reader.additions();
  if (additions.length > 0)
    throw badInput(`Writing to ${path} would lose what another program added: ${listSome(additions)}.`);
}

/** Writes `temporary`, which is to become `path`. Gives warnings. */
export async function writeFormat(
  target: Target,
  path: string,
  temporary: string,
  contents: Contents,
): Promise<string[]> {
  const damaged = new Set<string>();
  const summed = withChecksums(contents, ({ elements }, position) => damaged.add(quotedName(elements[position])));
  try {
    await target.storeFormat.write(temporary, packDetails(summed), target.parameters);
  } catch (error) {
    const { kind, cause } = asFornixError(error);
    if (kind !== "internal" && !isDiskFull(cause)) throw error;
    // The formats' libraries give no reliable code, and a full disk is what makes them fail on a new file.
    throw tooLarge(
      `Cannot write ${path} (${messageOf(error)}). What was stored is unchanged. If the disk is full, make room and run again.`,
    );
  }
  if (damaged.size === 0) return [];
  return [`${path} still holds damaged results of ${listSome([...damaged])}. Run those elements to make them again.`];
}

/** Replaces the store itself, with the user's files inside. Gives their digests, and warnings. */
export async function rewriteStore(
  target: Target,
  { layer, reader: earlier }: { layer: Layer; reader: Reader },
  { merged, images }: { merged: Merged; images: ImageSwap },
  replace: Replace,
  signal: AbortSignal,
): Promise<{ files: string[]; warnings: string[] }> {
  const { uri, guard } = target;
  await checkRewritable(uri, earlier);
  const files: string[] = [];
  const warnings = await backUp(layer, earlier, target, signal);
  const documents = buildDocuments(merged.attempts, async ({ name, sha256 }) => {
    const content = await findFile(sha256, earlier.document, [workspaceOf(uri)], guard);
    if (content) files.push(sha256);
    else warnings.push(`The copy of ${name} is gone from ${workspaceOf(uri).files}, so \`rerun\` will lack it.`);
    return content;
  });
  const features = merged.features.map((feature) => ({
    ...feature,
    values: (position: number) => {
      signal.throwIfAborted();
      return feature.values(position);
    },
  }));
  async function write(temporary: string): Promise<void> {
    warnings.push(...(await writeFormat(target, uri, temporary, { features, documents })));
  }
  await replace(write, { beforeRename: images.removeOld });
  await images.publishNew();
  return { files, warnings };
}
