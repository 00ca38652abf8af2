/** Streams a stored feature, holding one element's values at a time. */
import {
  type Annotation,
  encodeNumbers,
  type Element,
  elementId,
  quotedName,
  type ReadFeatureRequest,
  type ReadFeatureResponse,
  type ReadTableResponse,
  resultParts,
  shapeOn,
} from "@fornix/contracts";
import { badInput, badRequest, counted, listSome, suggest } from "@fornix/errors";
import { findDamaged } from "./damage.js";
import { isImage } from "./details.js";
import type { FileCheck } from "./images/files.js";
import { DamagedResult, type Reader, type StoredFeature } from "./store.js";
import { buildTable, type Row } from "./table.js";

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

export async function* readResults(
  reader: Reader,
  feature: StoredFeature,
  { path, element: wanted, maxMaps }: ReadFeatureRequest,
  check: FileCheck,
): AsyncGenerator<ReadFeatureResponse> {
  const { name, axes, elements, details } = feature;
  const chosen = [...elements.entries()].filter(([, each]) => !wanted || elementId(each) === elementId(wanted));
  if (wanted && chosen.length === 0) throw badRequest(`${path} has no result of ${name} for ${quotedName(wanted)}.`);
  for (const [position, element] of chosen) {
    // For an image this checks its record.
    const values = new Float64Array(await reader.values(feature, position));
    const annotations = details?.[position]?.annotations;
    const parts = isImage(feature)
      ? (await import("./images/read.js")).readImage(path, feature, position, maxMaps, check)
      : resultParts({ feature: name, axes, shape: shapeOn(axes, values.length), coverage: [], annotations, values });
    yield { part: { $case: "element", element } };
    for await (const result of parts) yield { part: { $case: "result", result } };
  }
}

const VALUES_PER_MESSAGE = 2 ** 17;

function rowsMessage(element: Element, rows: readonly Row[], annotations: Annotation[]): ReadTableResponse {
  const width = rows[0].cells.length;
  const values = new Float64Array(rows.length * width);
  rows.forEach(({ cells }, i) => values.set(cells, i * width));
  const labels = rows.flatMap(({ label }) => (label === undefined ? [] : [String(label)]));
  return { part: { $case: "rows", rows: { element, labels, values: encodeNumbers(values), annotations } } };
}

/** The annotations that any element has, without values. */
function listAnnotations({ elements, details = [] }: StoredFeature): Annotation[] {
  const own = elements.map((_, position) => details[position]?.annotations ?? []);
  return [...new Set(own.flat().map(({ name }) => name))].map((name) => ({
    name,
    values: [],
    numeric: own.every((each) => each.find((annotation) => annotation.name === name)?.numeric),
  }));
}

export async function* readTableRows(reader: Reader, feature: StoredFeature): AsyncGenerator<ReadTableResponse> {
  const { id, name, metadata, axes, elements, singlePrecision, details } = feature;
  if (isImage(feature)) {
    throw badRequest(
      `${name} is an image, and has no table. Stack its maps with \`fornix export --feature ${name} -o all.nii.gz\` (for a surface, \`.dscalar.nii\` or \`.func.gii\`), or open its files beside the store.`,
    );
  }
  const annotations = listAnnotations(feature);
  const table = buildTable(feature);
  const { index, columns } = table;
  yield {
    part: {
      $case: "header",
      header: { feature: { id, name, metadata }, axes, index, columns, singlePrecision, annotations },
    },
  };
  for (const [position, element] of elements.entries()) {
    const rows: Row[] = [];
    let sent = 0;
    function takeRows(): ReadTableResponse {
      const first = sent;
      sent += rows.length;
      const annotated = annotations.map((annotation) => {
        const own = details?.[position]?.annotations?.find((each) => each.name === annotation.name);
        return { ...annotation, values: own?.values.slice(first, sent) ?? rows.map(() => "n/a") };
      });
      return rowsMessage(element, rows.splice(0), annotated);
    }
    for (const row of table.rowsOf(await reader.values(feature, position))) {
      rows.push(row);
      if (rows.length * columns.length >= VALUES_PER_MESSAGE) yield takeRows();
    }
    if (rows.length > 0) yield takeRows();
  }
}
