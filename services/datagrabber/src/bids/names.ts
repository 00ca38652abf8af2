/** BIDS file names: entities, a suffix and an extension. */
import { BIDS_ENTITIES } from "@fornix/components";
import type { Values } from "../elements.js";

/** An entity that a name does not have. */
export const ABSENT = "n/a";

const LONG_NAMES = new Map(Object.entries(BIDS_ENTITIES));
const SHORT_NAMES = new Map(Array.from(LONG_NAMES, ([short, long]) => [long, short]));
const ORDER = [...LONG_NAMES.values()];

/** They tell the versions of one image apart. */
export const VERSION_ENTITIES = ["space", "cohort", "res", "den", "desc"];
/** They say which of an element's files this is. */
const ROLE_ENTITIES = ["label", "from", "to", "mode"];
/** Their values are numbers, however many zeros lead. */
const INDEX_ENTITIES = ["run", "echo", "flip", "inversion", "split", "chunk"];

const ALIASES = new Map([...LONG_NAMES, ["resolution", "res"], ["density", "den"], ["description", "desc"]]);

/** The name that fornix has for an entity, from either of those that BIDS has. */
export const entityName = (written: string): string => ALIASES.get(written) ?? written;

export const isElementKey = (entity: string): boolean =>
  !VERSION_ENTITIES.includes(entity) && !ROLE_ENTITIES.includes(entity);

/** Entities that BIDS does not know come last, by name. */
export function inBidsOrder(entities: Iterable<string>): string[] {
  const rank = (entity: string): number => (ORDER.includes(entity) ? ORDER.indexOf(entity) : ORDER.length);
  return [...entities].sort((a, b) => rank(a) - rank(b) || (a < b ? -1 : 1));
}

export function sameValue(entity: string, a: string, b: string): boolean {
  const plain = (value: string): string => value.replace(/^0+(?=\d+$)/, "");
  return a === b || (INDEX_ENTITIES.includes(entity) && plain(a) === plain(b));
}

export interface BidsName {
  readonly entities: Values;
  readonly suffix: string;
  /** In lower case, with its dots. */
  readonly extension: string;
}

export const isGifti = ({ extension }: BidsName): boolean => /^\.(func|shape)\.gii(\.gz)?$/.test(extension);

/** Undefined for a name that is not made of entities, such as a hidden file's. */
export function parseName(name: string): BidsName | undefined {
  // Before its release 20, fMRIPrep gave a series on a surface no suffix.
  const complete = name.replace(/(_hemi-[LR])(\.func\.[a-z]+)$/, "$1_bold$2");
  const [, pairs, suffix, extension] = /^((?:[a-zA-Z]+-[^_]+_)*)([a-zA-Z0-9]+)(\.[^_]+)$/.exec(complete) ?? [];
  return suffix ? { entities: entitiesIn(pairs), suffix, extension: extension.toLowerCase() } : undefined;
}

export function entitiesIn(text: string): Values {
  return new Map(Array.from(text.matchAll(/([a-zA-Z]+)-([^_]+)/g), ([, key, value]) => [entityName(key), value]));
}

/** As in a file name: "sub-01_task-rest". */
export function spellEntities(entities: Values): string {
  return [...entities]
    .filter(([, value]) => value !== ABSENT)
    .map(([entity, value]) => `${SHORT_NAMES.get(entity) ?? entity}-${value}`)
    .join("_");
}
