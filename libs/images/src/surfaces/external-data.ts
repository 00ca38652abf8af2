/** The bytes that a GIFTI file keeps in another file. Arrays that follow each other there share one pass. */
import { dirname, join } from "node:path";
import { badInput } from "@fornix/errors";
import type { ByteSource } from "@fornix/io/files";

export type OpenBeside = (path: string) => ByteSource;

const CHUNK_BYTES = 2 ** 17;

export interface ExternalReader {
  /** Fewer bytes if the file ends before. */
  read(place: { name: string; offset: number; length: number }): Generator<Uint8Array>;
  /** Reads on to the file's end, for its digest. */
  finish(): void;
  close(): void;
}

export function createExternalReader(gifti: ByteSource, open: OpenBeside | undefined): ExternalReader {
  let chunks: Iterator<Uint8Array> | undefined;
  let [current, start] = ["", 0];
  let chunk: Uint8Array = new Uint8Array();
  const finish = (): void => {
    while (chunks && !chunks.next().done);
  };
  return {
    *read({ name, offset, length }) {
      if (!open) throw badInput(`its data is in ${name}, which is not at hand. Save it as GZipBase64Binary.`);
      if (!chunks || name !== current || offset < start) {
        finish();
        const source = open(join(dirname(gifti.name), name));
        [chunks, current, start, chunk] = [source.chunks(CHUNK_BYTES)[Symbol.iterator](), name, 0, new Uint8Array()];
      }
      for (;;) {
        yield chunk.subarray(Math.max(0, offset - start), offset + length - start);
        if (start + chunk.length >= offset + length) return;
        const next = chunks.next();
        if (next.done) return;
        [start, chunk] = [start + chunk.length, next.value];
      }
    },
    finish,
    close: () => void chunks?.return?.(),
  };
}
