/**
 * Keeps what junifer's layout has no place for in the document `details`: each result's annotations, and the features
 * that are images. So every format records them, and junifer's reader does not see them.
 */
import { Axes, ResultKind } from "@fornix/contracts";
import { badInput } from "@fornix/errors";
import * as z from "zod";
import { checkVersion, jsonBytes, jsonIn } from "./format.js";
import { type Contents, DamagedResult, type Reader, type StoredFeature } from "./store.js";

const DOCUMENT = "details";

/** The version of a file that has details. A release that would drop them refuses it. */
export const DETAILED_VERSION = 2;

const names = z.array(z.string());
const imageFile = z.object({ path: z.string(), sha256: z.string(), size: z.number(), modified: z.number() });
const resultDetails = z.object({
  annotations: z.array(z.object({ name: z.string(), values: names, numeric: z.boolean() })).optional(),
  image: z
    .object({
      files: z.array(imageFile),
      sidecar: imageFile,
      maps: z.number(),
      header: z.looseObject({}),
      kept: z.array(z.number()),
    })
    .optional(),
});
const documentSchema = z.object({
  images: z.array(
    z.object({
      id: z.string(),
      name: z.string(),
      metadata: z.record(z.string(), z.unknown()),
      columns: names,
      row_axis: z.string(),
      elements: z.array(z.array(z.tuple([z.string(), z.string()]))).min(1),
    }),
  ),
  results: z.record(z.string(), z.array(resultDetails.nullable())),
});

export const isImage = ({ axes }: Pick<StoredFeature, "axes">): boolean => axes.kind === ResultKind.IMAGE;

const hasDetails = (feature: StoredFeature): boolean => isImage(feature) || (feature.details?.some(Boolean) ?? false);

/** A file without details stays as earlier releases wrote it. */
export const formatVersion = (features: readonly StoredFeature[]): number =>
  features.some(hasDetails) ? DETAILED_VERSION : 1;

/** What a format is given to write: the tables, and all else as documents. */
export function packDetails({ features, documents }: Contents): Contents {
  const version = formatVersion(features);
  if (version < DETAILED_VERSION) return { features, documents };
  const details = {
    version,
    images: features.filter(isImage).map(({ id, name, metadata, axes, elements }) => ({
      id,
      name,
      metadata: { ...metadata, name },
      columns: axes.columns,
      row_axis: axes.rowAxis,
      elements: elements.map(({ entities }) => entities.map(({ key, value }) => [key, value])),
    })),
    results: Object.fromEntries(features.filter(hasDetails).map(({ id, details = [] }) => [id, details])),
  };
  async function* withDetails(): AsyncGenerator<readonly [string, Uint8Array]> {
    yield [DOCUMENT, jsonBytes(details)];
    yield* documents;
  }
  return { version, features: features.filter((feature) => !isImage(feature)), documents: withDetails() };
}

/** The reverse of `packDetails`. An image has no values here: its details name its files. */
export function unpackDetails(path: string, reader: Reader): Reader {
  async function features(): Promise<StoredFeature[]> {
    const [tables, document] = [await reader.features(), await reader.document(DOCUMENT)];
    if (!document) return tables;
    const json = jsonIn(document, `The details of ${path}`) as { version?: number } | null;
    checkVersion(json?.version ?? DETAILED_VERSION, DETAILED_VERSION);
    const { data } = documentSchema.safeParse(json);
    if (!data) throw badInput(`The list of images and annotations in ${path} is damaged.`);
    const images = data.images.map(({ columns, row_axis, elements, ...feature }) => ({
      ...feature,
      axes: Axes.create({ kind: ResultKind.IMAGE, columns, rowAxis: row_axis }),
      singlePrecision: true,
      elements: elements.map((pairs) => ({ entities: pairs.map(([key, value]) => ({ key, value })) })),
    }));
    const results = new Map(Object.entries(data.results));
    return [...tables, ...images]
      .map((feature) => ({ ...feature, details: results.get(feature.id) }))
      .sort((a, b) => (a.name + a.id < b.name + b.id ? -1 : 1));
  }
  return {
    ...reader,
    features,
    values(feature, position) {
      if (!isImage(feature)) return reader.values(feature, position);
      return feature.details?.[position]?.image
        ? Promise.resolve(new Float32Array())
        : Promise.reject(new DamagedResult(`${path} does not name the files of ${feature.name}.`));
    },
  };
}
