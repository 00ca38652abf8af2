/** Keeps frames as they come, to give them again in the same order. What is beyond its memory goes to disk. */
import { closeSync, readSync, writeFileSync } from "node:fs";
import { badInput } from "@fornix/errors";
import { emptyFrame, type Frame, type Tile } from "./frames.js";
import { noteGarbage } from "./garbage.js";
import { type BufferLimits, openNameless, spillError } from "./reorder.js";

export interface Spool {
  /** The frame is not copied. Gives the function that gets it back, as often as wanted until the spool is closed. */
  add(frame: Frame): () => Frame;
  close(): void;
}

export function createSpool({ bytes, scratchFolder }: BufferLimits): Spool {
  const held: Frame[] = [];
  let file: number | undefined;
  let [heldBytes, fileBytes, closed] = [0, 0, false];

  function requireOpen(): void {
    if (closed) throw new Error("A spool was used after it had been closed.");
  }

  function readBack(tile: Tile, offset: number): Frame {
    requireOpen();
    const frame = emptyFrame(tile);
    const size = frame.values.byteLength;
    noteGarbage(size);
    if (file === undefined || readSync(file, frame.values, 0, size, offset) !== size)
      throw badInput(`A temporary file in ${scratchFolder} could not be read back.`);
    return frame;
  }

  function spill({ values, ...tile }: Frame): number {
    try {
      writeFileSync((file ??= openNameless(scratchFolder)), values);
    } catch (error) {
      throw spillError(scratchFolder, error);
    }
    noteGarbage(values.byteLength);
    fileBytes += values.byteLength;
    return places.push({ tile, offset: fileBytes - values.byteLength }) - 1;
  }

  const places: { tile: Tile; offset: number }[] = [];
  // The getters are made apart from `add`, so that they do not keep its frame alive.
  const fromMemory = (index: number) => (): Frame => (requireOpen(), held[index]);
  const fromDisk = (index: number) => (): Frame => readBack(places[index].tile, places[index].offset);

  return {
    add(frame) {
      requireOpen();
      if (heldBytes + frame.values.byteLength > bytes) return fromDisk(spill(frame));
      heldBytes += frame.values.byteLength;
      return fromMemory(held.push(frame) - 1);
    },
    close() {
      if (file !== undefined) closeSync(file);
      [file, closed, held.length] = [undefined, true, 0];
    },
  };
}
