/** The columns of a BrainPrint, in order. */
import type { Mesh } from "./meshes/mesh.js";

export interface Cortex {
  readonly lhWhite: Mesh;
  readonly rhWhite: Mesh;
  readonly lhPial: Mesh;
  readonly rhPial: Mesh;
}

export interface LabelledStructure {
  readonly name: string;
  /** Its values in FreeSurfer's aseg. */
  readonly labels: readonly number[];
}

const BILATERAL = [
  { name: "Striatum", left: [11, 12, 26], right: [50, 51, 58] },
  { name: "Lateral-Ventricle", left: [4, 5, 31], right: [43, 44, 63] },
  { name: "Cerebellum-White-Matter", left: [7], right: [46] },
  { name: "Cerebellum-Cortex", left: [8], right: [47] },
  { name: "Thalamus-Proper", left: [10], right: [49] },
  { name: "Caudate", left: [11], right: [50] },
  { name: "Putamen", left: [12], right: [51] },
  { name: "Pallidum", left: [13], right: [52] },
  { name: "Hippocampus", left: [17], right: [53] },
  { name: "Amygdala", left: [18], right: [54] },
  { name: "Accumbens-area", left: [26], right: [58] },
  { name: "VentralDC", left: [28], right: [60] },
];

export const LABELLED_STRUCTURES: readonly LabelledStructure[] = [
  { name: "CorpusCallosum", labels: [251, 252, 253, 254, 255] },
  { name: "Cerebellum", labels: [7, 8, 16, 46, 47] },
  { name: "Ventricles", labels: [4, 5, 14, 24, 31, 43, 44, 63] },
  { name: "3rd-Ventricle", labels: [14, 24] },
  { name: "4th-Ventricle", labels: [15] },
  { name: "Brain-Stem", labels: [16] },
  ...BILATERAL.map(({ name, left }) => ({ name: `Left-${name}`, labels: left })),
  ...BILATERAL.map(({ name, right }) => ({ name: `Right-${name}`, labels: right })),
];

export const CORTICAL_STRUCTURES: readonly { readonly name: string; readonly key: keyof Cortex }[] = [
  { name: "lh-white-2d", key: "lhWhite" },
  { name: "rh-white-2d", key: "rhWhite" },
  { name: "lh-pial-2d", key: "lhPial" },
  { name: "rh-pial-2d", key: "rhPial" },
];

/** Left, then right. */
export const LATERAL_PAIRS: readonly (readonly [string, string])[] = [
  ...BILATERAL.map(({ name }) => [`Left-${name}`, `Right-${name}`] as const),
  ["lh-white-2d", "rh-white-2d"],
  ["lh-pial-2d", "rh-pial-2d"],
];
