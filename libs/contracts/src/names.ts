import type { DataFile, DataItem, Element } from "./generated/fornix/v1/data.js";

/** An element as users select it: "sub-01,rest". */
export const elementName = (element: Element): string => element.entities.map(({ value }) => value).join(",");

/** For a list of elements, whose names may hold commas. */
export const quotedName = (element: Element): string => `"${elementName(element)}"`;

/** Equal for equal elements only, whatever the order of their keys. */
export function elementId(element: Element): string {
  const pairs = element.entities.map(({ key, value }) => JSON.stringify([key, value]));
  return pairs.sort().join();
}

/** Orders elements by their values, the same way in every locale. */
export function compareElements(a: Element, b: Element): number {
  for (const [i, { value }] of a.entities.entries()) {
    const other = b.entities.at(i)?.value ?? "";
    if (value !== other) return value < other ? -1 : 1;
  }
  return a.entities.length - b.entities.length;
}

/** "BOLD" or "BOLD.confounds". */
export function itemName({ dataType, name }: Pick<DataItem, "dataType" | "name">): string {
  return name === "" ? dataType : `${dataType}.${name}`;
}

/** junifer's name for a feature. */
export const featureName = (dataType: string, marker: string, output: string): string =>
  `${dataType}_${marker}_${output}`;

/** An element for JSON: `{subject: "sub-01", task: "rest"}`. */
export const elementToJson = ({ entities }: Element): Record<string, string> =>
  Object.fromEntries(entities.map(({ key, value }) => [key, value]));

/** A file's path, or those of a surface's left and right hemisphere. */
export const dataPaths = ({ path, rightPath }: Pick<DataFile, "path" | "rightPath">): string[] =>
  rightPath ? [path, rightPath] : [path];
