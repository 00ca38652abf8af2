/** A marker's outputs as results, and those as messages. */
import {
  Axes,
  buildResultHeader,
  encodeNumbers,
  featureName,
  imageParts,
  type Result,
  ResultKind,
  type ResultPart,
  resultParts,
  shapeOn,
} from "@fornix/contracts";
import { required } from "@fornix/errors";
import { frameToWire, headerToWire } from "@fornix/images/sources";
import { type ImageValues, isImage, type Output, type Outputs, type Values } from "./marker.js";
import type { MarkerTask } from "./run.js";
import { copyFrames, type SparseImage } from "./voxels/sparse-image.js";

export type MarkerResult = Result | (Omit<Result, "values"> & { readonly image: SparseImage });

export function buildResults(
  { definition, parameters, name, dataType }: MarkerTask,
  computed: Outputs<Output>,
): MarkerResult[] {
  return Object.entries(definition.outputs(parameters, dataType)).map(([output, kind]) => {
    const given = required(computed[output], `The output ${output}`);
    if (isImage(given) !== (kind === ResultKind.IMAGE)) throw new Error(`"${output}" is not of the kind announced.`);
    const body = isImage(given) ? describeImage(given, output) : describeTable(given, kind);
    const { coverage = [], annotations = [] } = given;
    const odd = annotations.find(({ values }) => values.length !== body.shape[0]);
    if (odd) throw new Error(`"${output}" has ${body.shape[0]} rows, but ${odd.values.length} of "${odd.name}".`);
    return { feature: featureName(dataType, name, output), coverage, annotations, ...body };
  });
}

function describeTable(
  { values, columns, rows = [], rowAxis, triangle, omitDiagonal }: Values,
  kind: ResultKind,
): Pick<Result, "axes" | "shape" | "values"> {
  const axes = Axes.create({ kind, rowAxis, triangle, omitDiagonal, columns: [...columns], rows: [...rows] });
  return { axes, shape: shapeOn(axes, values.length), values };
}

function describeImage(
  { image, rowAxis, columns }: ImageValues,
  output: string,
): Pick<Result, "axes" | "shape"> & { image: SparseImage } {
  const names = rowAxis ? [] : [...(columns ?? [output])];
  if (rowAxis ? image.volumes === 0 : names.length !== image.volumes)
    throw new Error(`"${output}" has ${image.volumes} maps, and ${names.length} names for them.`);
  const axes = Axes.create({ kind: ResultKind.IMAGE, rowAxis, columns: names });
  return { axes, shape: [image.volumes, image.voxels.length], image };
}

/** An image's frames are made as they are asked for. All bytes are copies, which another thread may take over. */
export async function* sendResult(result: MarkerResult, signal: AbortSignal): AsyncGenerator<ResultPart> {
  if (!("image" in result)) return void (yield* resultParts(result));
  const { image } = result;
  const header = {
    ...buildResultHeader(result),
    image: structuredClone(headerToWire(image.header)),
    selection: { voxels: encodeNumbers(image.voxels.slice()) },
  };
  function* frames(): Generator<ReturnType<typeof frameToWire>> {
    for (const frame of copyFrames(image)) {
      signal.throwIfAborted();
      yield frameToWire(frame);
    }
  }
  yield* imageParts(header, frames());
}
