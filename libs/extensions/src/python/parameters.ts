/** Makes zod schemas of the JSON Schema that `fornix/_host/parameters.py` writes. zod's own converter would slow every start. */
import { parseWith } from "@fornix/components";
import * as z from "zod";

export interface JsonSchema {
  readonly type?: "null" | "boolean" | "integer" | "number" | "string" | "array" | "object";
  readonly enum?: readonly (string | number | boolean | null)[];
  readonly anyOf?: readonly JsonSchema[];
  readonly items?: JsonSchema;
  readonly prefixItems?: readonly JsonSchema[];
  readonly additionalProperties?: JsonSchema;
  /** Only at the top. One without a default is required. */
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly description?: string;
  readonly default?: unknown;
}

const SIMPLE = { null: z.null, boolean: z.boolean, integer: z.int, number: z.number, string: z.string };

function convertType({ type, enum: choices, anyOf, items, prefixItems, additionalProperties }: JsonSchema): z.ZodType {
  if (choices) return choices.every((each) => typeof each === "string") ? z.enum(choices) : z.literal(choices);
  if (anyOf) {
    const others = anyOf.filter((each) => each.type !== "null").map(convert);
    const union = others.length === 1 ? others[0] : z.union(others);
    return others.length < anyOf.length ? union.nullable() : union;
  }
  if (prefixItems) return z.tuple(prefixItems.map(convert) as [z.ZodType]);
  if (type === "array") return z.array(convert(items ?? {}));
  if (type === "object") return z.record(z.string(), convert(additionalProperties ?? {}));
  return type ? SIMPLE[type]() : z.unknown().refine((value) => value !== undefined, "It is required.");
}

const convert = (schema: JsonSchema): z.ZodType =>
  schema.description ? convertType(schema).describe(schema.description) : convertType(schema);

export function convertParameters({ properties = {} }: JsonSchema = {}): z.ZodObject {
  const shape = Object.entries(properties).map(([name, schema]) => {
    const type = convert(schema);
    if (!("default" in schema)) return [name, type] as const;
    const { problems } = parseWith(type, schema.default);
    if (problems) throw new Error(`The default of \`${name}\` does not fit its annotation: ${problems[0].message}`);
    return [name, type.default(schema.default)] as const;
  });
  return z.object(Object.fromEntries(shape));
}
