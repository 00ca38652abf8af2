/** What each definition must look like. Nothing has checked an extension's types. */
import { toJsonSchema, parseWith } from "@fornix/components";
import { messageOf } from "@fornix/errors";
import { registerSchema } from "@fornix/pipeline";
import * as z from "zod";
import type { Role } from "./define.js";

const text = z.string().min(1);
/** It becomes part of the names of features, files and tables. */
const word = z.string().regex(/^[A-Za-z]\w*$/, "Write letters, digits and _, starting with a letter.");
const method = z.custom((value) => typeof value === "function", "It must be a function.");
/** What a function gives is checked when it is called. */
const orFunction = (schema: z.ZodType): z.ZodType =>
  z.preprocess((value) => (typeof value === "function" ? null : value), schema.nullable());

const parameters = z
  .custom<z.ZodObject>((value) => value instanceof z.ZodObject, "Write z.object({ ... }), with the `z` of fornix.")
  .superRefine((schema, context) => {
    try {
      toJsonSchema(schema);
    } catch (error) {
      context.addIssue(`A pipeline could not give them: ${messageOf(error)}.`);
    }
  })
  .optional();

const requires = z
  .strictObject({ packages: z.array(text), programs: z.record(text, z.array(z.string())), files: z.array(text) })
  .partial()
  .optional();

export const extraInputs = z.array(text);
export const outputKinds = z
  .record(word, z.enum(["vector", "timeseries", "matrix", "scalar_table", "timeseries_2d", "image"]).optional())
  .refine((outputs) => Object.values(outputs).some(Boolean), "It must not be empty.");
export const items = z.record(
  z.string().regex(/^\w+(\.[\w-]+)?$/),
  z.strictObject({ space: text, prewarpSpace: text, src: text, dst: text, warper: z.enum(["ants", "fsl"]) }).partial(),
);

/** What a preprocessor may say of an image of this many volumes. */
export const imageChange = (volumes: number): z.ZodType =>
  z
    .strictObject({
      eachSeries: method,
      eachVolume: method,
      eachBlock: method,
      whole: method,
      copies: z.int().min(2),
      keep: z
        .array(z.int().min(0).lt(volumes))
        .min(1)
        .refine((kept) => kept.every((t, i) => i === 0 || t > kept[i - 1]), "The volumes must ascend."),
      facts: z.record(z.string(), z.json()),
    })
    .partial()
    .refine(
      ({ eachSeries, eachVolume, whole }) => [eachSeries, eachVolume, whole].filter(Boolean).length <= 1,
      "Give only one of `eachSeries`, `eachVolume` and `whole`.",
    );

const component = z.strictObject({ kind: word, summary: text.optional(), parameters, requires });
const computing = component.extend({
  dataTypes: z.array(text).min(1).optional(),
  extraInputs: orFunction(extraInputs).optional(),
});
export const joinModes = {
  marker: z.enum(["average", "append"], "Write `average` or `append`. Only a measure can `concatenate`.").optional(),
  measure: z.enum(["concatenate", "average", "append"]).optional(),
};
const marker = computing.extend({ outputs: orFunction(outputKinds), compute: method });
/** fornix makes these itself, of a Python class whose name may be any. */
const hosted = z.looseObject({ kind: text });

export const FORMS: Readonly<Record<Role, z.ZodType>> = {
  marker: marker.extend({ join: orFunction(joinModes.marker).optional() }),
  measure: marker.extend({
    join: orFunction(joinModes.measure).optional(),
    over: z.enum(["parcels", "spheres", "maps"]).optional(),
  }),
  preprocessor: computing.extend({ prepare: method }),
  "data grabber": component.extend({
    datadir: text.optional(),
    elementKeys: z
      .array(word)
      .min(1)
      .refine((keys) => new Set(keys).size === keys.length, "A key is repeated."),
    items: orFunction(items),
    elements: method,
    files: method,
  }),
  storage: component.extend({ recognises: method, write: method, open: method }),
  aggregation: z.strictObject({ name: word, parameters, requires, reduce: method }),
  "data type": z.strictObject({
    name: word,
    holds: z.enum(["image", "series", "file"]),
    items: z.array(word.refine((name) => !/^(pattern|(prewarp_)?space)$/.test(name), "It is reserved.")).optional(),
  }),
  regions: registerSchema,
  "junifer marker": hosted,
  "junifer preprocessor": hosted,
  "junifer data grabber": hosted,
};

/** Throws a plain error, for `within` to put down to the extension. */
export function conform<T>(schema: z.ZodType<T>, value: unknown, what = ""): T {
  const parsed = parseWith(schema, value);
  if (!parsed.problems) return parsed.value;
  const lines = parsed.problems.map(({ path, message }) => {
    const place = [what, ...path].filter(Boolean).join(".");
    return place ? `\`${place}\`: ${message}` : message;
  });
  throw new Error(lines.slice(0, 5).join(" "));
}
