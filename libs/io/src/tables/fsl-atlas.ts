import { isUtf8 } from "node:buffer";
import { badInput, messageOf } from "@fornix/errors";
import { XMLParser, XMLValidator, type XMLMetaData } from "fast-xml-parser";
import { checkSize, faultAt, lineAt, pastLimit, shortened, shown } from "./faults.js";
import type { Label } from "./label-columns.js";
import { MAX_NESTING, MAX_XML_BYTES, MAX_XML_ENTITIES } from "./limits.js";
import { wholeNumber } from "./numbers.js";

export interface FslAtlas {
  /** In an atlas of type Label an index is a voxel value; in any other it is a volume, from 0. */
  readonly indexes: "values" | "volumes";
  readonly labels: readonly Label[];
}

/** An element as the parser gives it: children in lists by tag, `@` before attributes, and `#text`. */
type Element = Readonly<Record<string | symbol, unknown>>;

const children = (parent: Element, tag: string): Element[] => (parent[tag] as Element[] | undefined) ?? [];
const textOf = (element: Element, key = "#text"): string => ((element[key] as string | undefined) ?? "").trim();

export const isXml = (text: string): boolean =>
  /^\s*<(?:\?xml|!--|!DOCTYPE|atlas[\s>]|LabelList[\s>]|html[\s>])/i.test(text);

export function readFslAtlas(text: string, file: string): FslAtlas {
  const root = parseXml(text, file);
  const atlases = [...children(root, "atlas"), ...children(root, "LabelList")];
  const elements = atlases
    .flatMap((atlas) => [atlas, ...children(atlas, "data")])
    .flatMap((parent) => [...children(parent, "label"), ...children(parent, "Label")]);
  if (atlases.length !== 1 || elements.length === 0) {
    throw badInput(`${file} is XML, but not an FSL atlas: it should have <label> elements in <atlas><data>.`);
  }
  const types = children(atlases[0], "header").flatMap((header) => children(header, "type"));
  let offset = 0;
  let line = 1;
  const labels = elements.map((element) => {
    const { startIndex = offset } = element[XMLParser.getMetaDataSymbol() as symbol] as XMLMetaData;
    line += lineAt(text.slice(offset, startIndex), Infinity) - 1;
    offset = startIndex;
    return readLabel(element, line, file);
  });
  const hasValues = types.some((type) => textOf(type).toLowerCase() === "label") || elements.every(indexElement);
  return { indexes: hasValues ? "values" : "volumes", labels };
}

/** SPM, AAL and Neuromorphometrics give a label's value and name as elements of their own. */
const indexElement = (label: Element): Element | undefined =>
  [...children(label, "index"), ...children(label, "Number")].at(0);

function readLabel(label: Element, line: number, file: string): Label {
  const own = indexElement(label);
  const index = own ? textOf(own) : textOf(label, "@index");
  const element = own ? ([...children(label, "name"), ...children(label, "Name")].at(0) ?? {}) : label;
  const value = wholeNumber(index);
  if (value === undefined || value < 0) {
    throw faultAt(file, line, `the label's index is ${shown(index)}. It should be a whole number from 0.`);
  }
  if (Object.keys(element).some((key) => !/^[@#]/.test(key))) {
    throw faultAt(file, line, "the label holds other elements. It should hold only its name.");
  }
  return {
    value,
    name: textOf(element)
      .split("\n")
      .map((part) => part.trim())
      .join(" "),
    line,
  };
}

/** XML that declares a code page other than the Western ones, as UTF-8. Any other file is returned as it is. */
export function fromDeclaredEncoding(bytes: Uint8Array, file: string): Uint8Array {
  const start = String.fromCharCode(...bytes.subarray(0, 200));
  const declared = /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(start)?.[1];
  if (declared === undefined || /^(?:utf.*|iso.?8859.1|latin.?1|.*1252|.*ascii)$/i.test(declared)) return bytes;
  checkSize(bytes, file, MAX_XML_BYTES);
  // Editors change the encoding and leave the declaration.
  if (isUtf8(bytes)) return bytes;
  try {
    return new TextEncoder().encode(new TextDecoder(declared, { fatal: true }).decode(bytes));
  } catch {
    throw badInput(`${file} cannot be read in the encoding that it declares, ${declared}. Save it as UTF-8.`);
  }
}

function parseXml(text: string, file: string): Element {
  if (/<!ENTITY/i.test(text)) throw pastLimit(file, MAX_XML_ENTITIES, "declarations of XML entities");
  // Space before the declaration is not XML, but harmless. Blanking the declaration keeps every line in its place.
  const body = text.replace(/^\s*<\?xml[^>]*>/, (declaration) => declaration.replace(/./g, " "));
  const validity = XMLValidator.validate(body);
  if (validity !== true)
    throw faultAt(file, validity.err.line, `this is not valid XML. ${validity.err.msg.slice(0, 200)}`);
  try {
    return new XMLParser({
      ignoreAttributes: false,
      attributeNamePrefix: "@",
      alwaysCreateTextNode: true,
      isArray: (_tag, _path, _isLeaf, isAttribute) => !isAttribute,
      parseTagValue: false,
      trimValues: false,
      htmlEntities: true,
      removeNSPrefix: true,
      captureMetaData: true,
      maxNestedTags: MAX_NESTING,
    }).parse(body) as Element;
  } catch (error) {
    if (/nested/i.test(messageOf(error))) throw pastLimit(file, MAX_NESTING, "levels of nesting");
    throw badInput(`${file} is not valid XML: ${shortened(messageOf(error))}`);
  }
}
