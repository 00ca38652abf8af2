/** Reads features through a gateway, which may be embedded or remote. */
import {
  type Annotation,
  assembleResults,
  type Axes,
  type Call,
  type Element,
  type Gateway,
  decodeNumbers,
  type ReadTableResponse,
  ResultKind,
  type TableHeader,
} from "@fornix/contracts";
import { FornixError, required } from "@fornix/errors";
import { annotationCells, annotationLabels } from "./annotations.js";
import { type Label, type Row, type Table, valueOf } from "./table.js";

export interface Store {
  readonly gateway: Gateway;
  /** Absolute, on the storage service's file system. */
  readonly path: string;
  readonly call: Call;
}

/** A run stands in for a store, as far as its results are read. */
export const storeOfRun = (gateway: Gateway, id: string, call: Call): Store => ({
  gateway: {
    ...gateway,
    readTable: ({ feature }, own) => gateway.readResultTable({ id, feature }, own),
    readFeature: ({ feature, element, maxMaps }, own) => gateway.readResults({ id, feature, element, maxMaps }, own),
  },
  path: `The store of run ${id}`,
  call,
});

export interface StoredTable extends Table {
  readonly axes: Axes;
  /** Each element's values as stored: of a matrix, both triangles. */
  readonly arrays: () => AsyncIterable<StoredArray>;
}

interface StoredArray {
  readonly element: Element;
  readonly values: Float64Array;
  readonly annotations?: readonly Annotation[];
}

export const changedMeanwhile = ({ path }: Store): FornixError =>
  new FornixError("unavailable", `${path} changed while it was being read. Export again.`);

/** Each read opens the store anew, and a run may have replaced it since the last. */
function checkSame(store: Store, expected: unknown, found: unknown): void {
  if (JSON.stringify(expected) !== JSON.stringify(found)) throw changedMeanwhile(store);
}

async function headerIn(messages: AsyncIterable<ReadTableResponse>): Promise<TableHeader | undefined> {
  for await (const { part } of messages) if (part?.$case === "header") return part.header;
  return undefined;
}

/** `wanted` is a feature's name or id. */
export async function storedTable(store: Store, wanted: string): Promise<StoredTable> {
  const { gateway, path, call } = store;
  const header = required(await headerIn(gateway.readTable({ path, feature: wanted }, call)), "The table's header");
  const { index, columns, singlePrecision } = header;
  const [feature, axes] = [required(header.feature, "The feature"), required(header.axes, "The axes")];
  const hasRowAxis = axes.kind !== ResultKind.VECTOR && axes.kind !== ResultKind.MATRIX;
  const isTimed = hasRowAxis && axes.kind !== ResultKind.SCALAR_TABLE;
  const keys = hasRowAxis ? index.slice(0, -1) : index;
  const annotated = annotationLabels(header.annotations);
  const request = { path, feature: feature.id };

  async function* rows(): AsyncGenerator<Row> {
    for await (const { part } of gateway.readTable(request, call)) {
      if (part?.$case === "header") checkSame(store, [index, columns], [part.header.index, part.header.columns]);
      if (part?.$case !== "rows") continue;
      const element = required(part.rows.element, "The element");
      const values = decodeNumbers(Float64Array, part.rows.values);
      const named = keys.map((key) => valueOf(element, key));
      const places = hasRowAxis ? part.rows.labels.map((label) => [isTimed ? Number(label) : label]) : [[]];
      for (const [row, place] of places.entries()) {
        const start = row * columns.length;
        const told = annotationCells(annotated, part.rows.annotations, row);
        yield {
          element,
          labels: [...named, ...place, ...told],
          values: values.subarray(start, start + columns.length),
        };
      }
    }
  }

  async function* arrays(): AsyncGenerator<StoredArray> {
    const assembler = assembleResults();
    let element: Element | undefined;
    for await (const { part } of gateway.readFeature(request, call)) {
      if (part?.$case === "element") element = part.element;
      const result = part?.$case === "result" && assembler.add(part.result);
      if (!result) continue;
      checkSame(store, [axes.rows, axes.columns], [result.axes.rows, result.axes.columns]);
      yield { element: required(element, "The element"), values: result.values, annotations: result.annotations };
    }
    assembler.end();
  }

  const labels = index.map((name, i): Label => ({ name, type: isTimed && i === keys.length ? "integer" : "text" }));
  return { feature, axes, keys, labels: [...labels, ...annotated], columns, singlePrecision, rows, arrays };
}
