/** The named regions of extensions, as more entries under a pipeline's `register`. */
import { mapPaths, readAttachments, type Register, registerSchema } from "@fornix/pipeline";
import type { Attachment } from "@fornix/contracts";
import { definitionsOf, type Extension, type Loaded, pathFrom } from "./load.js";

export interface Registered {
  readonly register: Register;
  /** The files of the entries that were added. */
  readonly files: readonly Attachment[];
  /** For each key of `register` and each entry, the definition that it comes from, if any. */
  readonly owners: Readonly<Record<string, readonly (Loaded<"regions"> | undefined)[]>>;
}

export function withRegions(own: Register, extensions: readonly Extension[]): Registered {
  const register: Record<string, object[]> = structuredClone(own);
  const owners = Object.fromEntries(
    Object.entries(register).map(([key, { length }]) => [key, Array<Loaded<"regions"> | undefined>(length)]),
  );
  const files: Attachment[] = [];
  for (const owner of definitionsOf(extensions, "regions")) {
    const { origin, extension: _, ...written } = owner;
    const added = Object.entries<object[]>(registerSchema.parse(written)).map(
      ([key, entries]) => [key, entries.map((entry) => mapPaths(entry, (path) => pathFrom(origin, path)))] as const,
    );
    for (const [key, entries] of added) {
      register[key].push(...entries);
      owners[key].push(...entries.map(() => owner));
    }
    files.push(...readAttachments(Object.fromEntries(added) as Register, "/"));
  }
  return { register: register as Register, files, owners };
}
