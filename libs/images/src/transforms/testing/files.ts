/** Writes transform files, each straight from its format's description. */
import { applyAffine, niftiHeaderBytes } from "@fornix/images";

/** A float32 volume whose voxels are `valueAt(i, j, k)`. */
export function volumeOf([nx, ny, nz], valueAt) {
  const values = new Float32Array(nx * ny * nz);
  for (let k = 0, v = 0; k < nz; k++) {
    for (let j = 0; j < ny; j++) for (let i = 0; i < nx; i++) values[v++] = valueAt(i, j, k);
  }
  return values;
}

/** An image of three volumes: FSL's fields and coefficients. `vectorAt(i, j, k)` gives a node's three numbers. */
export function fslField(grid, vectorAt, intent = 2006) {
  const header = niftiHeaderBytes(grid, 3);
  header.writeInt16LE(intent, 68);
  const components = [0, 1, 2].map((axis) => volumeOf(grid.shape, (i, j, k) => vectorAt(i, j, k)[axis]));
  return Buffer.concat([header, ...components.map(({ buffer }) => Buffer.from(buffer))]);
}

/** FNIRT's cubic coefficients, for a reference image of `shape` voxels of `voxelSize` mm. */
export function fslCoefficients({ knots, spacing, shape, voxelSize, matrix }, coefficientAt) {
  const bytes = fslField({ shape: knots, affine: matrix }, coefficientAt, 2007);
  for (const axis of [0, 1, 2]) {
    bytes.writeFloatLE(voxelSize, 56 + 4 * axis);
    bytes.writeFloatLE(spacing, 80 + 4 * axis);
    bytes.writeFloatLE(shape[axis], 268 + 4 * axis);
  }
  return bytes;
}

export const flirtText = (matrix) =>
  [matrix.slice(0, 4), matrix.slice(4, 8), matrix.slice(8), [0, 0, 0, 1]].map((row) => `${row.join("  ")}\n`).join("");

/** ITK's NIfTI field. `shiftAt(point)` gives the displacement at a world point, both in RAS. */
export function itkNiftiField(grid, shiftAt, intent = 1007) {
  const sign = intent === 1006 ? 1 : -1;
  const vectorAt = (i, j, k) => {
    const [x, y, z] = shiftAt(applyAffine(grid.affine, [i, j, k]));
    return [sign * x, sign * y, z];
  };
  const bytes = fslField(grid, vectorAt, intent);
  [5, ...grid.shape, 1, 3].forEach((length, axis) => bytes.writeInt16LE(length, 40 + 2 * axis));
  return bytes;
}

/** A member that pulls each point from `shift` mm further on, in RAS. */
export const itkShift = ([x, y, z]) => ({
  type: "AffineTransform_double_3_3",
  parameters: [1, 0, 0, 0, 1, 0, 0, 0, 1, -x, -y, z],
  fixed: [0, 0, 0],
});

export const COMPOSITE = { type: "CompositeTransform_double_3_3" };

export function itkText(...members) {
  const lines = members.flatMap(({ type, parameters, fixed }, i) => [
    `#Transform ${i}`,
    `Transform: ${type}`,
    ...(parameters ? [`Parameters: ${parameters.join(" ")}`, `FixedParameters: ${fixed.join(" ")}`] : []),
  ]);
  return Buffer.from(["#Insight Transform File V1.0", ...lines, ""].join("\n"));
}

export function itkMatlab({ type, parameters, fixed }, Numbers = Float64Array) {
  const record = (name, values) => [
    Buffer.from(Int32Array.of(Numbers === Float64Array ? 0 : 10, values.length, 1, 0, name.length + 1).buffer),
    Buffer.from(`${name}\0`),
    Buffer.from(Numbers.from(values).buffer),
  ];
  return Buffer.concat([...record(type, parameters), ...record("fixed", fixed)]);
}

/** `edit(file, library)` may add to the file before it is closed. */
export async function itkHdf5(members, { spelling = "Transform", dtype = "<d", edit = undefined } = {}) {
  const { default: h5 } = await import("h5wasm");
  const { FS } = await h5.ready;
  const file = new h5.File("/written.h5", "w");
  const groups = file.create_group("TransformGroup");
  members.forEach(({ type, parameters, fixed }, i) => {
    const group = groups.create_group(String(i));
    group.create_dataset({ name: "TransformType", data: [type] });
    if (!parameters) return;
    const packing = { chunks: [Math.min(parameters.length, 2 ** 19)], compression: "gzip", compression_opts: 1 };
    const data = (dtype === "<d" ? Float64Array : Float32Array).from(parameters);
    group.create_dataset({ name: `${spelling}Parameters`, data, dtype, ...packing });
    group.create_dataset({ name: `${spelling}FixedParameters`, data: Float64Array.from(fixed), dtype: "<d" });
  });
  edit?.(file, h5);
  file.close();
  const bytes = Buffer.from(FS.readFile("/written.h5"));
  FS.unlink("/written.h5");
  return bytes;
}
