/** Puts hosted classes into a service's catalogue. */
import type { Definition } from "@fornix/components";
import type * as z from "zod";
import { buildComponent, type Parameters } from "../component.js";
import type { Requiring } from "../requirements.js";
import type { Hosted } from "./hosted.js";

/** What a service's catalogue takes of any hosted class. */
export const buildHosted = (
  hosted: Hosted & Requiring,
  schema: z.ZodObject = hosted.parameters,
): Definition<Parameters> => ({
  ...buildComponent(hosted, schema),
  review: hosted.review,
});

/** As in junifer, a hosted class takes the place of a built-in kind of its name. Whoever uses it is told so. */
export function replaceBuiltIn<D extends Definition>(builtIn: readonly D[], hosted: readonly D[]): D[] {
  const warn = (definition: D): D => ({
    ...definition,
    review: (parameters) => [
      { parameter: "kind", warning: `This is the class at ${definition.place}, in place of the built-in kind.` },
      ...(definition.review?.(parameters) ?? []),
    ],
  });
  return [
    ...builtIn.filter(({ kind }) => !hosted.some((each) => each.kind === kind)),
    ...hosted.map((each) => (builtIn.some(({ kind }) => kind === each.kind) ? warn(each) : each)),
  ];
}
