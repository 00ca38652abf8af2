/** The data types that are images on a grid. Only BOLD has a time axis. */
export const IMAGE_TYPES = [
  "BOLD",
  "T1w",
  "T2w",
  "VBM_GM",
  "VBM_WM",
  "VBM_CSF",
  "fALFF",
  "GCOR",
  "LCOR",
  "Morphometry",
] as const;

export const isSeries = (dataType: string): boolean => dataType === "BOLD";
