/** One hemisphere's file, and whether two of them make a pair. */
import { basename } from "node:path";
import { badInput } from "@fornix/errors";
import type { Order } from "../frames.js";
import { MIN_MESH_VERTICES } from "../mgh-read.js";

export interface HemisphereFile {
  readonly name: string;
  readonly vertices: number;
  /** GIFTI's AnatomicalStructurePrimary, such as "CortexLeft". */
  readonly structure?: string;
}

export interface Hemisphere extends HemisphereFile {
  readonly volumes: number;
  /** In seconds. */
  readonly repetitionTime?: number;
  readonly order: Order;
  /** One pass over the file: all its values in that order, in pieces of any length. */
  values(): AsyncGenerator<Float32Array | Float64Array>;
}

/** More than any cortical mesh has, and fewer than the voxels of an anatomical volume. */
export const MAX_VERTICES = 1_000_000;

const FSAVERAGE_VERTICES = {
  fsaverage3: 642,
  fsaverage4: 2562,
  fsaverage5: 10_242,
  fsaverage6: 40_962,
  fsaverage7: 163_842,
};

/** Of each hemisphere. BIDS calls every density of fsaverage by that one name. */
const SPACE_VERTICES = new Map([
  ...Object.entries(FSAVERAGE_VERTICES).map(([space, vertices]): [string, number[]] => [space, [vertices]]),
  ["fsaverage", Object.values(FSAVERAGE_VERTICES)],
]);

/** What programs write when they do not know the structure. */
const UNKNOWN_STRUCTURES = ["", "invalid", "other", "unknown", "cortex", "all"];

/** What shows that a file is not of this side: its metadata, or without any its name. */
function findContradiction({ name, structure = "" }: HemisphereFile, side: "left" | "right"): string | undefined {
  const stated = structure.toLowerCase().replaceAll("_", "");
  if (!UNKNOWN_STRUCTURES.includes(stated))
    return stated === `cortex${side}` ? undefined : `its AnatomicalStructurePrimary is ${structure}`;
  const [left, right] = [/^lh\.|(^|_)hemi-L[_.]/, /^rh\.|(^|_)hemi-R[_.]/].map((mark) => mark.test(basename(name)));
  const named = left === right ? side : left ? "left" : "right";
  return named === side ? undefined : `it is named as a ${named} one`;
}

/** Refuses files that are swapped, or whose meshes are not those of their `space`. */
export function checkHemispheres(left: HemisphereFile, right: HemisphereFile, space = ""): void {
  for (const [side, file, other] of [
    ["left", left, right],
    ["right", right, left],
  ] as const) {
    const why = findContradiction(file, side);
    if (!why) continue;
    throw badInput(
      `${file.name} is given as the ${side} hemisphere, beside ${other.name}, but ${why}. Swap or rename the files.`,
    );
  }
  // A patch that is smaller than any template's mesh cannot be taken for another template's.
  if (Math.max(left.vertices, right.vertices) < MIN_MESH_VERTICES) return;
  const sizes = SPACE_VERTICES.get(space);
  if (!sizes && space !== "fsLR") return;
  if (left.vertices === right.vertices && (sizes?.includes(left.vertices) ?? true)) return;
  throw badInput(
    `${left.name} has ${left.vertices} vertices and ${right.name} has ${right.vertices}, but ${space} has ` +
      `${sizes?.join(" or ") ?? "the same number"} in each hemisphere. Correct \`space\`, or give files on that mesh.`,
  );
}
