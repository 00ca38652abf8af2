/** CIFTI-2 dense scalars and dense series. */
import { type Frame, FRAME_VALUES } from "../frames.js";
import { type Grid, type Structure, voxelCount } from "../grid.js";
import { matrixHeaderBytes } from "../nifti-write.js";
import {
  escapeXml,
  type FileChunk,
  fillValue,
  floatBytes,
  type OutputImage,
  timeStep,
  volumeCount,
} from "./output-image.js";

const XML_EXTENSION = 32;
const DENSE_SERIES = { code: 3002, name: "ConnDenseSeries" };
const DENSE_SCALARS = { code: 3006, name: "ConnDenseScalar" };

/** `frames` hold whole series, since the file keeps each grayordinate's values together. */
export async function* encodeCifti(image: OutputImage, frames: AsyncIterable<Frame>): AsyncGenerator<FileChunk> {
  const [volumes, count] = [volumeCount(image), voxelCount(image.header.grid)];
  const xml = `<?xml version="1.0" encoding="UTF-8"?>\n<CIFTI Version="2"><Matrix>\n${mapsAxis(image)}\n${modelsAxis(image.header.grid)}\n</Matrix></CIFTI>\n`;
  const intent = image.maps === "series" ? DENSE_SERIES : DENSE_SCALARS;
  const extension = { code: XML_EXTENSION, content: Buffer.from(xml) };
  yield { file: 0, bytes: matrixHeaderBytes([volumes, count], intent, extension) };

  const step = Math.max(1, Math.floor(FRAME_VALUES / volumes));
  let [written, selected] = [0, 0];
  /** The rows up to grayordinate `end`. The selected ones among them lie in `frame`. */
  function* rowsUpTo(end: number, frame?: Frame): Generator<FileChunk> {
    while (written < end) {
      const next = Math.min(end, written + step);
      const rows = new Float32Array((next - written) * volumes).fill(fillValue(image));
      for (; frame && image.voxels[selected] < next; selected++) {
        const [to, from] = [(image.voxels[selected] - written) * volumes, selected - frame.firstVoxel];
        for (let t = 0; t < volumes; t++) rows[to + t] = frame.values[from + t * frame.voxels];
      }
      written = next;
      yield { file: 0, bytes: floatBytes(rows) };
    }
  }
  for await (const frame of frames) yield* rowsUpTo(image.voxels[frame.firstVoxel + frame.voxels - 1] + 1, frame);
  yield* rowsUpTo(count);
}

const axis = (dimension: number, type: string, attributes: string, content: readonly string[]): string =>
  `<MatrixIndicesMap AppliesToMatrixDimension="${dimension}" IndicesMapToDataType="CIFTI_INDEX_TYPE_${type}"${attributes}>` +
  `${content.join("\n")}</MatrixIndicesMap>`;

function mapsAxis(image: OutputImage): string {
  if (image.maps !== "series") {
    const maps = image.maps.map((name) => `<NamedMap><MapName>${escapeXml(name)}</MapName></NamedMap>`);
    return axis(0, "SCALARS", "", maps);
  }
  // The step cannot be left out, and 0 passes for no real one.
  const times = `SeriesExponent="0" SeriesStart="0" SeriesStep="${timeStep(image) ?? 0}" SeriesUnit="SECOND"`;
  return axis(0, "SERIES", ` NumberOfSeriesPoints="${volumeCount(image)}" ${times}`, []);
}

function modelsAxis({ grayordinates }: Grid): string {
  const { structures = [], volume } = grayordinates ?? {};
  let offset = 0;
  const models = structures.map((structure) => {
    const model = brainModel(structure, offset, volume);
    offset += structure.indices.length;
    return model;
  });
  return axis(1, "BRAIN_MODELS", "", volume ? [volumeElement(volume), ...models] : models);
}

const volumeElement = ({ shape, affine }: Grid): string =>
  `<Volume VolumeDimensions="${shape.join()}"><TransformationMatrixVoxelIndicesIJKtoXYZ MeterExponent="-3">` +
  `${[...affine, 0, 0, 0, 1].join(" ")}</TransformationMatrixVoxelIndicesIJKtoXYZ></Volume>`;

function brainModel({ name, meshVertices, indices }: Structure, offset: number, volume: Grid | undefined): string {
  const start = `<BrainModel IndexOffset="${offset}" IndexCount="${indices.length}" BrainStructure="CIFTI_STRUCTURE_${name.replace(/\W/g, "_")}"`;
  if (meshVertices > 0) {
    const type = `ModelType="CIFTI_MODEL_TYPE_SURFACE" SurfaceNumberOfVertices="${meshVertices}"`;
    return `${start} ${type}><VertexIndices>${indices.join(" ")}</VertexIndices></BrainModel>`;
  }
  const [nx, ny] = volume?.shape ?? [1, 1];
  const voxels = Array.from(indices, (i) => `${i % nx} ${Math.floor(i / nx) % ny} ${Math.floor(i / (nx * ny))}`);
  return `${start} ModelType="CIFTI_MODEL_TYPE_VOXELS"><VoxelIndicesIJK>${voxels.join("\n")}</VoxelIndicesIJK></BrainModel>`;
}
