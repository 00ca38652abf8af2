/** An element as a marker or preprocessor sees it: only what it declared, and only as copies. */
import { type Element, elementToJson, itemName, Need } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import {
  allVoxels,
  type Header,
  type Mask,
  maskWhere,
  MAX_REPETITION_SECONDS,
  resampleCubic,
  resampleNearest,
  type Selection,
  selectionOf,
  voxelCount,
  voxelView,
  warnOfPlaceholderTime,
} from "@fornix/images";
import type { Block } from "@fornix/kernels";
import type { Image, Workspace } from "@fornix/images/sources";
import { parseConfounds } from "@fornix/io/tables";
import type * as z from "zod";
import { type Origin, withErrorOrigin } from "./error-origin.js";
import type { Parameters } from "./component.js";
import type { ComputingDefinition, ElementInput, InputImage } from "./definitions.js";
import { conform, extraInputs } from "./forms.js";
import { copyVoxels } from "./numbers.js";
import { affineOf, indicesOf, seriesOf, shapeOf } from "./voxels.js";

type Computing = ComputingDefinition<z.ZodObject> & { readonly origin?: Origin };

/** Takes the whole series of some voxels, with their indices in the grid. Under a mask, not all that were wanted come. */
export type TakeBlock = (block: Block, voxels: Selection) => void;

/** How a service gets at an element. */
export interface Access extends Pick<Workspace, "image" | "file" | "readFile" | "recorder" | "signal"> {
  readonly element?: Element;
  readonly dataType: string;
  readonly pass: (image: Image, voxels: Selection, take: TakeBlock) => Promise<void>;
  readonly mask: (image: Image) => Promise<Mask>;
  readonly reserve: (bytes: number, what: string) => void;
}

function extraInputsOf({ extraInputs: given = [], origin }: Computing, parameters: Parameters, type: string): string[] {
  if (typeof given !== "function") return [...given];
  return withErrorOrigin(origin, () => conform(extraInputs, given(structuredClone(parameters), type), "extraInputs"));
}

function itemOf(written: string): { dataType: string; name: string } {
  const [dataType, ...name] = written.split(".");
  return { dataType, name: name.join(".") };
}

export const needsOf = (definition: Computing, parameters: Parameters, dataType: string): Need[] =>
  extraInputsOf(definition, parameters, dataType).map((written) =>
    Need.create({ path: ["kind"], what: { $case: "item", item: itemOf(written) }, asItIs: !written.includes(".") }),
  );

