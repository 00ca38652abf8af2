/** Streams a stored feature, holding one element's values at a time. */
import {
  encodeNumbers,
  type Element,
  quotedName,
  type ReadFeatureResponse,
  type ReadTableResponse,
  resultParts,
  shapeOn,
} from "@fornix/contracts";
import { badInput, badRequest, counted, listSome, suggest } from "@fornix/errors";
import { findDamaged } from "./damage.js";
import { DamagedResult, type Reader, type StoredFeature } from "./store.js";
import { buildTable } from "./table.js";

export async function findFeature(reader: Reader, wanted: string, path: string): Promise<StoredFeature> {
  const features = await reader.features();
  const found = features.filter(({ id, name }) => id === wanted || name === wanted);
  if (found.length === 1) return found[0];
  const names = features.map(({ name }) => name);
  throw badRequest(
    found.length === 0
      ? `${path} has no feature "${wanted}". ${suggest(wanted, names)}`
      : `${path} has ${found.length} features named ${wanted}. Give one of their ids: ${found.map(({ id }) => id).join(", ")}.`,
  );
}

/** A reader that meets a damaged result by naming all that the feature has. */
export function namingDamage(reader: Reader, path: string, signal: AbortSignal): Reader {
  return {
    ...reader,
    values: (feature, position) =>
      reader.values(feature, position).catch(async (error: unknown) => {
        if (!(error instanceof DamagedResult)) throw error;
        const names = (await findDamaged(reader, feature, signal)).map(quotedName);
        throw badInput(
          `${path} has damaged values of ${feature.name} for ${counted(names.length, "element")}: ${listSome(names, 20)}. ` +
            "`fornix verify` lists all damage, and `fornix run` makes those results again.",
        );
      }),
  };
}

export async function* readResults(reader: Reader, feature: StoredFeature): AsyncGenerator<ReadFeatureResponse> {
  const { name, axes, elements } = feature;
  for (const [position, element] of elements.entries()) {
    const values = new Float64Array(await reader.values(feature, position));
    yield { part: { $case: "element", element } };
    for (const result of resultParts({
      feature: name,
      axes,
      shape: shapeOn(axes, values.length),
      coverage: [],
      values,
    }))
      yield { part: { $case: "result", result } };
  }
}

const VALUES_PER_MESSAGE = 2 ** 17;

function rowsMessage(
  element: Element,
  rows: readonly { label?: string | number; cells: Float64Array }[],
): ReadTableResponse {
  const width = rows[0].cells.length;
  const values = new Float64Array(rows.length * width);
  rows.forEach(({ cells }, i) => values.set(cells, i * width));
  const labels = rows.flatMap(({ label }) => (label === undefined ? [] : [String(label)]));
  return { part: { $case: "rows", rows: { element, labels, values: encodeNumbers(values), annotations: [] } } };
}

export async function* readTableRows(reader: Reader, feature: StoredFeature): AsyncGenerator<ReadTableResponse> {
  const { id, name, metadata, axes, elements, singlePrecision } = feature;
  const table = buildTable(feature);
  const { index, columns } = table;
  yield {
    part: {
      $case: "header",
      header: { feature: { id, name, metadata }, axes, index, columns, singlePrecision, annotations: [] },
    },
  };
  for (const [position, element] of elements.entries()) {
    const rows = [];
    for (const row of table.rowsOf(await reader.values(feature, position))) {
      rows.push(row);
      if (rows.length * columns.length >= VALUES_PER_MESSAGE) yield rowsMessage(element, rows.splice(0));
    }
    if (rows.length > 0) yield rowsMessage(element, rows);
  }
}
