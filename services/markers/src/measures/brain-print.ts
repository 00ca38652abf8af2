import { describeSettings, differsFromJunifer, paper } from "@fornix/components";
import {
  brainPrint,
  brainPrintBytes,
  MAX_EIGENVALUES,
  type Mesh,
  parseSegmentation,
  parseSurface,
} from "@fornix/numerics/shapes";
import * as z from "zod";
import { builtInMarker } from "../built-in-parts.js";

const SURFACES = ["lh_white", "rh_white", "lh_pial", "rh_pial"];

/** Memory is announced before the files are read, so it goes by the sizes that FreeSurfer gives. */
const CORTEX_VERTICES = 150_000;
const SUBCORTEX_VERTICES = 50_000;

const DIFFERENCE = differsFromJunifer(
  "BrainPrint meshes subcortical structures without FreeSurfer, so their values only approximate junifer's.",
  "markers",
);

// prettier-ignore
const PAPER = paper("Wachinger et al.", 2015,
  "BrainPrint: a discriminative characterization of brain morphology",
  "NeuroImage 109, 232–248", "10.1016/j.neuroimage.2015.01.032");

export const brainPrintMarker = builtInMarker({
  kind: "BrainPrint",
  summary: "The Laplace-Beltrami spectrum, area and volume of subcortical structures and cortical surfaces.",
  dataTypes: ["FreeSurfer"],
  parameters: z.strictObject({
    num: z
      .int()
      .min(1)
      .max(MAX_EIGENVALUES)
      .default(50)
      .describe("How many eigenvalues to compute, the zeroth included."),
    skip_cortex: z.boolean().default(false).describe("Leave out the four cortical surfaces."),
    norm: z
      .enum(["none", "surface", "geometry", "volume"])
      .default("none")
      .describe("Makes the eigenvalues independent of size."),
    reweight: z.boolean().default(false).describe("Divide eigenvalue k by k + 1."),
    asymmetry: z.boolean().default(false).describe("Also store the distances between left and right."),
    asymmetry_distance: z.literal("euc").default("euc").describe("Euclidean."),
    keep_eigenvectors: z.boolean().default(false).describe("Only recorded: eigenvectors are never stored."),
    use_cholmod: z.boolean().default(false).describe("Only recorded: there is one solver."),
  }),
  outputs: ({ asymmetry }) => ({
    eigenvalues: "scalar_table",
    areas: "vector",
    volumes: "vector",
    ...(asymmetry && { distances: "vector" as const }),
  }),
  extraInputs: ({ skip_cortex }, dataType) =>
    ["aseg", ...(skip_cortex ? [] : SURFACES)].map((item) => `${dataType}.${item}`),
  cautions: () => [{ parameter: "kind", message: DIFFERENCE }],
  wording: ({ num, norm, reweight }, { cite }) => ({
    what: `BrainPrint${cite(PAPER)}${describeSettings({ num, norm, reweight })}`,
  }),
  async compute(input, parameters) {
    const { num, skip_cortex } = parameters;
    input.reserve(brainPrintBytes(skip_cortex ? SUBCORTEX_VERTICES : CORTEX_VERTICES, num), `${num} eigenvalues`);
    async function load<T>(item: string, parse: (bytes: Uint8Array, file: string) => T): Promise<T> {
      const { path, content } = await input.file(`${input.dataType}.${item}`);
      return parse(content, path);
    }
    const segmentation = await load("aseg", parseSegmentation);
    const surfaces: Mesh[] = [];
    for (const item of skip_cortex ? [] : SURFACES) surfaces.push(await load(item, parseSurface));
    const [lhWhite, rhWhite, lhPial, rhPial] = surfaces;
    const cortex = skip_cortex ? undefined : { lhWhite, rhWhite, lhPial, rhPial };
    const {
      structures: columns,
      eigenvalues,
      areas,
      volumes,
      distances,
      warnings,
    } = brainPrint({ segmentation, cortex }, parameters);
    warnings.forEach(input.warn);
    const rows = Array.from({ length: num }, (_, k) => `ev${k}`);
    return {
      eigenvalues: { columns, rows, rowAxis: "eigenvalue", values: eigenvalues },
      areas: { columns, values: areas },
      volumes: { columns, values: volumes },
      ...(distances && { distances: { columns: distances.pairs, values: distances.values } }),
    };
  },
});
