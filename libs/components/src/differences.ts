/** Words for the places where fornix gives other numbers or names than junifer on purpose. */

/** `section` is the anchor of its table in the manual. */
export function differsFromJunifer(
  what: string,
  section: "preprocessing" | "regions-and-masks" | "ants-fsl-and-afni" | "markers",
): string {
  return `${what} Do not pool these results with junifer's: see docs/coming-from-junifer.md#${section}.`;
}
