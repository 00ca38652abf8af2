/** What the page is given. It travels as JSON, so a missing number is null. */
import type { Raster } from "./raster.js";

export const MEASURES = ["displacement", "kept", "freedom", "coverage", "onSignal"] as const;
export type Measure = (typeof MEASURES)[number];

export interface ElementRow {
  readonly name: string;
  /** Its line in a list for `export --exclude`. */
  readonly selector: string;
  readonly hasResults: boolean;
  readonly failure?: string;
  readonly warnings: readonly string[];
  /** Displacement is in millimetres; `kept`, `coverage` and `onSignal` are percentages. */
  readonly measures: Partial<Record<Measure, number>>;
  readonly volumes?: { readonly kept: number; readonly of: number };
  /** Why each measure that stands out does. */
  readonly flags: Partial<Record<Measure, string>>;
}

export interface RegionCoverage {
  readonly regions: string;
  readonly names: readonly string[];
  readonly mean: readonly number[];
  readonly least: readonly number[];
  /** For each region, how many elements cover less than half of it. */
  readonly poor: readonly number[];
}

/** Consecutive rows of an ordered matrix. */
export interface Network {
  readonly name: string;
  readonly start: number;
  readonly end: number;
}

export interface Edge {
  readonly from: string;
  readonly to: string;
  readonly r: number;
  readonly p: number;
  readonly elements: number;
  readonly distance?: number;
}

export interface Bin {
  readonly from: number;
  readonly to: number;
  readonly count: number;
}

export interface QcFc {
  readonly elements: number;
  readonly edges: number;
  readonly medianAbsolute: number;
  /** The percentage of edges with p < 0.05, uncorrected. */
  readonly significant: number;
  readonly matrix: Raster;
  readonly histogram: readonly Bin[];
  readonly strongest: readonly Edge[];
  readonly distance?: {
    /** Spearman's. */
    readonly rho: number | null;
    /** Some of the edges, as distance and QC-FC. */
    readonly sample: readonly (readonly [number, number])[];
    /** The means of both, in bins of distance. */
    readonly trend: readonly (readonly [number, number])[];
  };
}

export interface MatrixFeature {
  readonly name: string;
  readonly elements: number;
  /** What a value is, with its unit. */
  readonly quantity: string;
  /** In the order shown. */
  readonly rows: readonly string[];
  readonly columns: readonly string[];
  readonly networks: readonly Network[];
  readonly mean: Raster;
  /** Or why there is none. */
  readonly qcFc: QcFc | string;
}

export interface VectorFeature {
  readonly name: string;
  readonly elements: number;
  /** How many of them the figures are made from. */
  readonly sampled: number;
  readonly quantity: string;
  readonly columns: readonly string[];
  readonly missing: number;
  readonly histogram: readonly Bin[];
  /** For each column, the minimum, the quartiles and the maximum; none if it has no value. */
  readonly spread: readonly (readonly number[])[];
}

/** The block "cohort". */
export interface Cohort {
  readonly title: string;
  readonly version: string;
  readonly elements: readonly ElementRow[];
  readonly features: readonly { name: string; id: string; kind: string; elements: number }[];
  readonly coverage: readonly RegionCoverage[];
  readonly matrices: readonly MatrixFeature[];
  readonly vectors: readonly VectorFeature[];
  readonly methods?: { readonly paragraph: string; readonly references: readonly string[] };
  readonly provenance: readonly string[];
}

export interface PlaneView {
  readonly positionMm: number;
  readonly widthMm: number;
  readonly heightMm: number;
  /** From 0 for black to 1 for white. */
  readonly image: Raster;
}

export interface ImageView {
  readonly dataType: string;
  /** Sagittal, coronal and axial; none for CIFTI data. */
  readonly planes: readonly PlaneView[];
  /** On each plane, a number that differs between neighbouring regions and is 0 outside them. */
  readonly atlases: readonly { readonly regions: string; readonly planes: readonly Raster[] }[];
}

export interface MotionView {
  /** How many volumes a point stands for. It has the highest of their values. */
  readonly step: number;
  /** From volume 0. */
  readonly displacement: readonly (number | null)[];
  readonly dvars: readonly (number | null)[];
  /** Spans of volumes, each from its first to after its last. */
  readonly censored: readonly (readonly number[])[];
  readonly regressed: readonly (readonly number[])[];
}

export interface CarpetView {
  readonly title: string;
  readonly regions: number;
  readonly volumes: number;
  readonly scores: Raster;
}

/** The block "element-N". Its matrix of the F-th matrix feature is the Raster in "matrix-F-N". */
export interface ElementDetail {
  readonly images: readonly ImageView[];
  readonly volumes?: number;
  readonly repetitionTime?: number;
  readonly motion?: MotionView;
  readonly carpets: readonly CarpetView[];
  readonly provenance: readonly string[];
}
