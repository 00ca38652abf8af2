import { randomBytes } from "node:crypto";
import { mkdir, open, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { codeOf } from "@fornix/errors";
import { fileError } from "./file-error.js";
import { copyPermissions } from "./permissions.js";

/**
 * Has `write` make a temporary file beside `path`, which takes its place only once it is complete and on disk.
 * Whatever goes wrong, `path` holds either its old content or all of the new.
 */
export async function replaceFile(path: string, write: (temporary: string) => Promise<void> | void): Promise<void> {
  const temporary = join(dirname(path), `.fornix-${randomBytes(8).toString("hex")}.tmp`);
  try {
    await mkdir(dirname(path), { recursive: true });
    await write(temporary);
    const file = await open(temporary, "r+");
    await file.sync().finally(() => file.close());
    await copyPermissions(path, temporary);
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => undefined);
    throw codeOf(error)?.startsWith("E") ? fileError("write", path, error) : error;
  }
}
