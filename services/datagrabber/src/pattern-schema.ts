/** The `patterns` parameter: for each data type, its main file and its nested items. */
import type { DataItem } from "@fornix/contracts";
import type { DataTypeDefinition } from "@fornix/extensions";
import { MOTION_FORMATS } from "@fornix/io/tables";
import * as z from "zod";
import { HEMI, type Pair } from "./hemispheres.js";
import { fileItem, warpItem } from "./items.js";

const pattern = z.string().min(1).max(4096);
const space = z.string().min(1);
const file = z.strictObject({ pattern });
/** Only `partial_pattern_ok` lets a type go without its `pattern`, which Check sees to. */
const main = z.strictObject({ pattern: pattern.optional() });
const imagePattern = z.union([pattern, z.strictObject({ left: pattern, right: pattern })]);
const image = z.strictObject({
  pattern: imagePattern.optional(),
  space: space.optional(),
  prewarp_space: space.optional(),
});
const mask = z.strictObject({ pattern: imagePattern, space: space.optional() }).optional();
const anatomical = image.extend({ mask });

const confounds = z
  .strictObject({
    pattern,
    format: z.enum(["fmriprep", "adhoc", ...MOTION_FORMATS]),
    mappings: z.strictObject({ fmriprep: z.record(z.string(), z.string()) }).optional(),
  })
  .refine(({ format, mappings }) => (format === "adhoc") === (mappings !== undefined), {
    error: "`format: adhoc` and `mappings: {fmriprep: {COLUMN: FMRIPREP_NAME}}` go together: give both or neither.",
  });

export const patterns = z
  .strictObject({
    BOLD: image.extend({
      mask,
      confounds: confounds.optional(),
      reference: z.strictObject({ pattern: imagePattern }).optional(),
      events: file.optional(),
    }),
    T1w: anatomical,
    T2w: anatomical,
    VBM_GM: image,
    VBM_WM: image,
    VBM_CSF: image,
    fALFF: image,
    GCOR: image,
    LCOR: image,
    Morphometry: anatomical,
    DWI: file,
    FreeSurfer: main
      .extend({ aseg: file, norm: file, lh_white: file, rh_white: file, lh_pial: file, rh_pial: file })
      .partial(),
    Warp: z.array(z.strictObject({ pattern, src: space, dst: space, warper: z.enum(["ants", "fsl"]) })).min(1),
  })
  .partial();

/** A data type that an extension defines. */
export type OwnType = DataTypeDefinition;

/** The rest of the service treats each type by what is written for it, so it needs no name for these. */
export function patternsWith(types: readonly OwnType[]): typeof patterns {
  const shapes = types.map(({ name, holds, items = [] }) => {
    const nested = Object.fromEntries(
      items.map((item) => [item, (item === "confounds" ? confounds : file).optional()]),
    );
    return [name, (holds === "file" ? main.extend(nested) : image.extend({ ...nested, mask })).optional()] as const;
  });
  return patterns.extend(Object.fromEntries(shapes)) as z.ZodObject as typeof patterns;
}

export type Patterns = z.output<typeof patterns>;
export type DataType = keyof Patterns;

/** One pattern, and the item that it finds. */
export interface Entry {
  readonly item: DataItem;
  readonly pattern: string | Pair;
  /** Whether it decides which elements there are. Nested items are sought only when a step needs them. */
  readonly listed: boolean;
  readonly columnNames: Record<string, string>;
  /** Its key path within `patterns`. */
  readonly path: readonly (string | number)[];
}

interface Written {
  readonly pattern?: string | Pair;
  readonly space?: string;
  readonly prewarp_space?: string;
  readonly format?: string;
  readonly mappings?: { readonly fmriprep: Record<string, string> };
}

export function listEntries(all: Patterns, dataType: DataType): Entry[] {
  const written = all[dataType];
  if (!written) return [];
  if (Array.isArray(written)) {
    return written.map(({ pattern, ...warp }, i) => ({
      item: warpItem(warp),
      pattern,
      listed: true,
      columnNames: {},
      path: [dataType, i],
    }));
  }
  const top: Written = written;
  const parts = Object.entries<string | Written | undefined>({ "": top, ...written, pattern: undefined });
  return parts.flatMap(([name, part]): Entry[] => {
    if (typeof part !== "object" || part.pattern === undefined) return [];
    const space = part.space ?? (["mask", "reference"].includes(name) ? top.space : undefined) ?? "";
    const motionFormat = MOTION_FORMATS.find((format) => format === part.format);
    const hemispheres = typeof part.pattern !== "string" || part.pattern.includes(`{${HEMI}}`);
    return [
      {
        item: {
          ...fileItem(dataType, name, space, part.prewarp_space),
          ...(hemispheres && { hemispheres }),
          ...(motionFormat && { motionFormat }),
        },
        pattern: part.pattern,
        listed: name === "",
        columnNames: part.mappings?.fmriprep ?? {},
        path: name === "" ? [dataType] : [dataType, name],
      },
    ];
  });
}

/** An entry's pattern, or both of a pair. */
export const listPatterns = ({ pattern }: Entry): string[] =>
  typeof pattern === "string" ? [pattern] : [pattern.left, pattern.right];
