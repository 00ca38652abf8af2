import { resolve } from "node:path";
import {
  assembleResults,
  type Call,
  decodeNumbers,
  type Element,
  type Gateway,
  type Result,
  type ResultHeader,
} from "@fornix/contracts";
import { formatBytes, required, tooLarge } from "@fornix/errors";

export const UNCANCELLED: Call = { signal: new AbortController().signal };

/** An image's values are its maps in turn, each with all voxels of the grid. */
type WholeResult = Result & Partial<Pick<ResultHeader, "image" | "files">>;

function allocateImage(header: ResultHeader): WholeResult {
  const { feature, shape, files } = header;
  const [axes, length] = [required(header.axes, "The axes"), shape[0] * shape[1]];
  try {
    return { ...header, axes, values: new Float64Array(length) };
  } catch {
    const size = formatBytes(length * Float64Array.BYTES_PER_ELEMENT);
    throw tooLarge(
      `${feature} would take ${size}, which does not fit in one array. Open ${files.at(0)?.path} instead.`,
    );
  }
}

/** A stored feature, one element at a time. */
export async function* readFeature(
  gateway: Gateway,
  store: string,
  feature: string,
  call: Call = UNCANCELLED,
): AsyncGenerator<WholeResult & { element: Element }> {
  const wholeImages: WholeResult[] = [];
  const assembler = assembleResults((header) => {
    const image = allocateImage(header);
    return ({ firstVolume, volumes, voxels, values }) => {
      image.values.set(decodeNumbers(Float32Array, values), firstVolume * voxels);
      if (firstVolume + volumes === header.shape[0]) wholeImages.push(image);
    };
  });
  let element: Element | undefined;
  for await (const { part } of gateway.readFeature({ path: resolve(store), feature }, call)) {
    if (part?.$case === "element") element = part.element;
    const result = part?.$case === "result" && (assembler.add(part.result) ?? wholeImages.pop());
    if (result) yield { ...result, element: required(element, "The element") };
  }
  assembler.end();
}

export interface Verified {
  /** Whether nothing is damaged. */
  readonly ok: boolean;
  /** Both count results. */
  readonly intact: number;
  readonly unchecked: number;
  /** How many images are annexed, and have their content in another clone. Absent if none. */
  readonly unfetched?: number;
  /** By the feature's name. `causes` has for each element what became of its image's file, or nothing. */
  readonly damaged: readonly {
    readonly feature: string;
    readonly elements: readonly Element[];
    readonly causes: readonly string[];
  }[];
  /** Of the file's structure or provenance. */
  readonly faults: readonly string[];
}

/** Compares every result with its checksum. */
export async function verifyStore(gateway: Gateway, store: string, call: Call): Promise<Verified> {
  const found = [];
  for await (const each of gateway.verify({ path: resolve(store) }, call)) found.push(each);
  const unfetched = found.reduce((sum, each) => sum + (each.unfetched ?? 0), 0);
  return {
    ok: found.every(({ damaged, fault }) => damaged.length === 0 && !fault),
    intact: found.reduce((sum, { intact }) => sum + intact, 0),
    unchecked: found.reduce((sum, { unchecked }) => sum + unchecked, 0),
    ...(unfetched > 0 && { unfetched }),
    damaged: found.flatMap(({ feature, damaged, causes }) =>
      feature && damaged.length > 0 ? [{ feature: feature.name, elements: damaged, causes }] : [],
    ),
    faults: found.map(({ fault }) => fault).filter(Boolean),
  };
}
