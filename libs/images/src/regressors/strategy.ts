import { name, oneOrMore } from "@fornix/components";
import * as z from "zod";

/** `false` takes a part out of a preset. */
const level = z.literal(["basic", "power2", "derivatives", "full", false]).optional();
const flag = z.boolean().optional();

const parts = z.strictObject({
  motion: level,
  wm_csf: level,
  global_signal: level,
  compcor: z.literal(["anat_combined", "anat_separated", "temporal", false]).optional(),
  cosine: flag,
  aroma: flag,
  non_steady_state: flag,
  columns: oneOrMore(name).optional(),
  scrubbing: flag,
  events: flag,
});

export type Strategy = z.output<typeof parts>;

/** As in XCP-D. */
const PRESETS = {
  "24P": { motion: "full" },
  "27P": { motion: "full", wm_csf: "basic", global_signal: "basic" },
  "36P": { motion: "full", wm_csf: "full", global_signal: "full" },
  acompcor: { motion: "derivatives", compcor: "anat_separated", cosine: true },
  acompcor_gsr: { motion: "derivatives", global_signal: "basic", compcor: "anat_separated", cosine: true },
} as const satisfies Record<string, Strategy>;

const preset = z.enum(Object.keys(PRESETS) as (keyof typeof PRESETS)[]);

const fromPreset = parts.extend({ preset: preset.optional() });

/** A preset is spelt out, `false` left out and columns sorted, so that one strategy is one feature however it is written. */
function spellOut(given: z.output<typeof preset | typeof fromPreset>): Strategy {
  if (typeof given === "string") return PRESETS[given];
  const { preset: base, columns, ...named } = given;
  const all = { ...(base && PRESETS[base]), ...named, columns: columns && [...new Set(columns)].sort() };
  return Object.fromEntries(Object.entries(all).filter(([, used]) => used));
}

export const strategy = z
  .union([preset, fromPreset, z.null()])
  .transform((given) => spellOut(given ?? "36P"))
  .prefault("36P")
  .describe("A preset, or a mapping of the parts to use, which may start from a `preset`.");

/** For a task model, which keeps every volume and has the events already. Null if it names nothing. */
export const modelStrategy = z
  .union([preset, fromPreset, z.null()])
  .transform((given, context): Strategy | null => {
    const spelt = spellOut(given ?? {});
    const refuse = (part: string, message: string): void => context.addIssue({ code: "custom", path: [part], message });
    if (spelt.scrubbing)
      refuse("scrubbing", "A model does not scrub. Set `spike`, which gives each such volume a regressor.");
    if (spelt.events) refuse("events", "A model has the events already. Leave it out.");
    return Object.keys(spelt).length > 0 ? spelt : null;
  })
  .default(null);
