import { IMAGE_TYPES } from "@fornix/components";

export const BUILT_IN_TYPES = [...IMAGE_TYPES, "DWI", "FreeSurfer", "Warp"];
