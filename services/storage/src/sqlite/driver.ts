/** What fornix needs of a build of SQLite. */

export type Cell = string | number | Uint8Array | null;

/** A file is either read and left as it is, or is new and seen by no one else. */
export type Mode = "read" | "create";

export interface Statement {
  readonly run: (cells: readonly Cell[]) => Promise<void>;
  readonly finalize: () => Promise<void>;
}

export interface Connection {
  readonly query: <Row>(sql: string, cells: readonly Cell[]) => Promise<Row[]>;
  readonly prepare: (sql: string) => Promise<Statement>;
  readonly close: () => Promise<void>;
}

export interface Driver {
  /** The package. */
  readonly name: string;
  /** The most rows that one statement may sort. */
  readonly maxSortedRows: number;
  readonly open: (path: string, mode: Mode) => Promise<Connection>;
}
