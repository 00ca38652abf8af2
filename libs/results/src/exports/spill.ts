/** Rows of numbers in a scratch file, for an export that must go over a cohort again and cannot hold it. */
import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { encodeNumbers } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { fileError } from "@fornix/io/files";

export interface Spill {
  /** Gives the row's number, from 0. */
  add(values: Float64Array): number;
  read(row: number): Float64Array;
  close(): void;
}

function inScratchFolder<T>(write: () => T): T {
  try {
    return write();
  } catch (error) {
    const { message } = fileError("write", `a scratch file in ${tmpdir()}`, error);
    throw badInput(`${message} Set TMPDIR to a folder with room for the feature.`);
  }
}

export function createSpill(width: number, singlePrecision: boolean): Spill {
  const numbers = new (singlePrecision ? Float32Array : Float64Array)(width);
  const bytes = encodeNumbers(numbers);
  const path = join(tmpdir(), `fornix-export-${randomUUID()}`);
  const file = inScratchFolder(() => openSync(path, "wx+", 0o600));
  // It stays usable, and goes with the process however that ends.
  rmSync(path);
  let count = 0;
  return {
    add(values) {
      numbers.set(values);
      for (let done = 0; done < bytes.length;)
        done += inScratchFolder(() => writeSync(file, bytes, done, bytes.length - done, count * bytes.length + done));
      return count++;
    },
    read(row) {
      if (readSync(file, bytes, 0, bytes.length, row * bytes.length) < bytes.length)
        throw badInput("The export's scratch file was cut short. Export again.");
      return new Float64Array(numbers);
    },
    close: () => closeSync(file),
  };
}
