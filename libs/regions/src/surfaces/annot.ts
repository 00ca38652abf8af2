/** FreeSurfer's annotations (.annot): a colour for each vertex, and a table that names the colours. */
import { badInput } from "@fornix/errors";

export interface Annotation {
  /** For each vertex, the index of its entry in the table, or UNLABELLED. */
  readonly keys: Int32Array;
  /** By index. */
  readonly names: ReadonlyMap<number, string>;
}

const UNLABELLED = -1;

/** In place of the number of entries, it announces a table whose entries state their index. */
const TABLE_VERSION_2 = -2;

/** Whether a file starts with a count and then the vertices 0 and 1, as FreeSurfer writes them. */
export function isAnnotation(bytes: Uint8Array): boolean {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return bytes.length >= 20 && view.getInt32(0) > 1 && view.getInt32(4) === 0 && view.getInt32(12) === 1;
}

export function parseAnnotation(bytes: Uint8Array, file: string): Annotation {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const damaged = (why: string): Error => badInput(`${file} is damaged: ${why}. Copy or make it again.`);
  let at = 0;
  function skip(length: number): number {
    if (length < 0 || at + length > buffer.length) throw damaged(`it is cut short at byte ${at}, or is no annotation`);
    return (at += length) - length;
  }
  const integer = (): number => buffer.readInt32BE(skip(4));
  const text = (): string => buffer.toString("utf8", skip(integer()), at).split("\0")[0];

  const vertices = integer();
  const pairs = skip(8 * vertices);
  if (at === buffer.length || integer() !== 1) {
    throw badInput(`${file} has no colour table, so its regions have no names. Add one, as with \`mris_label2annot\`.`);
  }
  const first = integer();
  const indexed = first === TABLE_VERSION_2;
  if (first < 0 && !indexed) throw damaged(`its colour table has the version ${-first}; only 1 and 2 exist`);
  // The table's size, then the file that it came from.
  if (indexed) integer();
  text();
  const names = new Map<number, string>();
  const byColour = new Map<number, number>();
  for (let entry = 0, entries = indexed ? integer() : first; entry < entries; entry++) {
    const index = indexed ? integer() : entry;
    if (index < 0 || names.has(index)) throw damaged(`its colour table has the index ${index} twice, or below 0`);
    names.set(index, text());
    const [red, green, blue] = [integer(), integer(), integer(), integer()];
    const colour = red + 256 * green + 65536 * blue;
    // Of entries with one colour, FreeSurfer takes the lowest.
    byColour.set(colour, Math.min(index, byColour.get(colour) ?? index));
  }

  const keys = new Int32Array(vertices).fill(UNLABELLED);
  for (let pair = pairs; pair < pairs + 8 * vertices; pair += 8) {
    const vertex = buffer.readInt32BE(pair);
    if (vertex < 0 || vertex >= vertices) throw damaged(`it labels vertex ${vertex}, but has ${vertices} vertices`);
    keys[vertex] = byColour.get(buffer.readInt32BE(pair + 4)) ?? UNLABELLED;
  }
  return { keys, names };
}
