/** Opens a file with the native build of SQLite where that is installed, and else with the WebAssembly build. */
import { fileURLToPath } from "node:url";
import { badRequest, codeOf, messageOf } from "@fornix/errors";
import type { Cell, Driver, Mode, Statement } from "./driver.js";
import { installCommand, loadNative } from "./native.js";
import { loadWasm } from "./wasm.js";

export type { Cell } from "./driver.js";

/** The native driver, or what is wrong with it. */
let native: Driver | string | undefined;
let wasm: Driver | undefined;

function tryNative(): Driver | string {
  try {
    return loadNative();
  } catch (error) {
    return codeOf(error) === "MODULE_NOT_FOUND"
      ? "is not installed"
      : `does not load (${messageOf(error).split("\n")[0]})`;
  }
}

/** Follows `FORNIX_SQLITE`. */
export function loadDriver(): Driver {
  const written = process.env.FORNIX_SQLITE ?? "";
  const choice = written.trim().toLowerCase() || "auto";
  if (!["auto", "native", "wasm"].includes(choice))
    throw badRequest(`FORNIX_SQLITE is "${written}". Write auto, native or wasm.`);
  if (choice !== "wasm") {
    native ??= tryNative();
    if (typeof native !== "string") return native;
    if (choice === "native") {
      throw badRequest(
        `FORNIX_SQLITE=native needs the package sqlite3, which ${native}. Run ${installCommand(fileURLToPath(import.meta.url))}, or unset the variable.`,
      );
    }
  }
  return (wasm ??= loadWasm());
}

/** Which build is used and why, or why none can be. */
export function describeSqlite(): string {
  try {
    const driver = loadDriver();
    if (driver === native) return `native (${driver.name})`;
    return `WebAssembly (${driver.name})${typeof native === "string" ? `; sqlite3 ${native}` : ""}`;
  } catch (error) {
    return messageOf(error);
  }
}

export interface Database extends Pick<Driver, "maxSortedRows"> {
  readonly query: <Row>(sql: string, ...cells: Cell[]) => Promise<Row[]>;
  /** `rows` may be any number of equally long rows. */
  readonly insert: (table: string, rows: AsyncIterable<Iterable<readonly Cell[]>>) => Promise<void>;
  readonly close: () => Promise<void>;
}

export const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** Each call is awaited, and may cross to another thread, so many rows go in one statement. */
const CELLS_PER_STATEMENT = 4000;

export async function openDatabase(path: string, mode: Mode): Promise<Database> {
  const { open, maxSortedRows } = loadDriver();
  const connection = await open(path, mode);

  async function insert(table: string, groups: AsyncIterable<Iterable<readonly Cell[]>>): Promise<void> {
    let [cells, width]: [Cell[], number] = [[], 0];
    let statement: Statement | undefined;
    const sql = (): string =>
      `INSERT INTO ${quoted(table)} VALUES ${Array(cells.length / width)
        .fill(`(${Array(width).fill("?").join()})`)
        .join()}`;
    try {
      for await (const rows of groups) {
        for (const row of rows) {
          width = row.length;
          cells.push(...row);
          if (cells.length < CELLS_PER_STATEMENT) continue;
          statement ??= await connection.prepare(sql());
          await statement.run(cells);
          cells = [];
        }
      }
      if (cells.length > 0) await connection.query(sql(), cells);
    } finally {
      // It can only repeat the error of the last run.
      await statement?.finalize().catch(() => undefined);
    }
  }

  return { query: (sql, ...cells) => connection.query(sql, cells), insert, close: connection.close, maxSortedRows };
}
