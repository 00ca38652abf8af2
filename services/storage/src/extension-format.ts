/** Makes a store format of an extension's storage. */
import { Axes, elementToJson } from "@fornix/contracts";
import {
  buildComponent,
  conform,
  copyNumbers,
  type FeatureDescription,
  type Loaded,
  type OutputKind,
  type Parameters,
  buildParameterSchema,
  RESULT_KINDS,
  type StoreReader,
  TRIANGLES,
  withErrorOrigin,
} from "@fornix/extensions";
import { digestOfValue, fileSource, sha256 } from "@fornix/io/files";
import * as z from "zod";
import { elementFromJson, SHARED_PARAMETERS } from "./format.js";
import { type StoreFormat, type Contents, defineStoreFormat, type Reader, type StoredFeature } from "./store.js";

const OVERWRITE = z.boolean().default(true).describe("False keeps an element's stored result even if it is stale.");

/**
 * Such a file states no version. If it has images or annotations, its index is moved and a note takes its place, so
 * that a release that would drop them refuses the file.
 */
const [MOVED_INDEX, INDEX_NOTE] = ["attempts", Buffer.from('{"version":2}')];
const isMovedIndex = (content: Uint8Array): boolean => INDEX_NOTE.equals(content);

const names = z.array(z.string());
const descriptions = z.array(
  z.object({
    id: z.string(),
    name: z.string(),
    kind: z.enum(Object.keys(RESULT_KINDS) as OutputKind[]),
    metadata: z.record(z.string(), z.unknown()),
    elements: z.array(z.record(z.string(), z.string())),
    columns: names,
    rows: names.optional(),
    rowAxis: z.string().optional(),
    triangle: z.enum(["lower", "upper"]).optional(),
  }),
);

const nameIn = <Name extends string>(table: Readonly<Record<Name, string>>, value: string): Name | undefined =>
  (Object.keys(table) as Name[]).find((name) => table[name] === value);

function describe({ id, name, metadata = {}, axes, elements }: StoredFeature): FeatureDescription {
  const { columns, rows, rowAxis } = axes;
  const triangle = nameIn(TRIANGLES, axes.triangle);
  return structuredClone({
    id,
    name,
    kind: nameIn(RESULT_KINDS, axes.kind) as OutputKind,
    metadata,
    elements: elements.map(elementToJson),
    columns,
    ...(rows.length > 0 && { rows }),
    ...(rowAxis && { rowAxis }),
    ...(triangle && { triangle }),
  });
}

function toStoredFeature({
  id,
  name,
  kind,
  metadata,
  elements,
  triangle,
  ...axes
}: z.output<typeof descriptions>[number]): StoredFeature {
  const keys = names.safeParse(metadata._element_keys).data;
  return {
    id,
    name,
    metadata,
    axes: Axes.create({ ...axes, kind: RESULT_KINDS[kind], triangle: triangle && TRIANGLES[triangle] }),
    singlePrecision: false,
    elements: elements.map((element) => elementFromJson(element, keys)),
  };
}

export function createStoreFormat(storage: Loaded<"storage">): StoreFormat {
  const { origin } = storage;
  const added = { ...SHARED_PARAMETERS, overwrite: OVERWRITE };

  async function open(path: string): Promise<Reader> {
    const opened = (await withErrorOrigin(origin, () => storage.open(path))) as StoreReader | undefined;
    const features = withErrorOrigin(origin, () =>
      conform(descriptions, opened?.features, "open().features").map(toStoredFeature),
    );
    const reader = opened as StoreReader;
    return {
      features: () => Promise.resolve(features),
      values: ({ id }, position) =>
        withErrorOrigin(origin, async () => {
          const own = reader.features[features.findIndex((feature) => feature.id === id)];
          return copyNumbers(await reader.values(own, position), "What `values` gives").values;
        }),
      document: (name) =>
        withErrorOrigin(origin, async () => {
          const content = await reader.document(name);
          return name === "index" && content && isMovedIndex(content) ? reader.document(MOVED_INDEX) : content;
        }),
      additions: () => Promise.resolve([]),
      close: () => withErrorOrigin(origin, async () => reader.close?.()),
    };
  }

  /** The sources of a store are deleted once it is written, so nothing is taken on trust. */
  async function verify(path: string, { features }: Contents, documents: ReadonlyMap<string, string>): Promise<void> {
    const lost = (what: string): Error => new Error(`\`open\` does not give back ${what} as \`write\` got it.`);
    const [head = new Uint8Array()] = fileSource(path).chunks(64);
    if (!storage.recognises(head)) throw new Error("`recognises` does not know the file that `write` made.");
    const reader = await open(path);
    try {
      const found = await reader.features();
      for (const feature of features) {
        const again = found.find(({ id }) => id === feature.id);
        if (!again || digestOfValue(describe(again)) !== digestOfValue(describe(feature)))
          throw lost(`the description of ${feature.name}`);
        for (const position of feature.elements.keys()) {
          const [before, after] = [await feature.values(position), await reader.values(again, position)];
          const same = (value: number, i: number): boolean => value === after[i] || Object.is(value, after[i]);
          if (before.length !== after.length || !before.every(same)) throw lost(`each value of ${feature.name}`);
        }
      }
      for (const [name, digest] of documents)
        if (sha256((await reader.document(name)) ?? "") !== digest) throw lost(`the document "${name}"`);
    } finally {
      await reader.close();
    }
  }

  return defineStoreFormat<Parameters>({
    // Resuming gives these names their meaning in the built-in formats.
    ...buildComponent(storage, buildParameterSchema(storage, added, ["kind", "upsert", "force_float32"])),
    policy: ({ uri, single_output, overwrite }) => ({
      uri: uri as string,
      singleOutput: single_output as boolean,
      replace: overwrite as boolean,
      singlePrecision: false,
    }),
    recognises: (head) => withErrorOrigin(origin, () => Boolean(storage.recognises(new Uint8Array(head)))),
    open,
    write: (path, contents, parameters) =>
      withErrorOrigin(origin, async () => {
        const digests = new Map<string, string>();
        let allTaken = false;
        async function* documents(): AsyncGenerator<[string, Uint8Array]> {
          for await (const [name, content] of contents.documents) {
            digests.set(name, sha256(content));
            const moves = name === "index" && contents.version !== undefined;
            if (moves) yield [name, new Uint8Array(INDEX_NOTE)];
            yield [moves ? MOVED_INDEX : name, new Uint8Array(content)];
          }
          allTaken = true;
        }
        async function values({ id }: FeatureDescription, position: number): Promise<Float64Array> {
          const feature = contents.features.find((each) => each.id === id);
          if (!feature?.elements[position]) throw new Error(`There is no element ${position} of the feature ${id}.`);
          return Float64Array.from(await feature.values(position));
        }
        const features = contents.features.map(describe);
        await storage.write(path, { features, values, documents: documents() }, structuredClone(parameters));
        if (!allTaken) throw new Error("`write` must store all of `documents`: they hold the provenance.");
        await verify(path, contents, digests);
      }),
  });
}
