import type { Definition } from "@fornix/components";
import { BUILT_IN_TYPES } from "./built-in-types.js";
import { fault, formatPlace, type Origin } from "./error-origin.js";
import { definitionsOf, type Extension, type Loaded } from "./load.js";

/** Names that differ only in letter case would clash as tables and files. */
export function checkNames(defined: readonly { name: string; origin: Origin }[], builtIn: readonly string[]): void {
  const taken = new Map(builtIn.map((name) => [name.toLowerCase(), "fornix itself"]));
  for (const { name, origin } of defined) {
    const rival = taken.get(name.toLowerCase());
    if (rival) throw fault(origin, `The name is already taken by ${rival}. Choose another.`);
    taken.set(name.toLowerCase(), formatPlace(origin));
  }
}

export function buildDataTypes(extensions: readonly Extension[]): Loaded<"data type">[] {
  const types = definitionsOf(extensions, "data type");
  checkNames(types, BUILT_IN_TYPES);
  return types;
}

/** A built-in step or marker, able to run on the extensions' images too. */
export function widened<D extends Definition & { dataTypes: readonly string[] }>(
  definition: D,
  extensions: readonly Extension[],
): D {
  const like = { image: "T1w", series: "BOLD", file: "" };
  const more = buildDataTypes(extensions).filter(({ holds }) => definition.dataTypes.includes(like[holds]));
  return { ...definition, dataTypes: [...definition.dataTypes, ...more.map(({ name }) => name)] };
}
