/** The XML around a GIFTI file's data. */
import { isUtf8 } from "node:buffer";
import { badInput, messageOf } from "@fornix/errors";
import { XMLParser } from "fast-xml-parser";

/** What a file says before its arrays. */
export interface GiftiHead {
  readonly metadata: ReadonlyMap<string, string>;
  /** The name of each key. */
  readonly labels: ReadonlyMap<number, string>;
  /** NaN if the file does not say. */
  readonly arrayCount: number;
}

/** A DataArray without its data. */
export interface GiftiArray {
  readonly attribute: (name: string) => string | undefined;
  readonly metadata: ReadonlyMap<string, string>;
}

type Node = Readonly<Record<string, unknown>>;

const parser = new XMLParser({
  ignoreAttributes: false,
  attributeNamePrefix: "@",
  alwaysCreateTextNode: true,
  parseTagValue: false,
  // Without this, references such as &#233; stay as they are.
  htmlEntities: true,
});

const children = (node: Node | undefined, name: string): Node[] => [node?.[name] ?? []].flat() as Node[];

function readText(node: Node | undefined, name = "#text"): string | undefined {
  const text = node?.[name];
  return typeof text === "string" ? text.trim() : undefined;
}

/** `markup` has a character for each byte. What precedes the root is dropped, and with it any declared entities. */
export function parseRoot(markup: string): Node {
  const start = markup.search(/<GIFTI[\s/>]/);
  if (start < 0) throw badInput("it is XML, but not GIFTI. Check that it is the right file.");
  const bytes = Buffer.from(markup.slice(start), "latin1");
  try {
    return (parser.parse(bytes.toString(isUtf8(bytes) ? "utf8" : "latin1"), true) as Node).GIFTI as Node;
  } catch (error) {
    throw badInput(`the XML is damaged or cut short (${messageOf(error).slice(0, 200)}). Copy or make the file again.`);
  }
}

function parseMetadata(node: Node | undefined): Map<string, string> {
  const entries = children(children(node, "MetaData").at(0), "MD");
  const field = (entry: Node, name: string): string => readText(children(entry, name).at(0)) ?? "";
  return new Map(entries.map((entry) => [field(entry, "Name"), field(entry, "Value")]));
}

export function parseHead(root: Node): GiftiHead {
  const labels = new Map<number, string>();
  for (const label of children(children(root, "LabelTable").at(0), "Label")) {
    // Early files call the key Index.
    const written = readText(label, "@Key") ?? readText(label, "@Index") ?? "";
    if (!/^-?\d+$/.test(written))
      throw badInput(`the label key "${written}" is not a whole number. Make the file again.`);
    // Tables made from an annotation repeat the key of colours that repeat. As in FreeSurfer, the first counts.
    if (!labels.has(Number(written))) labels.set(Number(written), readText(label) ?? "");
  }
  return { metadata: parseMetadata(root), labels, arrayCount: Number(readText(root, "@NumberOfDataArrays") ?? NaN) };
}

export function parseLastArray(root: Node): GiftiArray {
  const node = children(root, "DataArray").at(-1);
  return { attribute: (name) => readText(node, `@${name}`), metadata: parseMetadata(node) };
}
