import { randomBytes } from "node:crypto";
import { statSync } from "node:fs";
import { mkdir, open, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { codeOf } from "@fornix/errors";
import { fileError } from "./file-error.js";
import { copyPermissions } from "./permissions.js";

/**
 * Has `write` make a temporary file beside `path`, which takes its place only once it is complete and on disk.
 * Whatever goes wrong, `path` holds either its old content or all of the new.
 */
export const replaceFile = (path: string, write: (temporary: string) => Promise<void> | void): Promise<void> =>
  replaceFiles([path], (temporary) => write(temporary(path)));

/** Like `replaceFile`, for files that belong together: none takes its place until all are complete and on disk. */
export async function replaceFiles(
  paths: readonly string[],
  write: (temporary: (path: string) => string) => Promise<void> | void,
): Promise<void> {
  const temporaries = paths.map((path) => join(dirname(path), `.fornix-${randomBytes(8).toString("hex")}.tmp`));
  const temporary = (path: string): string => temporaries[paths.indexOf(path)];
  let current = paths[0];
  try {
    for (current of paths) {
      await mkdir(dirname(current), { recursive: true });
      // A folder in a file's place would fail its rename only after the others'. Opening it gives that error now.
      if (paths.length > 1 && statSync(current, { throwIfNoEntry: false })?.isDirectory()) await open(current, "r+");
    }
    current = paths[0];
    await write(temporary);
    for (current of paths) {
      const file = await open(temporary(current), "r+");
      await file.sync().finally(() => file.close());
      await copyPermissions(current, temporary(current));
    }
    for (current of paths) await rename(temporary(current), current);
  } catch (error) {
    for (const each of temporaries) await rm(each, { force: true }).catch(() => undefined);
    throw codeOf(error)?.startsWith("E") ? fileError("write", current, error) : error;
  }
}
