/** A stored feature as a table: less some elements, transformed, and joined, in that order. */
import { badRequest } from "@fornix/errors";
import type { Participants } from "@fornix/io/tables";
import { rescaledSpectra, type SpectrumRequest } from "./brain-print.js";
import { createExclusion, type Selectors, without } from "./exclusions.js";
import { type GraphRequest, graphTable } from "./graph-table.js";
import { joinParticipants, type Unmatched } from "./join.js";
import { createNotices, type Notices } from "./notices.js";
import { type Store, storedTable, type StoredTable } from "./store.js";
import type { Table } from "./table.js";

export interface TableRequest extends Partial<GraphRequest>, SpectrumRequest {
  /** Its name or id. */
  readonly feature: string;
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
  const stored = await storedTable(store, request.feature);
  const exclusion = createExclusion(request.exclude ?? [], stored.keys);
  const table = await transformed(store, without(stored, exclusion), request, notices);
  const joined = request.participants && joinParticipants(table, request.participants);
  for (const warning of request.participants?.warnings ?? []) notices.warn(warning);
  return {
    table: joined?.table ?? table,
    summary: () => ({ warnings: [...exclusion.warnings(), ...notices.all()], unmatched: joined?.unmatched() }),
  };
}

async function transformed(store: Store, stored: StoredTable, request: TableRequest, notices: Notices): Promise<Table> {
  const { transform, nanPolicy, zeroDiagonal, normalize, sizes, reweight } = request;
  const isRescaled = normalize !== undefined || reweight;
  if (transform === undefined && (nanPolicy !== undefined || zeroDiagonal))
    throw badRequest("--nan-policy and --zero-diagonal apply only with --transform.");
  if (normalize === undefined && sizes !== undefined) throw badRequest("--sizes applies only with --normalize.");
  if (transform !== undefined && isRescaled)
    throw badRequest(
      "--transform is for matrices, and --normalize and --reweight are for eigenvalues. Choose one kind.",
    );
  if (transform !== undefined) return graphTable(stored, { ...request, transform }, notices);
  return isRescaled ? rescaledSpectra(store, stored, request) : stored;
}
