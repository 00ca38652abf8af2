import { asMapping, differsFromJunifer, optionalMapping, paper, usingOr } from "@fornix/components";
import type { GeometryWording } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import { type Header, type Selection, voxelCount } from "@fornix/images";
import { type Neighbours, planGraphHomogeneity, planHomogeneity } from "@fornix/kernels";
import { findSurfaceNeighbours, meshNeed } from "@fornix/regions";
import * as z from "zod";
import { builtInMeasure } from "../built-in-parts.js";
import type { Engine } from "../marker.js";
import { moments } from "../regions/voxel-sinks.js";
import { afniHomogeneity } from "./afni.js";

/** As in junifer, 0 means that it is not set. */
const voxels = (schema: z.ZodNumber, meaning: string): z.ZodType<number | undefined> =>
  schema
    .nonnegative()
    .max(50)
    .nullish()
    .transform((value) => value || undefined)
    .optional()
    .describe(`With \`afni\`: ${meaning}, in voxels.`);

const DEFAULT_NEIGHBOURS = 27;

const neighbourhood = z.strictObject({
  nneigh: z
    .literal([7, 19, 27, 125])
    .default(DEFAULT_NEIGHBOURS)
    .describe("The size of a voxel's neighbourhood, itself included."),
  neigh_rad: voxels(z.number(), "a ball's radius, above 1"),
  neigh_x: voxels(z.number(), "an ellipsoid's radius along x"),
  neigh_y: voxels(z.number(), "its radius along y"),
  neigh_z: voxels(z.number(), "its radius along z"),
  box_rad: voxels(z.int(), "how far a cube reaches from its centre"),
  box_x: voxels(z.int(), "how far a box reaches along x"),
  box_y: voxels(z.int(), "how far it reaches along y"),
  box_z: voxels(z.int(), "how far it reaches along z"),
});

type Neighbourhood = z.output<typeof neighbourhood>;

/** 3dReHo's ways to give a neighbourhood besides `-nneigh`, each key with its option. The first that is set counts. */
const SHAPES: readonly (readonly [keyof Neighbourhood, string])[][] = [
  [["neigh_rad", "-neigh_RAD"]],
  [
    ["neigh_x", "-neigh_X"],
    ["neigh_y", "-neigh_Y"],
    ["neigh_z", "-neigh_Z"],
  ],
  [["box_rad", "-box_RAD"]],
  [
    ["box_x", "-box_X"],
    ["box_y", "-box_Y"],
    ["box_z", "-box_Z"],
  ],
];

const shapesIn = (given: Neighbourhood): typeof SHAPES => SHAPES.filter((shape) => shape.some(([key]) => given[key]));

function afniOptions(given: Neighbourhood): (string | number)[] {
  const shape = shapesIn(given).at(0) ?? [["nneigh", "-nneigh"]];
  return shape.flatMap(([key, option]) => [option, given[key] ?? 0]);
}

/** The key at fault, and why. */
function faultIn(given: Neighbourhood, using: string): [string, string] | undefined {
  const keys = shapesIn(given).flatMap((shape) => shape.map(([key]) => key));
  const [set, unset] = [keys.find((key) => given[key]), keys.find((key) => !given[key])];
  if (using !== "afni") return set && [set, "Only `using: afni` takes it. Write `nneigh` instead."];
  if (unset) return [unset, "It is required, since another axis is given."];
  if ((given.neigh_rad ?? 2) <= 1) return ["neigh_rad", "It must be more than 1."];
  if (!set && given.nneigh === 125) return ["nneigh", "3dReHo takes only 7, 19 or 27. Write `box_rad: 2` for 125."];
  return undefined;
}

function checkData(header: Header): void {
  if (header.volumes < 2) throw badInput(`ReHo needs at least 2 volumes, but ${header.file} has 1 at this step.`);
}

