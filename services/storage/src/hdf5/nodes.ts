/** junifer's encoding of values as HDF5 nodes, each with a TITLE attribute that names its type. */
import { encodeNumbers } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import h5, { Dataset, type Entity, File, Group } from "h5wasm/node";
import { jsonIn, textOf } from "../format.js";

// Without this, a failed call only prints to standard error.
(await h5.ready).activate_throwing_error_handler();

export { Dataset, File, Group };

/** Below this, a chunk index would cost more than compression saves. */
const MIN_COMPRESSED_BYTES = 4096;

export function titled<Node extends Group | Dataset>(node: Node, title: string): Node {
  node.create_attribute("TITLE", title);
  return node;
}

export function writeBytes(group: Group, name: string, bytes: Uint8Array, compression: number): Dataset {
  const data = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  const packing =
    compression > 0 && data.length >= MIN_COMPRESSED_BYTES
      ? { chunks: [Math.min(data.length, 2 ** 20)], compression: "gzip" as const, compression_opts: compression }
      : {};
  return group.create_dataset({ name, data, shape: [data.length], dtype: "<B", ...packing });
}

export function bytesIn({ value }: Dataset): Uint8Array {
  return ArrayBuffer.isView(value) ? encodeNumbers(value) : Buffer.from([value as string | string[]].flat().join(""));
}

export function child<Node>(group: Group, name: string, type: new (...args: never[]) => Node): Node {
  const node = group.get(name);
  if (node instanceof type) return node;
  throw badInput(`${group.path.replace(/\/$/, "")}/${name} is missing or of the wrong type.`);
}

/** Decodes anything but arrays of results. Types that no marker writes are refused. */
export function decode(node: Entity | null): unknown {
  if (node === null) return null;
  if (!(node instanceof Group || node instanceof Dataset)) throw badInput("It holds a link to something outside it.");
  const title = String(node.get_attribute("TITLE", true));
  if (node instanceof Group) {
    const names = node.keys();
    if (title === "dict")
      return Object.fromEntries(names.map((name) => [name.replace(/^key_/, ""), decode(node.get(name))]));
    if (["list", "tuple", "chunkedlist"].includes(title)) return names.map((_, i) => decode(node.get(`idx_${i}`)));
  } else if (["json", "unicode", "ascii"].includes(title)) {
    return title === "json" ? jsonIn(bytesIn(node), node.path) : textOf(bytesIn(node));
  } else if (/^(int|float|np_\w+)$/.test(title)) {
    return [node.json_value].flat()[0];
  } else if (title === "ndarray") {
    return node.json_value;
  } else if (title === "None") {
    return null;
  }
  throw badInput(`${node.path} has the type "${title}", which no feature store needs.`);
}
