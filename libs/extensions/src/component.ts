/** What all definitions with a kind have in common, as a service's catalogue takes it. */
import type { Definition } from "@fornix/components";
import * as z from "zod";
import { fault, formatPlace, type Origin, withErrorOrigin } from "./error-origin.js";
import type { ComponentDefinition } from "./definitions.js";
import type { Parameters } from "./parameters.js";
import { type Requiring, checkRequirements } from "./requirements.js";

export type { Parameters };

/** A pipeline's own keys beside `kind`. */
const OUTLINE_KEYS = ["kind", "name", "on", "required_data_types"];

/** The definition's parameters and those that fornix adds, with no other key allowed. */
export function buildParameterSchema(
  { parameters = z.object({}), origin }: { readonly parameters?: z.ZodObject; readonly origin?: Origin },
  added: z.ZodRawShape = {},
  reserved: readonly string[] = OUTLINE_KEYS,
): z.ZodObject {
  const taken = Object.keys(parameters.shape).find((key) => Object.hasOwn(added, key) || reserved.includes(key));
  if (origin && taken) throw fault(origin, `fornix has a use for the parameter \`${taken}\`. Choose another name.`);
  return parameters.strict().safeExtend(added as never);
}

/** Parameters travel as JSON and are parsed again by whoever computes, so a conversion would be made twice. */
function checkParseIsIdempotent(schema: z.ZodType, parameters: unknown): void {
  const sent = JSON.stringify(parameters);
  const again = schema.safeParse(JSON.parse(sent));
  if (again.success && JSON.stringify(again.data) === sent) return;
  throw new Error("Parsing its parameters a second time changes them. Convert them where they are used instead.");
}

/** `alsoUses` gives other definitions that some parameters bring in. */
export function buildComponent(
  definition: ComponentDefinition<z.ZodObject> & Requiring,
  schema: z.ZodObject,
  alsoUses: (parameters: Parameters) => Requiring[] = () => [],
): Definition<Parameters> {
  const { kind, summary = "", origin } = definition;
  return {
    kind,
    summary,
    parameters: schema,
    ...(origin && { place: formatPlace(origin), guarded: (run) => withErrorOrigin(origin, run) }),
    vet(parameters) {
      if (origin) withErrorOrigin(origin, () => checkParseIsIdempotent(schema, parameters));
      return checkRequirements([definition, ...alsoUses(parameters)]);
    },
  };
}
