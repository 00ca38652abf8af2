import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, statSync } from "node:fs";
import { mkdir, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { badRequest, codeOf } from "@fornix/errors";
import { type FileChunk, writeChunks } from "@fornix/images/write";
import { fileError, followLinks } from "@fornix/io/files";

/** Names are paths within the folder. */
export interface Writer {
  text(name: string, lines: Iterable<string>): Promise<void>;
  /** An image's files, one name for each. */
  image(names: readonly string[], chunks: AsyncIterable<FileChunk>): Promise<void>;
}

/** The folder appears whole or not at all, and never in place of anything. */
export async function createFolder(folder: string, fill: (write: Writer) => Promise<void>): Promise<void> {
  const target = followLinks(folder);
  const temporary = join(dirname(target), `.fornix-${randomBytes(8).toString("hex")}.tmp`);
  try {
    if (existsSync(target) && (!statSync(target).isDirectory() || readdirSync(target).length > 0))
      throw badRequest(`${folder} exists and is not an empty folder. Remove it, or choose another name.`);
    const prepare = async (name: string): Promise<string> => {
      await mkdir(dirname(join(temporary, name)), { recursive: true });
      return join(temporary, name);
    };
    await fill({
      text: async (name, lines) => writeFile(await prepare(name), inPieces(lines), { flag: "wx" }),
      image: async (names, chunks) =>
        writeChunks(
          chunks,
          await Promise.all(names.map(prepare)),
          names.map((name) => join(folder, name)),
        ),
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
