/** One JSON Schema for whole pipelines: the outline, with the services' kinds set into it. */
import { toJsonSchema } from "@fornix/components";
import type { Kind, ListKindsResponse } from "@fornix/contracts";
import * as z from "zod";
import { markerKeys, outline, stepKeys } from "./schema.js";
import { markerBranch } from "./study-design.js";

interface Schema {
  readonly properties?: Record<string, Schema | boolean>;
  readonly [keyword: string]: unknown;
}

const reference = (name: string): Schema => ({ $ref: `#/definitions/${name}` });
const propertiesOf = (keys: z.ZodRawShape): Record<string, Schema> =>
  toJsonSchema(z.object(keys)).properties as Record<string, Schema>;

export function editorSchema({ datagrabbers, preprocessors, markers, storages }: ListKindsResponse): Schema {
  const top = toJsonSchema(outline);
  const properties = propertiesOf(outline.shape);
  const described = (key: string, schema: Schema): Record<string, Schema> => ({
    [key]: { description: properties[key].description, ...schema },
  });
  const steps = { anyOf: [reference("step"), { type: ["array", "null"], items: reference("step") }] };
  return {
    ...top,
    title: "fornix pipeline",
    properties: {
      ...properties,
      ...described("datagrabber", { allOf: [reference("datagrabber")] }),
      ...described("preprocess", steps),
      ...described("branches", { type: ["object", "null"], minProperties: 1, additionalProperties: steps }),
      ...described("markers", { type: "array", minItems: 1, items: reference("marker") }),
      ...described("storage", { allOf: [reference("storage")] }),
    },
    patternProperties: { "^x-": true },
    additionalProperties: false,
    definitions: {
      ...buildDefinitions("datagrabber", datagrabbers, {}),
      ...buildDefinitions("step", preprocessors, propertiesOf(stepKeys)),
      ...buildDefinitions("marker", markers, propertiesOf({ ...markerKeys, branch: markerBranch })),
      ...buildDefinitions("storage", storages, {}),
    },
  };
}

/** With `if` and `then` an editor reports the faults of the kind that was written, not those of all others. */
function buildDefinitions(
  role: string,
  kinds: readonly Kind[],
  common: Record<string, Schema>,
): Record<string, Schema> {
  const nameOf = (kind: Kind): string => `${role}.${kind.name}`;
  const choice = {
    type: "object",
    required: ["kind"],
    properties: {
      kind: { enum: kinds.map(({ name }) => name), enumDescriptions: kinds.map(({ summary }) => summary) },
    },
    allOf: kinds.map((kind) => ({
      if: { type: "object", required: ["kind"], properties: { kind: { const: kind.name } } },
      then: reference(nameOf(kind)),
    })),
  };
  const definitions = kinds.map((kind): [string, Schema] => {
    const own = embedded(kind.parametersSchema ?? {}, nameOf(kind));
    const type = { enum: kind.dataTypes };
    const on = common.on && {
      description: common.on.description,
      anyOf: [type, { type: ["array", "null"], minItems: 1, items: type }],
    };
    const properties = { kind: { description: kind.summary }, ...common, ...(on && { on }), ...own.properties };
    // The parts of a data grabber that combines others.
    const parts = own.properties?.datagrabbers;
    const nested = typeof parts === "object" && { datagrabbers: { ...parts, items: reference("datagrabber") } };
    return [nameOf(kind), { ...own, properties: { ...properties, ...nested } }];
  });
  return { [role]: choice, ...Object.fromEntries(definitions) };
}

/** A schema whose references to its own parts still hold once it is one of the definitions. */
function embedded(schema: object, name: string): Schema {
  return JSON.parse(JSON.stringify({ ...schema, $schema: undefined }), (key, value: unknown) =>
    key === "$ref" && typeof value === "string" ? value.replace(/^#/, `#/definitions/${name}`) : value,
  ) as Schema;
}
