/** What the page is given. It travels as JSON, so a missing number is null. */
import type { Raster } from "./raster.js";

export const MEASURES = ["displacement", "kept", "freedom", "coverage", "onSignal"] as const;
export type Measure = (typeof MEASURES)[number];

/** A series' degrees of freedom: those lost in each of three ways, and those left. They add up to the file's volumes. */
export interface Freedom {
  /** Dropped or censored. */
  readonly volumes: number;
  /** To regressors, the mean and the trend. */
  readonly regression: number;
  /** Beyond those, to what lies outside the pass band. */
  readonly filter: number;
  readonly left: number;
}

export interface Measured {
  /** Displacement is in millimetres; `kept`, `coverage` and `onSignal` are percentages. */
  readonly measures: Partial<Record<Measure, number>>;
  readonly volumes?: { readonly kept: number; readonly of: number };
  readonly freedom?: Freedom;
}

/** One element on one branch. With joined runs, its measures are of those that were used. */
export interface ElementRow extends Measured {
  /** Its number, which it has on every branch. */
  readonly element: number;
  /** Empty for what is on no branch. */
  readonly branch: string;
  readonly name: string;
  /** Its line in a list for `export --exclude`. */
  readonly selector: string;
  readonly hasResults: boolean;
  readonly failure?: string;
  /** Why a rule of the pipeline excludes it. */
  readonly exclusion?: string;
  readonly warnings: readonly string[];
  readonly runs?: { readonly used: number; readonly of: number };
  /** Why each measure that stands out does. */
  readonly flags: Partial<Record<Measure, string>>;
}

export interface RegionCoverage {
  /** All those on which it is the same. */
  readonly branches: readonly string[];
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
  /** The branch that lent its displacement, if the feature's own reads no confounds. */
  readonly displacementFrom?: string;
}

export interface QcFcSummary extends Pick<QcFc, "elements" | "edges" | "medianAbsolute" | "significant" | "histogram"> {
  /** The median |r| that so many elements give if motion has no effect. */
  readonly chance: number;
  readonly rho?: number | null;
  readonly trend?: readonly (readonly [number, number])[];
}

export interface BranchQcFc {
  readonly branch: string;
  /** Over the elements that all of the feature's branches have. */
  readonly common?: QcFcSummary;
  /** Over all that this one has. */
  readonly own?: QcFcSummary;
  readonly whyNone?: string;
  readonly displacementFrom?: string;
}

/** What a branch gives up. The first three count elements. */
export interface BranchCost {
  readonly branch: string;
  readonly stored: number;
  readonly excluded: number;
  readonly failed: number;
  /** Of the joined elements that have results. */
  readonly runsLeftOut: number;
  /** The mean over the common elements or, if there are none, over its own. */
  readonly freedom?: Freedom;
}

export interface Comparison {
  /** How many elements have a series on every branch that has any. */
  readonly commonElements: number;
  readonly costs: readonly BranchCost[];
  /** Matrix features, named without their branch. */
  readonly features: readonly { readonly name: string; readonly branches: readonly BranchQcFc[] }[];
  /** How many elements' mean displacement differs between branches. */
  readonly unequalDisplacement: number;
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

export interface MapScale {
  /** Then it diverges about 0. */
  readonly signed: boolean;
  readonly low: number;
  readonly high: number;
  /** What is smaller in size starts hidden, so that the anatomy shows. */
  readonly threshold: number;
}

/** A plane, or a view of a hemisphere. Its rasters start at the top left, and their pixels are square. */
export interface PanelView {
  readonly title: string;
  /** The letters of its left, right, top and bottom. */
  readonly sides: readonly string[];
  readonly values: Raster;
  /** From 0 for black to 1 for white. */
  readonly backdrop: Raster;
  /** The backdrop is the light on a surface, which falls on the map too. */
  readonly shaded?: boolean;
  /** Set if voxels are skipped. */
  readonly pixelMm?: number;
}

export interface MapView {
  readonly planes: readonly PanelView[];
  readonly surfaces: readonly PanelView[];
  /** Of surface data: the 5th, 25th, 50th, 75th and 95th percentile in each structure that has values. */
  readonly structures: readonly { readonly name: string; readonly spread: readonly number[] }[];
  readonly hasAnatomy: boolean;
}

/**
 * In the order of a feature's maps. The block "maps-F" has the means of the F-th image feature, and "maps-F-N" has the
 * N-th row's maps, or as text why they cannot be read.
 */
export type MapViews = readonly (MapView | null)[];

export interface ImageFeature {
  readonly name: string;
  readonly quantity: string;
  readonly maps: readonly {
    readonly name: string;
    readonly scale: MapScale;
    /** In the mean. */
    readonly elements: number;
    readonly atPeak: boolean;
  }[];
  /** The files that the cortex is drawn on. */
  readonly mesh?: string;
  readonly notes: readonly string[];
  readonly cautions: readonly string[];
}

/** The block "responses-F-N" is the N-th row's, of the F-th feature. */
export interface ResponseTable {
  readonly rows: readonly string[];
  readonly values: Raster;
}

/** A model's results in regions. */
export interface ResponseFeature {
  readonly name: string;
  readonly elements: number;
  readonly quantity: string;
  /** Then an element's rows are trials, and the mean's are their types. Otherwise both are contrasts. */
  readonly byTrial: boolean;
  readonly columns: readonly string[];
  readonly mean: ResponseTable;
  /** For each row of the mean, the regions where it is largest in size. */
  readonly strongest: readonly (readonly { readonly region: string; readonly value: number }[])[];
}

/** The block "cohort". */
export interface Cohort {
  readonly title: string;
  readonly version: string;
  /** That newer results wait to be written into the store. */
  readonly warnings: readonly string[];
  /** Those that the rows name, in the pipeline's order. */
  readonly branches: readonly string[];
  readonly elements: readonly ElementRow[];
  readonly comparison?: Comparison;
  readonly features: readonly { name: string; id: string; kind: string; elements: number }[];
  readonly coverage: readonly RegionCoverage[];
  readonly matrices: readonly MatrixFeature[];
  readonly images: readonly ImageFeature[];
  readonly responses: readonly ResponseFeature[];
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
  /** Sagittal, coronal and axial; none for data on a surface. */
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

export interface DesignView {
  readonly marker: string;
  readonly regressors: readonly string[];
  /** Those that were kept. */
  readonly volumes: number;
  /** How many of them a cell stands for. */
  readonly step: number;
  readonly degreesOfFreedom: number;
  /** A row for each regressor. */
  readonly values: Raster;
}

/** The figures of one run. */
export interface Views {
  readonly images: readonly ImageView[];
  /** In place of `images`, the row and run that have the same: branches mostly share them. */
  readonly sameImagesAs?: { readonly row: number; readonly run: number };
  readonly volumes?: number;
  readonly repetitionTime?: number;
  readonly motion?: MotionView;
  readonly carpets: readonly CarpetView[];
  readonly designs: readonly DesignView[];
}

export interface RunDetail extends Measured {
  readonly name: string;
  /** Why it was left out. */
  readonly exclusion?: string;
  /** Where it starts in the joined series, from 0. */
  readonly firstVolume: number;
  readonly views: Views;
}

/** The block "element-N", for the N-th row. Its matrix of the F-th matrix feature is the Raster in "matrix-F-N". */
export interface ElementDetail extends Views {
  /** Of a joined element, which then has no views of its own. */
  readonly runs: readonly RunDetail[];
  readonly provenance: readonly string[];
}
