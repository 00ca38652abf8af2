/** Turns rows into columns through a scratch file, in the memory that it is lent. */
import { readSync } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import { encodeNumbers } from "@fornix/contracts";
import { badInput } from "@fornix/errors";

type Numbers = Float32Array | Float64Array;

/** The first must have room for a row, and the second for a column. Their type is the file's precision. */
export type Buffers = readonly [Numbers, Numbers];

export interface Transposer {
  add(row: Float64Array): Promise<void>;
  /** Ends the rows. The columns are best asked for in order, and each is valid until the next is. */
  columns(): Promise<(column: number) => Numbers>;
}

/** The file gets blocks of rows, each column by column, so that neighbouring columns take one read a block. */
export function createTransposer(file: FileHandle, width: number, [block, band]: Buffers): Transposer {
  const height = Math.floor(block.length / width);
  const bytes = block.BYTES_PER_ELEMENT;
  const heights: number[] = [];
  let filled = 0;

  async function spill(): Promise<void> {
    for (let column = 1; filled < height && column < width; column++)
      block.copyWithin(column * filled, column * height, column * height + filled);
    const content = encodeNumbers(block.subarray(0, filled * width));
    const start = heights.length * height * width * bytes;
    for (let done = 0; done < content.length;)
      done += (await file.write(content, done, content.length - done, start + done)).bytesWritten;
    heights.push(filled);
    filled = 0;
  }

  return {
    async add(row) {
      for (let column = 0; column < width; column++) block[column * height + filled] = row[column];
      if (++filled === height) await spill();
    },
    async columns() {
      if (filled > 0) await spill();
      const rows = heights.reduce((sum, each) => sum + each, 0);
      let [first, count] = [0, 0];
      return (column) => {
        if (column < first || column >= first + count) {
          [first, count] = [column, Math.min(Math.floor(band.length / rows), width - column)];
          for (const [b, length] of heights.entries()) {
            const piece = encodeNumbers(block.subarray(0, count * length));
            if (readSync(file.fd, piece, 0, piece.length, (b * height * width + first * length) * bytes) < piece.length)
              throw badInput("The export's scratch file was cut short. Export again.");
            for (let c = 0; c < count; c++)
              band.set(block.subarray(c * length, (c + 1) * length), c * rows + b * height);
          }
        }
        return band.subarray((column - first) * rows, (column - first + 1) * rows);
      };
    },
  };
}
