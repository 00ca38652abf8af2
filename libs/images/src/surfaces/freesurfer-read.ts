/** FreeSurfer's values on a surface: per-vertex files such as lh.thickness, and overlays in a volume's format. */
import { badInput } from "@fornix/errors";
import type { ByteSource } from "@fornix/io/files";
import { isMgh } from "@fornix/numerics/mgh";
import { voxelCount } from "../grid.js";
import { checkSize } from "../image-file.js";
import { openMgh } from "../mgh-read.js";
import { openNifti } from "../nifti-read.js";
import { otherFormat } from "../other-formats.js";
import type { Encoding } from "../stored-values.js";
import { volumeReader } from "../volume-reader.js";
import { type Hemisphere, MAX_VERTICES } from "./hemisphere.js";

const MAGIC = 0xffffff;
const [HEADER_BYTES, OLD_HEADER_BYTES] = [15, 6];
const BIG_ENDIAN = { littleEndian: false, slope: 1, intercept: 0 };

/** Undefined unless it is a per-vertex file. The old form has no signature, and is told by its size. */
function parsePerVertexHeader(file: ByteSource, head: Buffer): Encoding | undefined {
  if (head.length < OLD_HEADER_BYTES) return undefined;
  const first = head.readUIntBE(0, 3);
  if (first !== MAGIC) {
    const isOld = first > 0 && file.size === OLD_HEADER_BYTES + 2 * first;
    return isOld
      ? { ...BIG_ENDIAN, type: 4, width: 2, offset: OLD_HEADER_BYTES, count: first, slope: 0.01 }
      : undefined;
  }
  const [count, perVertex] = head.length < HEADER_BYTES ? [0, 0] : [head.readInt32BE(3), head.readInt32BE(11)];
  if (count > 0 && perVertex === 1) return { ...BIG_ENDIAN, type: 16, width: 4, offset: HEADER_BYTES, count };
  throw badInput(`${file.name} is damaged or cut short: it does not give one value for each vertex. Copy it again.`);
}

export async function openFreeSurferValues(file: ByteSource, head: Buffer): Promise<Hemisphere> {
  const { name } = file;
  const encoding = parsePerVertexHeader(file, head);
  if (encoding) {
    checkSize(file, encoding);
    const reader = volumeReader(file, encoding, 1);
    return { name, vertices: encoding.count, volumes: 1, order: "volumes", values: () => reader.wholeVolumes() };
  }
  const other = otherFormat(head, name);
  if (other && /\.gii(\.gz)?$/i.test(name))
    throw badInput(`${name} does not start as a GIFTI file does. Fetch, copy or download it again.`);
  const image = await (isMgh(head) && !other ? openMgh(file, head, { overlay: true }) : openNifti([file]));
  const { grid, volumes, placeholderTime, repetitionTime } = image;
  // FreeSurfer may fold the row of vertices, so the shape says nothing.
  if (voxelCount(grid) > MAX_VERTICES) {
    throw badInput(
      `${name} is a volume of ${grid.shape.join("x")} voxels, not values on a surface. Sample it with \`mri_vol2surf\`.`,
    );
  }
  return {
    name,
    vertices: voxelCount(grid),
    volumes,
    repetitionTime: placeholderTime ? undefined : repetitionTime,
    order: "volumes",
    values: () => image.wholeVolumes(),
  };
}
