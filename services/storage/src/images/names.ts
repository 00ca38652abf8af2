/**
 * Where an image's files lie: `<store>.images/<feature>/<element>/<BIDS name>`. A BIDS label holds only letters and
 * digits, so different results may come to one file name. The two folders keep them apart, whatever the letter case.
 */
import { basename } from "node:path";
import { BIDS_ENTITIES } from "@fornix/components";
import { type Element, elementId, type Feature } from "@fornix/contracts";
import { sha256 } from "@fornix/io/files";
import { imageFolder } from "@fornix/provenance";

/** File systems allow 255 bytes for a name. */
const [MAX_FOLDER_LENGTH, MAX_LABEL_LENGTH, MAX_ENTITIES_LENGTH] = [100, 40, 100];

const folderName = (text: string, digest: string): string =>
  `${text
    .replace(/[^\w-]+/g, "-")
    .replace(/^-/, "_")
    .slice(0, MAX_FOLDER_LENGTH)}.${digest}`;

/** Values that any file system keeps apart name it alone. Others get a digest, after a dot that the first never have. */
function elementFolder(element: Element): string {
  const values = element.entities.map(({ value }) => value);
  const joined = values.join("_");
  const isPlain = values.every((value) => /^[a-z\d][a-z\d-]*$/.test(value));
  if (isPlain && joined.length > 0 && joined.length <= MAX_FOLDER_LENGTH) return joined;
  return folderName(joined || "element", sha256(elementId(element)).slice(0, 16));
}

const toLabel = (text: string): string =>
  text
    .normalize("NFKD")
    .replace(/[^A-Za-z\d]/g, "")
    .slice(0, MAX_LABEL_LENGTH);

const ENTITY_ORDER = Object.keys(BIDS_ENTITIES);

/** Entities that follow the element's, or that a key may not pass for. */
const RESERVED = ["hemi", "space", "desc"];

/** Such as "sub-01_task-rest", in BIDS's order. Without a key for the subject, the first unknown one stands for it. */
function nameElement({ entities }: Element): string {
  const parts = entities.map(({ key, value }) => {
    const word = toLabel(key).toLowerCase();
    const known = ENTITY_ORDER.find((entity) => word === entity || word === BIDS_ENTITIES[entity]);
    return { entity: known ?? (word || "key"), isKnown: known !== undefined, value };
  });
  const subject = parts.find(({ entity }) => entity === "sub") ?? parts.find(({ isKnown }) => !isKnown);
  const rank = (entity: string): number => (ENTITY_ORDER.includes(entity) ? ENTITY_ORDER.indexOf(entity) : 99);
  return parts
    .map((part) => ({ ...part, entity: part === subject ? "sub" : part.entity }))
    .sort((a, b) => rank(a.entity) - rank(b.entity))
    .map(({ entity, value }) => {
      const bare = value.toLowerCase().startsWith(`${entity}-`) ? value.slice(entity.length + 1) : value;
      return `${RESERVED.includes(entity) ? "source" : ""}${entity}-${toLabel(bare) || sha256(value).slice(0, 8)}`;
    })
    .join("_")
    .slice(0, MAX_ENTITIES_LENGTH)
    .replace(/_[a-z\d]*-?$/, "");
}

/** "desc-snr_tsnr" for BOLD_snr_tsnr. A series of BOLD has the suffix by which BIDS tools know one. */
function nameFeature({ name, metadata }: Feature, isSeries: boolean): string {
  const words = name.replace(/^BOLD_/, "").split("_");
  const last = toLabel(words.pop() ?? "") || "map";
  const description = toLabel(words.join(" ").replace(/[\s-]+(.)/g, (_, first: string) => first.toUpperCase()));
  const suffix = isSeries && metadata?.type === "BOLD" ? "bold" : last;
  return description ? `desc-${description}_${suffix}` : suffix;
}

export interface ImageIdentity {
  readonly element: Element;
  readonly feature: Feature;
  readonly space: string;
  readonly isSeries: boolean;
}

/** The path from the store's folder, with forward slashes. */
export function imagePath(
  uri: string,
  { element, feature, space, isSeries }: ImageIdentity,
  { extension, hemisphere }: { readonly extension: string; readonly hemisphere?: string },
): string {
  const words = [
    nameElement(element),
    hemisphere && `hemi-${hemisphere}`,
    toLabel(space) && `space-${toLabel(space)}`,
    nameFeature(feature, isSeries),
  ];
  return [
    basename(imageFolder(uri)),
    folderName(feature.name, feature.id.slice(0, 8)),
    elementFolder(element),
    words.filter(Boolean).join("_") + extension,
  ].join("/");
}
