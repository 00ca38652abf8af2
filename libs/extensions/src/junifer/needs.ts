/** What a hosted class may ask for. junifer's classes do not declare it, so it is told from the text in them. */
import { Need } from "@fornix/contracts";
import { maskNeeds, masks, REGION_KINDS, RESERVED_MASKS } from "@fornix/regions";
import type { Parameters } from "../parameters.js";
import { BUILT_IN_TYPES } from "../built-in-types.js";

/** The nested items that junifer's data types have. */
const NESTED_ITEMS: Readonly<Record<string, readonly string[]>> = {
  BOLD: ["mask", "confounds", "reference"],
  T1w: ["mask"],
  T2w: ["mask"],
  FreeSurfer: ["aseg", "norm", "lh_white", "rh_white", "lh_pial", "rh_pial"],
};

/** By kind of region, the parameter that names one in junifer's own classes. There an unknown name is likely a slip. */
const USUAL_PARAMETERS = { parcellations: "parcellation", maps: "maps", masks: "masks", coordinates: "coords" };

/** As in junifer it gets all of the element's files. Besides, it gets each region and item that `words` name. */
export function listNeeds(words: readonly string[], parameters: Parameters, dataType: string): Need[] {
  const names = words.filter((word) => /^[\w-]+$/.test(word));
  const items = [
    ...[...BUILT_IN_TYPES, ...names].map((type) => ({ dataType: type, name: "" })),
    ...Object.entries(NESTED_ITEMS).flatMap(([type, nested]) => nested.map((name) => ({ dataType: type, name }))),
    ...["mask", ...names].map((name) => ({ dataType, name })),
  ];
  const regions = words
    .filter((name) => !RESERVED_MASKS.includes(name))
    .flatMap((name) =>
      Object.entries(REGION_KINDS).map(([key, kind]) => {
        const usual = USUAL_PARAMETERS[key as keyof typeof REGION_KINDS];
        const path = [parameters[usual]].flat().includes(name) ? [usual] : [];
        return Need.create({ path, ifThere: true, what: { $case: "region", region: { kind, name } } });
      }),
    );
  // A template may have to be brought to the data.
  const specified = [...Object.values(parameters), ...words].flatMap((value) => masks.safeParse(value).data ?? []);
  const templates = maskNeeds(specified, dataType).filter(({ what }) => what?.$case === "templateSpace");
  return [
    ...items.map((item) => Need.create({ path: ["kind"], ifThere: true, asItIs: true, what: { $case: "item", item } })),
    ...regions,
    ...templates.map((need) => ({ ...need, ifThere: true })),
  ];
}
