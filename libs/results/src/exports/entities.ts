/** Element keys and values in the terms of BIDS. */
import { BIDS_ENTITIES } from "@fornix/components";

/** What patterns call an entity, besides its two names in BIDS. */
const NICKNAMES: Readonly<Record<string, readonly string[]>> = { sub: ["subj", "participant"], dir: ["phaseencoding"] };

export const ENTITY_ORDER = Object.keys(BIDS_ENTITIES);

/** "sub" for `subject` and for `Participant_ID`. */
export function entityOf(key: string): string | undefined {
  const name = key.toLowerCase().replace(/[^a-z0-9]/g, "");
  return ENTITY_ORDER.find((entity) =>
    [entity, BIDS_ENTITIES[entity], ...(NICKNAMES[entity] ?? [])].some((each) => [each, `${each}id`].includes(name)),
  );
}

/** The key that names the participant: by its name, or else the only one. */
export const subjectKeyOf = (keys: readonly string[]): string | undefined =>
  keys.find((key) => entityOf(key) === "sub") ?? (keys.length === 1 && !entityOf(keys[0]) ? keys[0] : undefined);

/** "01" for both `01` and `sub-01`. */
export const bareValue = (entity: string | undefined, value: string): string =>
  entity && value.toLowerCase().startsWith(`${entity}-`) ? value.slice(entity.length + 1) : value;
