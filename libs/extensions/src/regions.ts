/** The named regions of extensions, as more entries under a pipeline's `register`. */
import { readAttachments, type Register, registerSchema } from "@fornix/pipeline";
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
    const added = registerSchema.parse(written);
    for (const [key, entries] of Object.entries<{ path?: string; labels?: unknown; space?: string; src?: string }[]>(
      added,
    )) {
      for (const entry of entries) {
        if (entry.path) entry.path = pathFrom(origin, entry.path);
        if (typeof entry.labels === "string") entry.labels = pathFrom(origin, entry.labels);
        register[key].push(entry);
        owners[key].push(owner);
      }
    }
    files.push(...readAttachments(added, "/"));
  }
  return { register: register as Register, files, owners };
}
