/** Where an element's results are without `single_output`, and where images are. */
import { basename, dirname, join } from "node:path";
import type { Element } from "@fornix/contracts";

/** The folder that holds the images of a store and of its elements' files. */
export const imageFolder = (uri: string): string => `${uri}.images`;

const named = (uri: string, values: readonly string[]): string =>
  join(dirname(uri), ["element", ...values, basename(uri)].join("_"));

/**
 * junifer's name for an element's own file. What a file name cannot hold is percent-encoded, and so is `_` where it
 * also separates values, so that two elements never share a name.
 */
export function elementFile(uri: string, { entities }: Element): string {
  const unsafe = entities.length > 1 ? /[%/\\_\p{Cc}]/gu : /[%/\\\p{Cc}]/gu;
  const encode = (character: string): string =>
    `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
  return named(
    uri,
    entities.map(({ value }) => value.replace(unsafe, encode)),
  );
}

/** The name that junifer gives it, which other elements may share. */
export const juniferFile = (uri: string, { entities }: Element): string =>
  named(
    uri,
    entities.map(({ value }) => value),
  );
