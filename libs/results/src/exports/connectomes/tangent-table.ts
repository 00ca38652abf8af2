/** Covariance matrices in their tangent space. The store is read once, into a spill file that each pass goes over. */
import { setImmediate } from "node:timers/promises";
import { type Element, elementName, ResultKind } from "@fornix/contracts";
import { badInput, badRequest, counted, listSome } from "@fornix/errors";
import { fitTangentSpace, isPositiveDefinite, isSymmetric, packTriangle } from "@fornix/numerics/graphs";
import type { Candidate } from "../choose-features.js";
import { createSelection } from "../exclusions.js";
import type { Notices } from "../notices.js";
import { createSpill, type Spill } from "../spill.js";
import type { StoredTable } from "../store.js";
import { markerOf, type Row, type Table } from "../table.js";
import { checkMatrices, checkOwnRegions, nameTriangle, readMatrices } from "./matrices.js";
import type { Transform } from "./request.js";

/** A correlation matrix's eigenvalues below these may be what rounding left of 0. Their logarithm would be noise. */
const SINGULAR = { single: 1e-6, double: 1e-10 };
/** Within this factor of that, fewer than about four digits of a logarithm are sure. */
const NEARLY = 100;
const SHRINK =
  "Compute the covariance with shrinkage (`empirical: false` in conn_method_params) or fewer regions, or --exclude them.";

export interface TangentContext {
  /** The elements that tell what the selectors of `fitOn` mean. */
  readonly known: readonly Element[];
  readonly notices: Notices;
  readonly signal: AbortSignal;
  /** Whether `--exclude` leaves an element in. */
  readonly keeps: (element: Element) => boolean;
}

interface Member extends Omit<Row, "values"> {
  /** In the spill file. */
  readonly row: number;
  readonly isReference: boolean;
}

/** Older releases of junifer call it `cor_method`. */
const methodOf = ({ feature }: Candidate): unknown => markerOf(feature).conn_method ?? markerOf(feature).cor_method;

export const isCovariance = (candidate: Candidate): boolean =>
  candidate.axes.kind === ResultKind.MATRIX && methodOf(candidate) === "covariance";

const quote = (members: readonly Member[]): string =>
  listSome(members.map(({ element }) => `"${elementName(element)}"`));

function checkFeature(stored: StoredTable): void {
  const [{ name }, method] = [stored.feature, methodOf(stored)];
  if (method !== "covariance") {
    const holds = typeof method === "string" ? `holds the ${method}` : "is not recorded as one";
    throw badRequest(
      `tangent needs a covariance, but ${name} ${holds}. Add a connectivity marker with \`conn_method: covariance\`.`,
    );
  }
  if (stored.axes.kind === ResultKind.TIMESERIES_2D) {
    throw badRequest(
      `tangent needs one covariance for each element, but ${name} has one for each window. Add a marker without \`window\`.`,
    );
  }
  checkMatrices(stored, "tangent");
  checkOwnRegions(stored, "tangent");
}

/** `stored` still has the excluded elements, which `--fit-on` may name. */
export function tangentTable(stored: StoredTable, transform: Transform, context: TangentContext): Table {
  checkFeature(stored);
  if (transform.nanPolicy === "drop_rows" || transform.nanPolicy === "drop_columns")
    throw badRequest("tangent needs a square matrix. Use the NaN policy drop_symmetric or drop_element.");
  const columns = nameTriangle(stored.axes.columns);
  return {
    ...stored,
    columns,
    async *rows() {
      const spill = createSpill(columns.length, stored.singlePrecision);
      try {
        yield* projectCohort(stored, await spillCohort(stored, spill, transform, context), context);
      } finally {
        spill.close();
      }
    },
  };
}

interface Cohort {
  readonly members: readonly Member[];
  readonly spill: Spill;
  /** The regions that every member has. */
  readonly regions: readonly number[];
}

