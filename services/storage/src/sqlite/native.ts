/** SQLite through the package `sqlite3`, which is optional since it may have to be compiled. */
import { existsSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { sep } from "node:path";
import { pathToFileURL } from "node:url";
import { fileSource } from "@fornix/io/files";
import type { Cell, Connection, Driver, Mode } from "./driver.js";

type Done<T = void> = (error: Error | null, result: T) => void;

interface NativeStatement {
  run(cells: readonly Cell[], done: Done): void;
  finalize(done: () => void): void;
}

interface NativeDatabase {
  all(sql: string, cells: readonly Cell[], done: Done<unknown[]>): void;
  prepare(sql: string, done: Done): NativeStatement;
  close(done: Done): void;
}

interface Package {
  readonly Database: new (path: string, mode: number, done: Done) => NativeDatabase;
  readonly OPEN_READONLY: number;
  readonly OPEN_READWRITE: number;
  readonly OPEN_CREATE: number;
  readonly OPEN_URI: number;
}

/** The command that puts the package where the module at `file` finds it. */
export function installCommand(file: string): string {
  const [project, ...below] = file.split(`${sep}node_modules${sep}`);
  if (below.length === 0) return `\`npm run sqlite\` in ${file.slice(0, file.lastIndexOf(`${sep}dist${sep}`))}`;
  const isGlobal = project.endsWith(sep === "/" ? "/lib" : "\\npm");
  return isGlobal ? "`npm install --global sqlite3@6`" : `\`npm install sqlite3@6\` in ${project}`;
}

const promised = <T = void>(start: (done: Done<T>) => void): Promise<T> =>
  new Promise((resolve, reject) => start((error, result) => (error ? reject(error) : resolve(result))));

/** The byte of a file's header that is 2 in WAL mode. */
const READ_VERSION_OFFSET = 19;

/** Whether the file is in WAL mode and has no log. SQLite would make one to read it, and leave it there. */
function lacksLog(path: string): boolean {
  const [head = new Uint8Array()] = fileSource(path).chunks(64);
  return head[READ_VERSION_OFFSET] === 2 && !existsSync(`${realpathSync(path)}-wal`);
}

async function open(sqlite3: Package, path: string, mode: Mode): Promise<Connection> {
  const [name, flags] =
    mode === "create"
      ? [path, sqlite3.OPEN_READWRITE | sqlite3.OPEN_CREATE]
      : lacksLog(path)
        ? [`${pathToFileURL(path).href}?immutable=1`, sqlite3.OPEN_READONLY | sqlite3.OPEN_URI]
        : [path, sqlite3.OPEN_READONLY];
  let database!: NativeDatabase;
  await promised((done) => (database = new sqlite3.Database(name, flags, done)));
  return {
    query: <Row>(sql: string, cells: readonly Cell[]) =>
      promised<unknown[]>((done) => database.all(sql, cells, done)) as Promise<Row[]>,
    async prepare(sql) {
      let statement!: NativeStatement;
      await promised((done) => (statement = database.prepare(sql, done)));
      return {
        run: (cells) => promised((done) => statement.run(cells, done)),
        finalize: () => new Promise((resolve) => statement.finalize(() => resolve())),
      };
    },
    close: () => promised((done) => database.close(done)),
  };
}

/** Throws if the package is absent, or was built for another machine. */
export function loadNative(): Driver {
  const sqlite3 = createRequire(import.meta.url)("sqlite3") as Package;
  // It sorts in temporary files.
  return { name: "sqlite3", maxSortedRows: Infinity, open: (path, mode) => open(sqlite3, path, mode) };
}
