import * as z from "zod";

/** What a user may write, in draft 7, which every editor knows. */
export function toJsonSchema(schema: z.ZodType): Record<string, unknown> {
  const made = z.toJSONSchema(schema, {
    io: "input",
    target: "draft-7",
    override({ zodSchema, jsonSchema }) {
      // zod describes what follows a `preprocess`, and so loses the null that it takes for an empty mapping.
      const isPrepared = zodSchema instanceof z.ZodPipe && zodSchema.def.in instanceof z.ZodTransform;
      if (isPrepared && jsonSchema.type === "object" && zodSchema.safeParse(null).success)
        Object.assign(jsonSchema, { type: ["object", "null"] });
    },
  });
  return { ...made };
}
