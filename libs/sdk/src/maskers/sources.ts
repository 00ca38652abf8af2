/** What a masker takes as data or regions: an image, or the two files of a surface. */
import * as z from "zod";
import type { ImageSource } from "../images.js";
import { checkedOptions } from "../options.js";

/** A path, an image in memory, or a path for each hemisphere. */
export type MaskerSource = ImageSource | { readonly left: string; readonly right: string };

const pair = z.strictObject({ left: z.string().min(1), right: z.string().min(1) });

/** Half a pair is refused. */
export function isPair(source: MaskerSource): source is Exclude<MaskerSource, ImageSource> {
  if (typeof source !== "object" || source === null || !("left" in source || "right" in source)) return false;
  checkedOptions("A surface", pair, source);
  return true;
}
