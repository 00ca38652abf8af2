/** A pipeline's own regions, meshes and transforms, and the files that they name. */
import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { name } from "@fornix/components";
import type { Attachment } from "@fornix/contracts";
import { fileSource, readWhole } from "@fornix/io/files";
import { fileNamesOf } from "@fornix/images";
import { readShared } from "@fornix/images/sources";
import * as z from "zod";
import { asWritten, text } from "./scalars.js";

const list = <T extends z.ZodType>(item: T): z.ZodType<z.output<T>[]> =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);
const labels = z
  .union([text, z.array(asWritten).min(1)])
  .optional()
  .describe("The names of the regions: a list, or a file.");
const hemispheres = z.strictObject({ left: text, right: text });
const imagePath = z
  .union([text, hemispheres], { error: "Give a file, or `{left: FILE, right: FILE}` for a surface." })
  .describe("A file, or one for each hemisphere of a surface.");
const image = z.strictObject({ name, path: imagePath, space: text });

export const registerSchema = z.strictObject({
  parcellations: list(
    z
      .strictObject({
        name,
        path: imagePath.optional(),
        space: text.optional(),
        labels,
        from: name.optional(),
        modules: name.optional(),
      })
      .refine(
        ({ path, space, labels, from, modules }) =>
          from || modules ? from && modules && !path && !space && !labels : path && space,
        {
          error: "Give `path` and `space`, or else only `from` and `modules`.",
        },
      ),
  ),
  maps: list(image.extend({ labels })),
  masks: list(image),
  coordinates: list(
    z
      .strictObject({
        name,
        space: text,
        labels,
        path: text.optional(),
        points: z
          .array(z.tuple([z.number(), z.number(), z.number()]))
          .min(1)
          .optional(),
      })
      .refine(({ path, points }) => !path !== !points, { error: "Give either `points` or `path`." }),
  ),
  meshes: list(hemispheres.extend({ space: text })),
  transforms: list(
    z
      .strictObject({ src: text, dst: text, path: text.optional(), identity: z.literal(true).optional() })
      .refine(({ path, identity }) => !path !== !identity, { error: "Give either `path` or `identity: true`." }),
  ),
});

export type Register = z.output<typeof registerSchema>;

/** Those of the registered files that exist. */
export function readAttachments(register: Register, folder: string): Attachment[] {
  return registeredFiles(register).flatMap((name): Attachment[] => {
    const path = resolve(folder, name);
    if (!existsSync(path) || statSync(path).isDirectory()) return [];
    // Worker threads get this very copy of a large transform.
    const isTransform = register.transforms.some((transform) => transform.path === name);
    return [{ name, content: (isTransform ? readShared : readWhole)(fileSource(path)) }];
  });
}

/** The keys of an entry that hold a file's path, where they hold text. */
const PATH_KEYS = ["path", "labels", "left", "right"];

/** An entry of `register`, with each path that it has replaced. */
export function mapPaths<Entry extends object>(entry: Entry, map: (path: string, key: string) => string): Entry {
  const mapped = Object.entries(entry).map(([key, value]: [string, unknown]) => {
    if (typeof value === "string" && PATH_KEYS.includes(key)) return [key, map(value, key)];
    return [key, key === "path" && value && typeof value === "object" ? mapPaths(value, map) : value];
  });
  return Object.fromEntries(mapped) as Entry;
}

/** As written. An image is listed under each name that its parts may have. */
export function registeredFiles(register: Register): string[] {
  const names = new Set<string>();
  for (const entry of Object.values<object[]>(register).flat()) {
    mapPaths(entry, (path, key) => {
      for (const name of key === "path" ? fileNamesOf(path).flat() : [path]) names.add(name);
      return path;
    });
  }
  return [...names];
}
