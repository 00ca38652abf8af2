import type {
  Attachment,
  Branch,
  Component,
  Datagrabber,
  DataItem,
  Feature,
  Marker,
  Markers,
  Preprocessing,
  Problem,
  Registry,
  ResultKind,
  Selector,
  Step,
  Storage,
} from "@fornix/contracts";
import type { Extension } from "@fornix/extensions";
import type { RecordedPlan } from "@fornix/provenance";

export interface Services {
  readonly datagrabber: Datagrabber;
  readonly preprocessing: Preprocessing;
  readonly markers: Markers;
  readonly storage: Storage;
  /** Those that this process has loaded, for their regions. */
  readonly extensions?: readonly Extension[];
  /** True if some service runs where a pipeline's `with` is not loaded. */
  readonly served?: boolean;
}

/** The least that can be computed alone. */
export interface PlannedMarker {
  readonly marker: Marker;
  readonly features: readonly Feature[];
  /** The kind of each. */
  readonly kinds: readonly ResultKind[];
  /** The names of the element's files that it needs. */
  readonly items: readonly string[];
}

export const featuresOf = (markers: readonly PlannedMarker[]): Feature[] => markers.flatMap(({ features }) => features);

/** How runs become elements. */
export interface JoinRule {
  /** The keys that go away, in the data grabber's order. */
  readonly over: readonly string[];
  /** In seconds; 0 for no limit. */
  readonly minTime: number;
  /** All the data grabber's keys. */
  readonly runKeys: readonly string[];
}

/** A pipeline that every service has checked. It is the same for all elements. */
export interface Plan {
  readonly datagrabber: Component;
  readonly elementKeys: readonly string[];
  /** The files that each element must have. */
  readonly items: readonly DataItem[];
  readonly join?: JoinRule;
  /** Those that all branches share. */
  readonly steps: readonly Step[];
  readonly branches: readonly Branch[];
  readonly markers: readonly PlannedMarker[];
  readonly registry: Registry;
  readonly storage: Component;
  /** Whether storage takes a record after its results, so that they can be streamed to it. */
  readonly recordLast: boolean;
  /** From the pipeline's `elements`. */
  readonly selectors: readonly Selector[];
  /** The YAML and the files that it registers, which a store keeps beside the results. */
  readonly text: string;
  readonly files: readonly Attachment[];
  readonly recorded: RecordedPlan;
}

/** Takes a problem, with the path to the part of the pipeline that its own path starts from. */
export type Report = (at: readonly (string | number)[], problem: Problem) => void;
