/** Stored features as a table: less some elements, transformed, side by side and with participants, in that order. */
import { type Element, ResultKind } from "@fornix/contracts";
import { badRequest } from "@fornix/errors";
import type { Participants } from "@fornix/io/tables";
import { hasThresholds } from "@fornix/numerics/graphs";
import { rescaledSpectra, type SpectrumRequest } from "./brain-print.js";
import { type Candidate, openAllFeatures, openNamedFeatures } from "./choose-features.js";
import { graphTable } from "./connectomes/graph-table.js";
import { holdsMatrices, linksOwnRegions } from "./connectomes/matrices.js";
import { networkTable } from "./connectomes/network-table.js";
import { parseTransform, type Transform, type TransformRequest } from "./connectomes/request.js";
import { isCovariance, tangentTable } from "./connectomes/tangent-table.js";
import { createExclusion, type Exclusion, listKnownElements, type Selectors, without } from "./exclusions.js";
import { joinParticipants, type Unmatched } from "./join.js";
import { createNotices, type Notices } from "./notices.js";
import { joinSideBySide } from "./side-by-side.js";
import type { Store, StoredTable } from "./store.js";
import type { Table } from "./table.js";

export interface TableRequest extends TransformRequest, SpectrumRequest {
  /** Names or ids; none means all that fit into one table. */
  readonly feature?: string | readonly string[];
  readonly exclude?: Selectors;
  readonly participants?: Participants;
}

export interface OpenedTable {
  readonly table: Table;
  /** What there is to tell, once all rows have been read. */
  summary(): { warnings: string[]; unmatched?: Unmatched };
}

export async function openTable(store: Store, request: TableRequest): Promise<OpenedTable> {
  const notices = createNotices();
  const transform = parseTransform(request);
  const isRescaled = checkRescaling(request);
  const wanted = [request.feature ?? []].flat();
  const suits = (candidate: Candidate): boolean => {
    if (transform) return canTransform(candidate, transform);
    return !isRescaled || candidate.axes.kind === ResultKind.SCALAR_TABLE;
  };
  const features = await (wanted.length > 0
    ? openNamedFeatures(store, wanted)
    : openAllFeatures(store, suits, notices));
  const { exclude = [], fitOn } = request;
  const known = await listKnownElements(store, [...exclude, ...(fitOn?.selectors ?? [])]);
  const exclusion = createExclusion(exclude, features[0].keys, known);
  const tables: Table[] = [];
  for (const stored of features) {
    if (transform) tables.push(transformMatrices(store, stored, transform, { exclusion, known, notices }));
    else if (isRescaled) tables.push(await rescaledSpectra(store, without(stored, exclusion), request));
    else tables.push(without(stored, exclusion));
  }
  const table = tables.length === 1 ? tables[0] : joinSideBySide(tables, notices);
  const joined = request.participants && joinParticipants(table, request.participants);
  for (const warning of request.participants?.warnings ?? []) notices.warn(warning);
  return {
    table: joined?.table ?? table,
    summary: () => ({ warnings: [...exclusion.warnings(), ...notices.all()], unmatched: joined?.unmatched() }),
  };
}

/** Whether eigenvalues are to be rescaled. */
function checkRescaling({ transform, normalize, sizes, reweight }: TableRequest): boolean {
  const isRescaled = normalize !== undefined || reweight === true;
  if (normalize === undefined && sizes !== undefined) throw badRequest("--sizes applies only with --normalize.");
  if (transform !== undefined && isRescaled)
    throw badRequest(
      "--transform is for matrices, and --normalize and --reweight are for eigenvalues. Choose one kind.",
    );
  return isRescaled;
}

function canTransform(candidate: Candidate, { name, thresholds }: Transform): boolean {
  if (name === "tangent") return isCovariance(candidate);
  const takesAnyShape = (name === "degree" || name === "strength") && !hasThresholds(thresholds);
  return holdsMatrices(candidate.axes) && (takesAnyShape || linksOwnRegions(candidate.axes));
}

function transformMatrices(
  { call }: Store,
  stored: StoredTable,
  transform: Transform,
  { exclusion, known, notices }: { exclusion: Exclusion; known: readonly Element[]; notices: Notices },
): Table {
  const { name } = transform;
  if (name === "tangent")
    return tangentTable(stored, transform, { notices, signal: call.signal, keeps: exclusion.keeps, known });
  const kept = without(stored, exclusion);
  return name === "networks" ? networkTable(kept, transform, notices) : graphTable(kept, name, transform, notices);
}