async function spillCohort(
  stored: StoredTable,
  spill: Spill,
  { fitOn, nanPolicy }: Transform,
  { notices, keeps, known }: TangentContext,
): Promise<Cohort> {
  const { feature, axes, keys } = stored;
  const selection = fitOn && createSelection(fitOn.selectors, keys, known, "fit on");
  const [members, gapped]: Member[][] = [[], []];
  const empty = new Set<number>();
  for await (const { element, labels, weights } of readMatrices(stored)) {
    const isReference = selection?.includes(element) ?? true;
    if (!keeps(element)) {
      if (fitOn && isReference) notices.about(element, `In ${fitOn.file}, but excluded, and so not in the reference`);
      continue;
    }
    if (!isSymmetric(weights))
      throw badInput(
        `${feature.name} of ${elementName(element)} is not symmetric, and so no covariance. --exclude it.`,
      );
    const packed = packTriangle(weights.values, weights.rows);
    const gaps = findEmptyRegions(packed, weights.rows);
    if (gaps.length > 0 && nanPolicy === "drop_element") {
      notices.about(element, "Left out for a region without data");
      continue;
    }
    const member = { element, labels, row: spill.add(packed), isReference };
    members.push(member);
    if (gaps.length > 0) gapped.push(member);
    for (const region of gaps) empty.add(region);
  }

  const unmatched = selection?.unmatched().map(({ values }) => `"${values.join()}"`) ?? [];
  if (fitOn && unmatched.length > 0) {
    throw badInput(
      `${fitOn.file} lists ${counted(unmatched.length, "element")} that ${feature.name} does not have: ${listSome(unmatched)}. Correct or remove them; a line has the values of ${keys.join(", ")}.`,
    );
  }
  const regions = [...axes.columns.keys()].filter((region) => !empty.has(region));
  const lost = `${counted(empty.size, "region")} (${listSome(
    [...empty].map((region) => axes.columns[region]),
    6,
  )})`;
  if (regions.length === 0)
    throw badInput(
      `No region of ${feature.name} has data in every element. Use --nan-policy drop_element, or --exclude among ${quote(gapped)}.`,
    );
  if (gapped.length > 0 && nanPolicy !== "drop_symmetric") {
    throw badInput(
      `tangent needs every region, but ${feature.name} is NaN or constant in ${lost} among ${quote(gapped)}. ` +
        "Leave out those elements with --exclude or --nan-policy drop_element, or those regions with --nan-policy drop_symmetric.",
    );
  }
  if (gapped.length > 0) notices.warn(`Dropped from every element: ${lost} without data in ${quote(gapped)}.`);
  if (!fitOn) {
    notices.warn(
      "The tangent space's reference is the mean of all exported elements, which leaks into cross-validation. Name the training elements with --fit-on.",
    );
  }
  return { members, spill, regions };
}

/** Those without a variance, and both ends of any other weight that is not finite. */
function findEmptyRegions(packed: Float64Array, n: number): number[] {
  const isEmpty = Array.from({ length: n }, (_, i) => !(packed[(i * (i + 3)) / 2] > 0));
  const empty = new Set([...isEmpty.keys()].filter((i) => isEmpty[i]));
  for (let i = 0, at = 0; i < n; i++)
    for (let j = 0; j <= i; j++, at++)
      if (!Number.isFinite(packed[at]) && !isEmpty[i] && !isEmpty[j]) empty.add(i).add(j);
  return [...empty];
}

async function* projectCohort(
  { feature, axes, singlePrecision }: StoredTable,
  { members, spill, regions }: Cohort,
  { notices, signal }: TangentContext,
): AsyncGenerator<Row> {
  const n = regions.length;
  const width = (axes.columns.length * (axes.columns.length + 1)) / 2;
  const isWhole = n === axes.columns.length;
  const places = isWhole
    ? []
    : regions.flatMap((i, count) => regions.slice(0, count + 1).map((j) => (i * (i + 1)) / 2 + j));
  async function read({ row }: Member): Promise<Float64Array> {
    // A pass waits for nothing else, and must let Ctrl-C in.
    await setImmediate();
    signal.throwIfAborted();
    const packed = spill.read(row);
    return isWhole ? packed : Float64Array.from(places, (place) => packed[place]);
  }
  const refuseSingular = (singular: readonly Member[]): Error =>
    badInput(
      `tangent needs a positive definite covariance, but ${feature.name} is singular or indefinite for ${quote(singular)}. ${SHRINK}`,
    );

  const margin = singlePrecision ? SINGULAR.single : SINGULAR.double;
  const singular: Member[] = [];
  for (const member of members) {
    const packed = await read(member);
    if (isPositiveDefinite(packed, n, NEARLY * margin)) continue;
    if (!isPositiveDefinite(packed, n, margin)) singular.push(member);
    else
      notices.about(
        member.element,
        "The covariance is nearly singular, so the tangent values have few sure digits (shrinkage avoids that)",
      );
  }
  if (singular.length > 0) throw refuseSingular(singular);

  const reference = members.filter(({ isReference }) => isReference);
  if (reference.length === 0)
    throw badInput(`No element of ${feature.name} is left for the tangent space's reference. Leave out fewer.`);
  if (reference.length === 1)
    notices.warn(`The reference is the one element ${quote(reference)}, whose own values are therefore 0.`);
  const space = await fitTangentSpace(async function* () {
    for (const member of reference) yield await read(member);
  }, n);
  if (!space)
    throw badInput(
      `The covariances of ${feature.name} differ too much in scale to have a mean. Check the data's units.`,
    );
  if (!space.converged) {
    notices.warn(
      `The geometric mean of ${feature.name} did not converge in ${space.passes} passes, so values may be off by about ${space.residual.toPrecision(1)}. Covariances with shrinkage converge sooner.`,
    );
  }
  for (const member of members) {
    const projected = space.project(await read(member));
    if (!projected) throw refuseSingular([member]);
    const values = isWhole ? projected : new Float64Array(width).fill(NaN);
    for (const [i, place] of places.entries()) values[place] = projected[i];
    yield { element: member.element, labels: member.labels, values };
  }
}