export function elementInput(definition: Computing, parameters: Parameters, access: Access): ElementInput {
  const { origin } = definition;
  const declared = [access.dataType, ...extraInputsOf(definition, parameters, access.dataType)];
  const headers = new WeakMap<InputImage, Header>();

  /** What is not declared is neither fetched nor watched for changes, and is there only if another marker wants it. */
  function checkDeclared(item: string): void {
    if (!declared.includes(item)) throw new Error(`It reads "${item}", which is not in its \`extraInputs\`. Add it.`);
  }

  function inputImage(image: Image, dataType: string): InputImage {
    const { header } = image;
    const { grid, volumes, space, file } = header;
    const count = voxelCount(grid);

    async function readAll(): Promise<Float32Array> {
      access.reserve(count * volumes * Float32Array.BYTES_PER_ELEMENT, `the whole ${dataType} image`);
      const allocate = (): Float32Array => new Float32Array(count * volumes).fill(NaN);
      let all: Float32Array | undefined;
      await access.pass(image, allVoxels(count), ({ values, voxels }, indices) => {
        all ??= allocate();
        const hasGaps = indices[voxels - 1] - indices[0] >= voxels;
        for (let t = 0; t < volumes; t++) {
          if (hasGaps) for (let v = 0; v < voxels; v++) all[t * count + indices[v]] = values[t * voxels + v];
          else all.set(values.subarray(t * voxels, (t + 1) * voxels), t * count + indices[0]);
        }
      });
      return all ?? allocate();
    }

    const made: InputImage = {
      shape: [...grid.shape],
      volumes,
      affine: affineOf(grid),
      space,
      keptVolumes: [...header.keptVolumes],
      degreesOfFreedom: header.degreesOfFreedom,
      repetitionTime() {
        warnOfPlaceholderTime(header, access.recorder.warn);
        const seconds = header.repetitionTime ?? 0;
        if (seconds > 0 && seconds <= MAX_REPETITION_SECONDS) return seconds;
        throw badInput(`${file} has no plausible repetition time (${seconds} s). Give RepetitionTime in its sidecar.`);
      },
      read: async () => voxelView(await readAll(), shapeOf(header)),
      async eachSeries(visit, inside) {
        const voxels = inside
          ? selectionOf(maskWhere(copyVoxels(inside, grid.shape, "`within`"), Boolean))
          : allVoxels(count);
        if (voxels.length === 0) return;
        await access.pass(image, voxels, (block, indices) =>
          withErrorOrigin(origin, () => {
            for (let v = 0; v < block.voxels; v++) visit(seriesOf(block, v), ...indicesOf(indices[v], grid));
          }),
        );
      },
      async mask() {
        checkDeclared(`${dataType}.mask`);
        return voxelView(Float32Array.from(await access.mask(image)), grid.shape);
      },
      allocate(maps) {
        if (maps !== undefined && !(Number.isInteger(maps) && maps > 0))
          throw new Error(`\`allocate\` takes a number of maps or volumes, but got ${maps}.`);
        access.reserve(count * (maps ?? 1) * Float32Array.BYTES_PER_ELEMENT, "an image that it makes");
        return voxelView(new Float32Array(count * (maps ?? 1)).fill(NaN), maps ? [...grid.shape, maps] : grid.shape);
      },
      async resampledTo(other, interpolation = "cubic") {
        const target = headers.get(other);
        if (!target || volumes > 1 || !["nearest", "cubic"].includes(interpolation))
          throw new Error("`resampledTo` takes an image of one volume to another image, by `nearest` or `cubic`.");
        if (space && target.space && space !== target.space)
          throw badInput(`${file} is in ${space}, but ${target.file} is in ${target.space}. Add a SpaceWarper.`);
        const values = Float64Array.from(await readAll());
        if (interpolation === "cubic" && !values.every(Number.isFinite))
          throw badInput(`${file} has values that are not finite, so it can only be resampled by \`nearest\`.`);
        const resample = interpolation === "cubic" ? resampleCubic : resampleNearest<Float64Array>;
        return voxelView(resample(values, grid, target.grid), target.grid.shape);
      },
    };
    headers.set(made, header);
    return made;
  }

  async function file(item: string): Promise<{ path: string; content: Uint8Array }> {
    checkDeclared(item);
    const { dataType, name } = itemOf(item);
    const { path } = access.file(dataType, name);
    return { path, content: new Uint8Array(await access.readFile(path)) };
  }

  return {
    element: access.element ? elementToJson(access.element) : {},
    dataType: access.dataType,
    signal: access.signal,
    warn: (message) => access.recorder.warn(String(message)),
    file,
    async image(dataType = access.dataType) {
      checkDeclared(dataType);
      return inputImage(await access.image(dataType), dataType);
    },
    async table(item) {
      const { path, content } = await file(item);
      const { dataType, name: itemOwnName } = itemOf(item);
      const table = parseConfounds(content, path, access.file(dataType, itemOwnName).item?.motionFormat);
      const columns = [...table.columns];
      if (item !== itemName({ dataType, name: "confounds" }))
        return { columns, numbers: (name) => table.numbers(name) };
      checkDeclared(dataType);
      const { file: image, acquiredVolumes, keptVolumes } = (await access.image(dataType)).header;
      if (table.rowCount !== acquiredVolumes)
        throw badInput(`${path} has ${table.rowCount} rows, but ${image} has ${acquiredVolumes} volumes.`);
      return {
        columns,
        numbers(name) {
          const whole = table.numbers(name);
          return Float64Array.from(keptVolumes, (row) => whole[row]);
        },
      };
    },
  };
}
