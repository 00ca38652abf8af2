/** Rescales stored BrainPrint eigenvalues, as the marker's `norm` and `reweight` would have. */
import { elementId, elementName, ResultKind } from "@fornix/contracts";
import { badRequest, inContext } from "@fornix/errors";
import { parseChoice } from "./choices.js";
import { type Store, storedTable, type StoredTable } from "./store.js";
import { markerOf, type Row, type Table } from "./table.js";

export interface SpectrumRequest {
  /** "surface", "geometry" or "volume". */
  readonly normalize?: string;
  /** The feature that holds the areas or volumes, if it is not the same marker's. */
  readonly sizes?: string;
  readonly reweight?: boolean;
}

export async function rescaledSpectra(store: Store, stored: StoredTable, request: SpectrumRequest): Promise<Table> {
  const { feature, axes } = stored;
  const { norm = "none", reweight: isReweighted } = markerOf(feature);
  if (axes.kind !== ResultKind.SCALAR_TABLE || axes.rowAxis !== "eigenvalue")
    throw badRequest(`Only BrainPrint's eigenvalues can be normalised or reweighted, and ${feature.name} holds none.`);
  if (request.normalize !== undefined && norm !== "none")
    throw badRequest(`${feature.name} is normalised already (norm: ${String(norm)}). Export it as it is.`);
  if (request.reweight && isReweighted) throw badRequest(`${feature.name} is reweighted already. Export it as it is.`);
  const factorsOf =
    request.normalize === undefined ? undefined : await sizeFactors(store, stored, request.normalize, request.sizes);
  return {
    ...stored,
    async *rows() {
      for await (const row of stored.rows()) {
        const factors = factorsOf?.(row);
        const rank = request.reweight ? axes.rows.indexOf(String(row.labels.at(-1))) + 1 : 1;
        yield { ...row, values: row.values.map((value, i) => (value * (factors?.[i] ?? 1)) / rank) };
      }
    },
  };
}

/** Pairs sizes with eigenvalues by element and by structure, never by position. */
async function sizeFactors(
  store: Store,
  { feature, columns }: Table,
  norm: string,
  given: string | undefined,
): Promise<(row: Row) => number[]> {
  const byVolume = parseChoice(norm, ["surface", "geometry", "volume"], "normalisation") === "volume";
  const output = byVolume ? "volumes" : "areas";
  const sizes = await storedTable(store, given ?? `${feature.name.replace(/_eigenvalues$/, "")}_${output}`).catch(
    (error: unknown) => {
      throw inContext(`Normalising needs the ${output} (--sizes names their feature)`, error);
    },
  );
  const { name } = sizes.feature;
  const places = columns.map((column) => sizes.columns.indexOf(column));
  if (sizes.axes.kind !== ResultKind.VECTOR || places.includes(-1) || name.endsWith(byVolume ? "_areas" : "_volumes"))
    throw badRequest(`${name} does not hold the ${output} of the structures of ${feature.name}.`);
  // An open surface has the volume 0, which says nothing of its size.
  const factorOf = (size: number): number => (size > 0 ? size ** (byVolume ? 2 / 3 : 1) : NaN);
  const factors = new Map<string, number[]>();
  for await (const { element, values } of sizes.rows()) {
    factors.set(
      elementId(element),
      places.map((place) => factorOf(values[place])),
    );
  }
  return ({ element }) => {
    const found = factors.get(elementId(element));
    if (!found) throw badRequest(`${name} has no values for ${elementName(element)}. Compute or exclude that element.`);
    return found;
  };
}
