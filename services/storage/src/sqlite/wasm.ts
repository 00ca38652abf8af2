/**
 * SQLite as WebAssembly, through the package `node-sqlite3-wasm`, which reads and writes files page by page.
 *
 * The package locks a file by making a folder beside it, even to read. That fails in a read-only folder, shuts out
 * other readers, outlasts a kill, and means nothing to other builds of SQLite. It has no switch, so the package is
 * given a `node:fs` that makes no locks. fornix needs none, since it writes only new files. That another program wrote
 * during a read is told from the file's size and time.
 */
import fs from "node:fs";
import { createRequire } from "node:module";
import { devNull } from "node:os";
import { dirname } from "node:path";
import { setImmediate } from "node:timers/promises";
import { compileFunction } from "node:vm";
import { badInput } from "@fornix/errors";
import type { Database } from "node-sqlite3-wasm";
import type { Cell, Connection, Driver, Mode } from "./driver.js";

const PACKAGE = "node-sqlite3-wasm";

/** This build sorts in its own memory, of at most 2 GiB. So many rows take about 100 MB. */
const MAX_SORTED_ROWS = 1_000_000;

/** The cache of a file that is being written. An index that grows row by row is touched all over. */
const WRITE_CACHE_KIB = 64 * 1024;

/** How long calls may hold the thread, which also renews locks and answers requests. */
const MAX_BUSY_MS = 20;

/** A connection's open files by descriptor, each with its stamp when it was opened. */
type OpenFiles = Map<number, string>;

/** Those of the connection that is calling. Calls are synchronous, so there is only one. */
let calling: OpenFiles = new Map();

function readStamp(descriptor: number): string {
  const stats = fs.fstatSync(descriptor);
  return stats.isFile() ? `${stats.size} ${stats.mtimeMs}` : "";
}

const doNothing = (): void => undefined;

const locklessFs = {
  ...fs,
  mkdirSync: doNothing,
  rmdirSync: doNothing,
  // SQLite would remove a journal that it takes to be spent.
  unlinkSync: doNothing,
  accessSync(path: string, mode: number): void {
    // With a lock in sight, SQLite would take a hot journal for a live writer's, and read the half-written file.
    if (path.endsWith(".lock")) throw new Error("There are no locks.");
    fs.accessSync(path, mode);
  },
  openSync(path: string, flags: number): number {
    // After the database come its journal or log, which are another program's. An absent one reads as empty.
    const descriptor =
      calling.size === 0 ? fs.openSync(path, flags, 0o644) : fs.openSync(fs.existsSync(path) ? path : devNull, "r");
    calling.set(descriptor, readStamp(descriptor));
    return descriptor;
  },
  closeSync(descriptor: number): void {
    calling.delete(descriptor);
    fs.closeSync(descriptor);
  },
};

function loadPackage(): typeof Database {
  const load = createRequire(import.meta.url);
  const filename = load.resolve(PACKAGE);
  const module = { exports: {} as { Database: typeof Database } };
  const evaluate = compileFunction(fs.readFileSync(filename, "utf8"), ["module", "require", "__dirname"], { filename });
  Reflect.apply(evaluate, undefined, [
    module,
    (name: string): unknown => (name === "node:fs" ? locklessFs : load(name)),
    dirname(filename),
  ]);
  return module.exports.Database;
}

let lastPause = 0;

async function pauseIfDue(): Promise<void> {
  if (performance.now() - lastPause < MAX_BUSY_MS) return;
  await setImmediate();
  lastPause = performance.now();
}

async function open(WasmDatabase: typeof Database, path: string, mode: Mode): Promise<Connection> {
  const files: OpenFiles = new Map();
  async function call<T>(action: () => T): Promise<T> {
    await pauseIfDue();
    calling = files;
    return action();
  }
  function checkUnchanged(): void {
    if (mode === "read" && [...files].some(([descriptor, stamp]) => readStamp(descriptor) !== stamp))
      throw badInput("Another program wrote to it while it was being read. Try again when that has finished.");
  }

  // A link's journal lies beside its target.
  const database = await call(() =>
    mode === "read" ? new WasmDatabase(fs.realpathSync(path), { readOnly: true }) : new WasmDatabase(path),
  );
  const close = (): Promise<void> => call(() => database.close());
  // This build has no shared memory, without which only an exclusive connection reads a file in WAL mode.
  const settings =
    mode === "read"
      ? "PRAGMA locking_mode = EXCLUSIVE"
      : `PRAGMA journal_mode = OFF; PRAGMA cache_size = -${WRITE_CACHE_KIB}`;
  try {
    await call(() => database.exec(settings));
  } catch (error) {
    await close();
    throw error;
  }
  return {
    query: <Row>(sql: string, cells: readonly Cell[]) =>
      call(() => {
        try {
          return database.all(sql, cells as Cell[]) as Row[];
        } finally {
          checkUnchanged();
        }
      }),
    async prepare(sql) {
      const statement = await call(() => database.prepare(sql));
      return {
        run: (cells) => call(() => void statement.run(cells as Cell[])),
        finalize: () => call(() => statement.finalize()),
      };
    },
    close,
  };
}

export function loadWasm(): Driver {
  const WasmDatabase = loadPackage();
  return { name: PACKAGE, maxSortedRows: MAX_SORTED_ROWS, open: (path, mode) => open(WasmDatabase, path, mode) };
}