/** With `amongCentres`, a volume's other voxels are not read. */
async function planNeighbourhoods(
  { header, voxels }: { readonly header: Header; readonly voxels: Selection },
  nneigh: Neighbours,
  engine: Engine,
  { amongCentres = false } = {},
): Promise<ReturnType<typeof planHomogeneity>> {
  const { grid, volumes } = header;
  if (!grid.grayordinates) return planHomogeneity(grid.shape, voxels, nneigh, volumes, { amongCentres });
  if (nneigh !== DEFAULT_NEIGHBOURS && !grid.grayordinates.volume)
    engine.recorder.warn("`nneigh` has no effect on a surface, where ReHo takes the vertices that share an edge.");
  const neighbourhoods = await findSurfaceNeighbours(header, voxels, nneigh, engine);
  return planGraphHomogeneity(voxelCount(grid), voxels, neighbourhoods, volumes);
}

const DIFFERENCE = differsFromJunifer(
  "ReHo is computed wherever there is data, while junifer averages in 1 outside a template's mask.",
  "markers",
);

// prettier-ignore
const PAPER = paper("Zang et al.", 2004,
  "Regional homogeneity approach to fMRI data analysis",
  "NeuroImage 22(1), 394–400", "10.1016/j.neuroimage.2003.12.030");

function describeNeighbourhoods(given: Neighbourhood): GeometryWording {
  const mesh = "Each vertex was compared with those that share an edge of the mesh with it";
  const cube = `a neighbourhood of ${given.nneigh} voxels`;
  return {
    volume: `It was taken over ${shapesIn(given).length > 0 ? `3dReHo's neighbourhood ${afniOptions(given).join(" ")}` : cube}.`,
    hemispheres: `${mesh}.`,
    grayordinates: `${mesh}, and any subcortical voxel with those of its own structure in ${cube}.`,
  };
}

export const reho = builtInMeasure({
  kind: "ReHo",
  summary: "Regional homogeneity (Kendall's W) of the voxels of",
  parameters: z
    .strictObject({ using: usingOr("afni"), reho_params: optionalMapping(neighbourhood) })
    .superRefine(({ using, reho_params }, context) => {
      const [key, message] = faultIn(reho_params, using) ?? [];
      if (key) context.addIssue({ code: "custom", path: ["reho_params", key], message });
    }),
  join: "average",
  outputs: { reho: "vector" },
  async compute(input, { using, reho_params }) {
    const { engine, placed: regions } = input;
    checkData(regions.header);
    if (using === "afni") {
      return { reho: regions.summarise(...(await afniHomogeneity(regions, engine, afniOptions(reho_params)))) };
    }
    const homogeneity = await planNeighbourhoods(regions, reho_params.nneigh, engine);
    const [concordance, { mean }] = await engine.read(homogeneity, moments(regions.voxels));
    return { reho: regions.summarise(concordance, mean) };
  },
  voxels: {
    zscore: true,
    // junifer has no such marker to differ from.
    cautions: () => [],
    async compute({ engine, placed }, { using, reho_params }) {
      checkData(placed.header);
      if (using === "afni") {
        const [concordance] = await afniHomogeneity(placed, engine, afniOptions(reho_params));
        return { reho: { image: placed.toMap(concordance) } };
      }
      const plan = await planNeighbourhoods(placed, reho_params.nneigh, engine, { amongCentres: true });
      const [concordance] = await engine.read<[Float64Array]>({
        ...plan,
        add: (block, first) => plan.add(placed.blank(block, plan.voxels.subarray(first, first + block.voxels))),
      });
      return { reho: { image: placed.toMap(concordance) } };
    },
  },
  cautions: ({ using }) => (using === "afni" ? [] : [{ parameter: "kind", message: DIFFERENCE }]),
  needs: ({ using }) => (using === "afni" ? [] : [meshNeed()]),
  programs: ({ using }) => (using === "afni" ? ["3dReHo"] : []),
  review({ reho_params: given }) {
    const warning = `Of its neighbourhoods, only ${afniOptions(given).join(" ")} is used.`;
    return shapesIn(given).length > 1 ? [{ parameter: "reho_params", warning }] : [];
  },
  wording: ({ reho_params }, { cite }) => ({
    what: `Regional homogeneity${cite(PAPER)}`,
    geometry: describeNeighbourhoods({ nneigh: DEFAULT_NEIGHBOURS, ...asMapping(reho_params) } as Neighbourhood),
    quantity: "Kendall's W",
  }),
});
