/** Finds the data arrays in a GIFTI file's XML. */
import { badInput, formatBytes, messageOf, tooLarge } from "@fornix/errors";
import { XMLParser } from "fast-xml-parser";
import { MAX_GIFTI_BYTES, MAX_METADATA_BYTES } from "../limits.js";
import { bufferOf } from "./numbers.js";

export interface DataArray {
  readonly attribute: (name: string) => string | undefined;
  /** The text of its Data element. */
  readonly data: string;
}

const parser = new XMLParser({
  ignoreAttributes: false,
  attributeNamePrefix: "@",
  parseTagValue: false,
  processEntities: false,
});

export const looksLikeXml = (bytes: Uint8Array): boolean =>
  /^\s*</.test(new TextDecoder().decode(bytes.subarray(0, 1024)));

export function dataArraysOf(bytes: Uint8Array): DataArray[] {
  if (bytes.length > MAX_GIFTI_BYTES) {
    throw tooLarge(
      `it has ${bytes.length} bytes; the limit for GIFTI is ${formatBytes(MAX_GIFTI_BYTES)}. Use GZipBase64Binary.`,
    );
  }
  // Everything that is read is ASCII, and one byte a character is the cheapest string.
  const { markup, payloads } = liftPayloads(bufferOf(bytes).toString("latin1"));
  const root = child(parseXml(markup.slice(markup.indexOf("<"))), "GIFTI");
  if (root === undefined) throw badInput("it is XML, but not GIFTI. Give a .surf.gii file or a FreeSurfer surface.");
  return [child(root, "DataArray") ?? []].flat().map((element: unknown) => ({
    attribute: (name) => textOf(child(element, `@${name}`)),
    data: payloads.get(textOf(child(element, "Data")) ?? "") ?? "",
  }));
}

const child = (node: unknown, name: string): unknown =>
  typeof node === "object" && node !== null ? (node as Record<string, unknown>)[name] : undefined;

const textOf = (node: unknown): string | undefined => (typeof node === "string" ? node : undefined);

function parseXml(markup: string): unknown {
  try {
    return parser.parse(markup, true);
  } catch (error) {
    throw badInput(`the XML is damaged or cut short (${messageOf(error).slice(0, 200)}). Copy or make the file again.`);
  }
}

/** Swaps the text of each Data element for a key, so that the XML parser has a small and bounded job. */
function liftPayloads(xml: string): { markup: string; payloads: Map<string, string> } {
  const payloads = new Map<string, string>();
  const opening = /<!--|<!\[CDATA\[|<Data\s*>/g;
  let markup = "";
  let copied = 0;
  const checkSize = (end: number): void => {
    if (markup.length + end - copied <= MAX_METADATA_BYTES) return;
    throw tooLarge(`it has more than ${formatBytes(MAX_METADATA_BYTES)} of XML around its data. Strip the metadata.`);
  };
  for (let match = opening.exec(xml); match !== null; match = opening.exec(xml)) {
    const start = opening.lastIndex;
    checkSize(start);
    const closing = match[0] === "<!--" ? "-->" : match[0] === "<![CDATA[" ? "]]>" : "</Data";
    const end = xml.indexOf(closing, start);
    if (end < 0) throw badInput(`cut short inside the element at byte ${match.index}. Copy the file again.`);
    opening.lastIndex = end;
    if (closing !== "</Data") continue;
    const key = String(payloads.size);
    payloads.set(key, withoutCdata(xml.slice(start, end).trim()));
    markup += xml.slice(copied, start) + key;
    copied = end;
  }
  checkSize(xml.length);
  return { markup: markup + xml.slice(copied), payloads };
}

const withoutCdata = (text: string): string =>
  text.startsWith("<![CDATA[") && text.endsWith("]]>") ? text.slice("<![CDATA[".length, -"]]>".length) : text;
