/** What the members of an ITK file mean, whichever format holds them. Inside the files, all is LPS. */
import { badInput, counted } from "@fornix/errors";
import { type Affine, applyAffine, composeAffines, invertAffine, type NiftiImage } from "@fornix/images";
import { type MemoryCheck, fieldBytes, fieldOfImage, fieldPull, fitsFloat32, type Numbers } from "../field.js";
import { affinePull, chain, type Pull } from "../pull.js";
import type { Transform } from "../transform.js";

export interface Member {
  /** Such as "AffineTransform_float_3_3". */
  readonly type: string;
  readonly parameters: Numbers;
  readonly fixed: Numbers;
}

/** A registration has two or three. */
export const MAX_MEMBERS = 10_000;

/** Between RAS and LPS, either way. */
const FLIP: Affine = [-1, 0, 0, 0, 0, -1, 0, 0, 0, 0, 1, 0];
const RAS_VECTORS_INTENT = 1006;

const inLps = (pulls: readonly Pull[]): Pull => chain([affinePull(FLIP), ...pulls, affinePull(FLIP)]);

const kindOf = ({ type }: Member): string | undefined => /^(\w+)_(?:float|double)_3_3$/.exec(type)?.[1];

export function itkTransform(members: readonly Member[], file: string): Transform {
  if (members.length === 0) throw badInput(`${file} holds no transform.`);
  const composite = kindOf(members[0]) === "CompositeTransform";
  if (!composite && members.length > 1) {
    throw badInput(
      `${file} is a list of ${members.length} separate transforms, as for head motion. Give one that links two spaces.`,
    );
  }
  return {
    warper: "ants",
    pull: inLps(members.slice(Number(composite)).map((member) => memberPull(member, file))),
    bytes: members.reduce((bytes, { parameters }) => bytes + parameters.byteLength, 0),
  };
}

function memberPull(member: Member, file: string): Pull {
  const { type, parameters, fixed } = member;
  const damaged = (why: string): Error => badInput(`${file} is damaged: its ${type} ${why}.`);
  function expect(count: number, ...fixedCounts: number[]): void {
    if (parameters.length !== count) throw damaged(`has ${counted(parameters.length, "parameter")}, not ${count}`);
    if (!fixedCounts.includes(fixed.length)) {
      throw damaged(`has ${counted(fixed.length, "fixed parameter")}, not ${fixedCounts[0]}`);
    }
  }
  function regular(affine: Affine): Affine {
    if (invertAffine(affine).every(Number.isFinite)) return affine;
    throw damaged("has a singular matrix");
  }
  /** M·(p − c) + c + t. */
  function aboutCentre(matrix: Affine, translation: Numbers): Pull {
    const turned = applyAffine(matrix, [fixed[0], fixed[1], fixed[2]]);
    const shifts = turned.map((value, row) => fixed[row] + translation[row] - value);
    return affinePull(regular(matrix.map((entry, i) => (i % 4 === 3 ? shifts[i >> 2] : entry))));
  }

  fitsFloat32(parameters, file);
  fitsFloat32(fixed, file);
  switch (kindOf(member)) {
    case "AffineTransform":
    case "MatrixOffsetTransformBase":
      expect(12, 3);
      return aboutCentre(withoutShift(parameters), parameters.subarray(9));
    case "Euler3DTransform":
      expect(6, 3, 4);
      return aboutCentre(eulerRotation(parameters, fixed[3] === 1), parameters.subarray(3));
    case "TranslationTransform":
      expect(3, 0);
      return affinePull([1, 0, 0, parameters[0], 0, 1, 0, parameters[1], 0, 0, 1, parameters[2]]);
    case "DisplacementFieldTransform": {
      const [nx, ny, nz] = fixed;
      if (![nx, ny, nz].every((length) => Number.isInteger(length) && length > 0)) throw damaged("has no proper size");
      expect(3 * nx * ny * nz, 18);
      const nodes = withoutShift(fixed.subarray(9)).map((entry, i) =>
        i % 4 === 3 ? fixed[3 + (i >> 2)] : entry * fixed[6 + (i % 4)],
      );
      const components = [0, 1, 2].map((axis) => parameters.subarray(axis));
      return fieldPull({ shape: [nx, ny, nz], components, stride: 3 }, invertAffine(regular(nodes)), "ants");
    }
    default:
      throw badInput(
        `${file} holds a transform of the type ${JSON.stringify(type.slice(0, 80))}, which fornix cannot apply. ` +
          "Have antsApplyTransforms write it as a displacement field, with `-o [field.nii.gz,1]`.",
      );
  }
}

/** Nine numbers, by rows, as an affine. */
function withoutShift(matrix: Numbers): Affine {
  return [0, 3, 6].flatMap((row) => [...matrix.subarray(row, row + 3), 0]);
}

function eulerRotation(angles: Numbers, zyx: boolean): Affine {
  const [[cx, sx], [cy, sy], [cz, sz]] = [0, 1, 2].map((axis) => [Math.cos(angles[axis]), Math.sin(angles[axis])]);
  const x = [1, 0, 0, 0, 0, cx, -sx, 0, 0, sx, cx, 0];
  const y = [cy, 0, sy, 0, 0, 1, 0, 0, -sy, 0, cy, 0];
  const z = [cz, -sz, 0, 0, sz, cz, 0, 0, 0, 0, 1, 0];
  return composeAffines(z, zyx ? composeAffines(y, x) : composeAffines(x, y));
}

/** A field in a NIfTI file. Its grid is RAS, as in any such file, but its vectors are usually LPS. */
export async function itkField(image: NiftiImage, file: string, checkMemory: MemoryCheck): Promise<Transform> {
  const field = await fieldOfImage(image, file, checkMemory);
  const toNodes = invertAffine(image.grid.affine);
  const pull =
    image.intent.code === RAS_VECTORS_INTENT
      ? fieldPull(field, toNodes, "ants")
      : inLps([fieldPull(field, composeAffines(toNodes, FLIP), "ants")]);
  return { warper: "ants", pull, bytes: fieldBytes(field) };
}
