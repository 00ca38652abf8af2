import { badInput, badRequest } from "@fornix/errors";
import { AnalysisFailure } from "./analysis-failure.js";
import { describeShape, type Shape, type ShapeOptions } from "./describe-shape.js";
import type { Segmentation } from "./formats/segmentation.js";
import { MAX_EIGENVALUES } from "./limits.js";
import { checkSolverFits } from "./memory.js";
import { type Mesh, vertexCount } from "./meshes/mesh.js";
import { connectedPieces } from "./meshes/pieces.js";
import { voxelMesher } from "./meshes/voxel-surface.js";
import { type Cortex, CORTICAL_STRUCTURES, LABELLED_STRUCTURES, LATERAL_PAIRS } from "./structures.js";

export interface BrainPrintInput {
  readonly segmentation: Segmentation;
  readonly cortex?: Cortex;
}

export interface BrainPrintOptions extends ShapeOptions {
  readonly asymmetry: boolean;
}

/** A structure that could not be analysed is NaN throughout, and is named in a warning. */
export interface BrainPrint {
  readonly structures: readonly string[];
  /** num x structures, row-major. */
  readonly eigenvalues: Float64Array;
  readonly areas: Float64Array;
  readonly volumes: Float64Array;
  readonly distances?: { readonly pairs: readonly string[]; readonly values: Float64Array };
  readonly warnings: readonly string[];
}

/** Below this share of a structure's vertices, its largest piece is hardly the structure. */
const MIN_KEPT_SHARE = 1 / 3;

export function brainPrint({ segmentation, cortex }: BrainPrintInput, options: BrainPrintOptions): BrainPrint {
  const { num } = options;
  if (!Number.isInteger(num) || num < 1 || num > MAX_EIGENVALUES) {
    throw badRequest(`num is ${num}; it must be a whole number from 1 to ${MAX_EIGENVALUES}.`);
  }
  checkHasStructures(segmentation);
  const surfaces =
    cortex === undefined ? [] : CORTICAL_STRUCTURES.map(({ name, key }) => ({ name, mesh: cortex[key] }));
  for (const { name, mesh } of surfaces) checkSolverFits(name, vertexCount(mesh), num);

  const meshOf = voxelMesher(segmentation);
  const shapes = new Map<string, Shape>();
  for (const { name, labels } of LABELLED_STRUCTURES) {
    const describe = (): Shape => {
      const whole = meshOf(labels);
      if (vertexCount(whole) > 0) return describeLargestPiece(name, whole, options);
      throw new AnalysisFailure(`${segmentation.file} has no voxel of it (aseg ${labels.join(", ")})`);
    };
    shapes.set(name, orNaN(num, describe));
  }
  for (const { name, mesh } of surfaces)
    shapes.set(
      name,
      orNaN(num, () => describeShape(mesh, options)),
    );

  const warnings = [...shapes].flatMap(([name, { remarks }]) => remarks.map((remark) => `${name}: ${remark}.`));
  if (!segmentation.hasGeometry) {
    warnings.unshift(
      `${segmentation.file}: its header has no geometry, so voxels are taken as 1 mm, as in FreeSurfer.`,
    );
  }
  const columns = [...shapes.values()];
  return {
    structures: [...shapes.keys()],
    eigenvalues: new Float64Array(num * columns.length).map(
      (_, i) => columns[i % columns.length].eigenvalues[Math.floor(i / columns.length)],
    ),
    areas: Float64Array.from(columns, ({ area }) => area),
    volumes: Float64Array.from(columns, ({ volume }) => volume),
    ...(options.asymmetry && { distances: lateralDistances(shapes) }),
    warnings,
  };
}

function checkHasStructures({ file, labels }: Segmentation): void {
  const wanted = new Set(LABELLED_STRUCTURES.flatMap((structure) => structure.labels));
  if ([...wanted].some((label) => labels.includes(label))) return;
  throw badInput(
    `${file}: none of its ${labels.length} voxels has the label of a BrainPrint structure, ` +
      "such as 17 for the left hippocampus. Give the subject's aseg.mgz.",
  );
}

function describeLargestPiece(name: string, whole: Mesh, options: ShapeOptions): Shape {
  const { sizes, extract } = connectedPieces(whole);
  const kept = sizes.reduce((most, size) => Math.max(most, size));
  checkSolverFits(name, kept, options.num);
  const shape = describeShape(extract(sizes.indexOf(kept)), options);
  if (kept >= MIN_KEPT_SHARE * vertexCount(whole)) return shape;
  const remark =
    `its voxels are scattered, and its values describe only the largest of ${sizes.length} pieces, ` +
    `with ${kept} of ${vertexCount(whole)} vertices`;
  return { ...shape, remarks: [...shape.remarks, remark] };
}

function orNaN(num: number, describe: () => Shape): Shape {
  try {
    return describe();
  } catch (error) {
    if (!(error instanceof AnalysisFailure)) throw error;
    const remarks = [`${error.message}; its values are NaN`];
    return { eigenvalues: new Float64Array(num).fill(NaN), area: NaN, volume: NaN, remarks };
  }
}

function lateralDistances(shapes: ReadonlyMap<string, Shape>): BrainPrint["distances"] {
  const found = LATERAL_PAIRS.flatMap((names) => {
    const [left, right] = names.map((name) => shapes.get(name)?.eigenvalues);
    if (left === undefined || right === undefined) return [];
    return [{ pair: names.join("_"), distance: Math.hypot(...left.map((value, k) => value - right[k])) }];
  });
  return { pairs: found.map(({ pair }) => pair), values: Float64Array.from(found, ({ distance }) => distance) };
}
