/** Folds the waiting parts into a single store. */
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { elementId } from "@fornix/contracts";
import { badInput, listSome } from "@fornix/errors";
import { verifyLayer } from "./damage.js";
import { filesIn, openIfPresent, readFileStamp, unopened, using } from "./files.js";
import { listImageFiles } from "./images/files.js";
import { findStaged, planSwap, sweepStaged } from "./images/publish.js";
import { type Layer, layerReader } from "./layer.js";
import { describeMismatches, merge } from "./merge.js";
import { openPart, partsIn } from "./part.js";
import { rewriteStore } from "./rewrite.js";
import type { Target } from "./store.js";
import { locked, workspaceOf } from "./workspace.js";

/** Returns warnings. Elements with other labels than the rest keep waiting, and are then an error. */
export async function commit(target: Target, signal: AbortSignal): Promise<string[]> {
  const { uri } = target;
  const workspace = workspaceOf(uri);
  if (partsIn(workspace.parts).length + filesIn(workspace.images).length === 0) return [];
  const check = { guard: target.guard, signal };
  return locked(workspace, uri, signal, (replace) =>
    using(openIfPresent(uri, target.storeFormat), async (reader) => {
      const readLayer = layerReader();
      let store = await readLayer(uri, reader);
      // Listed again, since the process that had the lock may have taken them.
      const parts: Layer[] = [];
      for (const path of partsIn(workspace.parts)) {
        const part = { ...(await readLayer(path, unopened(path, openPart))), waitsFor: uri };
        parts.push(target.replace ? part : await verifyLayer(part, [], check));
      }
      // A damaged result gives way even where no other does.
      if (!target.replace && parts.length > 0)
        store = await verifyLayer(
          store,
          parts.map(({ attempts }) => attempts[0].element),
          check,
        );

      let taken = parts;
      let merged = merge([store, ...taken], target.replace);
      const complaints = describeMismatches(merged.mismatches);
      while (merged.mismatches.length > 0) {
        const odd = new Set(merged.mismatches.flatMap(({ elements }) => elements.map(elementId)));
        taken = taken.filter((part) => !odd.has(elementId(part.attempts[0].element)));
        merged = merge([store, ...taken], target.replace);
      }

      const warnings = [];
      if (taken.length > 0) {
        const staged = findStaged(target, listImageFiles(taken.flatMap(({ features }) => features)));
        const images = planSwap(target, listImageFiles(store.features), listImageFiles(merged.features), staged);
        const written = await rewriteStore(target, { layer: store, reader }, { merged, images }, replace, signal);
        warnings.push(...merged.warnings, ...written.warnings);
        // Oldest first: if this is interrupted, no old part is left to be laid over a newer result.
        for (const { path } of taken) await rm(path, { force: true });
        for (const digest of written.files) await rm(join(workspace.files, digest), { force: true });
      }
      await sweepStaged(target);
      if (complaints.length === 0) return warnings;
      const waiting = parts.filter(({ path }) => readFileStamp(path)).map(({ path }) => path);
      throw badInput(
        `${complaints.join(" ")} These elements are not in ${uri}; all others are. Compute them again with equal labels, or delete their results: ${listSome(waiting)}.`,
      );
    }),
  );
}
