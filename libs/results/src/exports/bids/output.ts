import type { Axes, Element } from "@fornix/contracts";
import type { ImageFile } from "@fornix/images/write";
import type { WordedFeature } from "@fornix/provenance";
import type { FeatureName } from "./names.js";
import type { Writer } from "./new-folder.js";

/** A feature that is being exported. */
export interface Output {
  readonly feature: WordedFeature;
  readonly axes: Axes;
  readonly name: FeatureName;
  /** By the element's id: what its sidecars need of an image, which is noted as that is written. */
  readonly details: Map<string, { files: readonly ImageFile[]; about: Record<string, unknown> }>;
}

export interface Destination {
  /** The path of an element's files, up to the feature's part of their names. */
  readonly stem: (element: Element) => string;
  readonly write: Writer;
}
