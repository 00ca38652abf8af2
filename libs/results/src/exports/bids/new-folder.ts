import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, statSync } from "node:fs";
import { mkdir, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { badRequest, codeOf } from "@fornix/errors";
import { fileError, followLinks } from "@fornix/io/files";

export type Write = (name: string, lines: Iterable<string>) => Promise<void>;

/** The folder appears whole or not at all, and never in place of anything. */
export async function createFolder(folder: string, fill: (write: Write) => Promise<void>): Promise<void> {
  const target = followLinks(folder);
  const temporary = join(dirname(target), `.fornix-${randomBytes(8).toString("hex")}.tmp`);
  try {
    if (existsSync(target) && (!statSync(target).isDirectory() || readdirSync(target).length > 0))
      throw badRequest(`${folder} exists and is not an empty folder. Remove it, or choose another name.`);
    await fill(async (name, lines) => {
      await mkdir(dirname(join(temporary, name)), { recursive: true });
      await writeFile(join(temporary, name), inPieces(lines), { flag: "wx" });
    });
    await rename(temporary, target);
  } catch (error) {
    await rm(temporary, { recursive: true, force: true }).catch(() => undefined);
    throw codeOf(error)?.startsWith("E") ? fileError("write", folder, error) : error;
  }
}

const PIECE_CHARACTERS = 2 ** 20;

/** Each piece costs a call to the system. */
function* inPieces(lines: Iterable<string>): Generator<string> {
  let piece = "";
  for (const line of lines) {
    piece += line;
    if (piece.length < PIECE_CHARACTERS) continue;
    yield piece;
    piece = "";
  }
  yield piece;
}
