/** Takes one file out of an archive. No name in the archive ever becomes a path, and links are not followed. */
import { createReadStream, createWriteStream } from "node:fs";
import { PassThrough, type Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { promisify } from "node:util";
import { crc32, createGunzip } from "node:zlib";
import { badInput, FornixError, messageOf, tooLarge } from "@fornix/errors";
import type { Entry, Options, ZipFile } from "yauzl";
import { firstBytes } from "./integrity.js";
import { checkBytes, MAX_ARCHIVE_MEMBERS, MAX_MEMBER_BYTES, MAX_UNPACKED_BYTES } from "./limits.js";

/** Reads zip, tar and gzipped tar, told apart by content. */
export async function extractMember(archive: string, member: string, target: string): Promise<void> {
  const start = (await firstBytes(archive)).toString("latin1");
  const wanted = (name: string): boolean => `/${name}`.endsWith(`/${member}`);
  let found: boolean;
  try {
    found = await (start.startsWith("PK")
      ? fromZip(archive, wanted, target)
      : fromTar(archive, start.startsWith("\x1f\x8b"), wanted, target));
  } catch (error) {
    if (error instanceof FornixError) throw error;
    throw badInput(`the archive cannot be unpacked (${messageOf(error)})`);
  }
  if (!found) throw badInput(`the archive holds no file ${member}`);
}

function checkMembers(count: number): void {
  if (count > MAX_ARCHIVE_MEMBERS)
    throw tooLarge(`the archive has more than the limit of ${MAX_ARCHIVE_MEMBERS} members`);
}

async function fromZip(archive: string, wanted: (name: string) => boolean, target: string): Promise<boolean> {
  const { default: yauzl } = await import("yauzl");
  const zip = await promisify<string, Options, ZipFile>(yauzl.open)(archive, { lazyEntries: true, autoClose: false });
  try {
    checkMembers(zip.entryCount);
    const entry = await new Promise<Entry | undefined>((resolve, reject) => {
      zip.on("entry", (each: Entry) => (wanted(each.fileName) ? resolve(each) : zip.readEntry()));
      zip.on("end", resolve).on("error", reject).readEntry();
    });
    if (!entry) return false;
    checkBytes(entry.fileName, entry.uncompressedSize, MAX_MEMBER_BYTES);
    // yauzl holds a member to its stated size, but not to its checksum.
    async function* checked(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
      let checksum = 0;
      for await (const chunk of chunks) {
        checksum = crc32(chunk, checksum);
        yield chunk;
      }
      if (checksum !== entry?.crc32) throw new Error("wrong checksum");
    }
    const content = await promisify<Entry, Readable>(zip.openReadStream.bind(zip))(entry);
    await pipeline(content, checked, createWriteStream(target));
    return true;
  } finally {
    zip.close();
  }
}

async function fromTar(
  archive: string,
  gzipped: boolean,
  wanted: (name: string) => boolean,
  target: string,
): Promise<boolean> {
  const { default: tar } = await import("tar-stream");
  const entries = tar.extract();
  async function* limited(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let bytes = 0;
    for await (const chunk of chunks) {
      checkBytes("the unpacked archive", (bytes += chunk.length), MAX_UNPACKED_BYTES);
      yield chunk;
    }
  }
  async function search(): Promise<boolean> {
    let [found, members] = [false, 0];
    // To the end, where gzip keeps its checksum.
    for await (const entry of entries) {
      const { name, type, size = 0 } = entry.header;
      checkMembers(++members);
      checkBytes(name, size, MAX_MEMBER_BYTES);
      if (found || type !== "file" || !wanted(name)) entry.resume();
      else found = await pipeline(entry, createWriteStream(target)).then(() => true);
    }
    return found;
  }
  const fed = pipeline(createReadStream(archive), gzipped ? createGunzip() : new PassThrough(), limited, entries);
  const [searched, read] = await Promise.allSettled([search(), fed]);
  if (searched.status === "rejected") throw searched.reason;
  if (read.status === "rejected") throw read.reason;
  return searched.value;
}
