/** Reads stores, fornix's or junifer's. */
import { dirname, resolve } from "node:path";
import { annotationLists, type Axes, elementToJson } from "@fornix/contracts";
import { required } from "@fornix/errors";
import { affineOf, type OutputKind } from "@fornix/extensions";
import { type NdArray, tableView, voxelView } from "@fornix/images";
import { type GatewayOptions, gatewayOptions, loadWiring, streamFrom } from "./gateway.js";
import { checkedOptions, checkTexts } from "./options.js";

export interface StoredAxes {
  readonly kind: OutputKind | "image";
  /** None for a vector, a time series or an image. */
  readonly rows: readonly string[];
  /** Of an image: the names of its maps, unless they are trials or volumes in time. */
  readonly columns: readonly string[];
}

export interface StoredFeature extends StoredAxes {
  readonly name: string;
  readonly id: string;
  /** The pipeline's branch that it was computed on, if any. */
  readonly branch?: string;
  /** How many elements have a result. */
  readonly elements: number;
  /** The definition: steps, parameters and regions. */
  readonly metadata: Readonly<Record<string, unknown>>;
}

export interface StoredResult extends StoredAxes {
  /** Such as `{ subject: "01", task: "rest" }`. */
  readonly element: Readonly<Record<string, string>>;
  /**
   * Indexed by time, row and column, as far as the kind has them. An image is indexed by x, y, z and the map or volume;
   * on a surface, by the grayordinate and the map or volume. NaN is a missing value.
   */
  readonly values: NdArray<Float64Array>;
  /** Of a beta series: `trial_type` and `onset`, each with a value for each trial. */
  readonly annotations?: Readonly<Record<string, readonly string[] | readonly number[]>>;
  /** Only of an image. */
  readonly image?: {
    /** Its file, or one for each hemisphere, on the storage service's machine. */
    readonly files: readonly string[];
    /** As that of `readImage`. A surface has none. */
    readonly affine?: readonly (readonly number[])[];
    /** In seconds, for volumes in time. */
    readonly repetitionTime?: number;
  };
}

function axesOf({ kind, rows, columns }: Axes): StoredAxes {
  return { kind: kind.replace("RESULT_KIND_", "").toLowerCase() as StoredAxes["kind"], rows, columns };
}

export async function listFeatures(store: string, options: GatewayOptions = {}): Promise<StoredFeature[]> {
  checkTexts("listFeatures", { store });
  const checked = checkedOptions("listFeatures", gatewayOptions, options);
  const listed = streamFrom(checked, {}, (gateway, call) => gateway.listFeatures({ path: resolve(store) }, call));
  const features: StoredFeature[] = [];
  for await (const { feature, axes, elements } of listed) {
    const { name, id, metadata = {} } = required(feature, "The feature");
    const branch = typeof metadata.branch === "string" ? { branch: metadata.branch } : {};
    features.push({ name, id, ...branch, ...axesOf(required(axes, "The axes")), elements, metadata });
  }
  return features;
}

/**
 * A feature, by its name or id, one element at a time. Damaged values are an error. Newer results that are not in the
 * store yet are told by `process.emitWarning`.
 */
export async function* readFeature(
  store: string,
  feature: string,
  options: GatewayOptions = {},
): AsyncIterable<StoredResult> {
  checkTexts("readFeature", { store, feature });
  const checked = checkedOptions("readFeature", gatewayOptions, options);
  const wiring = await loadWiring();
  const results = streamFrom(checked, {}, async function* (gateway, call) {
    const { warnings } = await gateway.checkCurrent({ path: resolve(store) }, call);
    for (const warning of warnings) process.emitWarning(warning, "FornixWarning");
    yield* wiring.readFeature(gateway, store, feature, call);
  });
  for await (const { element, axes, shape, values, annotations = [], image, files = [] } of results) {
    const common = {
      element: elementToJson(element),
      ...axesOf(axes),
      ...(annotations.length > 0 && { annotations: annotationLists(annotations) }),
    };
    if (!image) {
      yield { ...common, values: tableView(values, shape) };
      continue;
    }
    const { structures, affine, shape: sides } = required(image.grid, "The grid");
    const isVolume = structures.length === 0;
    yield {
      ...common,
      values: voxelView(values, [...(isVolume ? sides : [shape[1]]), shape[0]]),
      image: {
        files: files.map(({ path }) => resolve(dirname(store), path)),
        ...(isVolume && { affine: affineOf({ shape: [sides[0], sides[1], sides[2]], affine }) }),
        ...(axes.rowAxis === "time" && { repetitionTime: image.repetitionTime }),
      },
    };
  }
}

export interface Verification {
  /** Whether nothing is damaged. */
  readonly ok: boolean;
  /** How many results match their checksums. */
  readonly intact: number;
  /** How many have none, since junifer or an earlier fornix wrote the file. */
  readonly unchecked: number;
  /** How many images are annexed, and have their content in another clone. Absent if none. */
  readonly unfetched?: number;
  readonly damaged: readonly { readonly feature: string; readonly element: StoredResult["element"] }[];
  /** Why the file's structure or provenance cannot be read. */
  readonly faults: readonly string[];
}

/** Compares every result with its checksum, as `fornix verify` does. */
export async function verifyStore(store: string, options: GatewayOptions = {}): Promise<Verification> {
  checkTexts("verifyStore", { store });
  const checked = checkedOptions("verifyStore", gatewayOptions, options);
  const wiring = await loadWiring();
  const answers = [];
  for await (const answer of streamFrom(checked, {}, async function* (gateway, call) {
    yield await wiring.verifyStore(gateway, store, call);
  }))
    answers.push(answer);
  const [{ damaged, ...rest }] = answers;
  return {
    ...rest,
    damaged: damaged.flatMap(({ feature, elements }) =>
      elements.map((each) => ({ feature, element: elementToJson(each) })),
    ),
  };
}
